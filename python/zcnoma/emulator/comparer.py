# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER before FEC, which only a flowgraph that holds both ends can know."""

from typing import Any

import numpy as np
import pmt

from .. import _native
from ..blocks.python_block import PythonBlock
from ..scaling import qam
from ..streams import SENDER, Count


class SymbolComparer(PythonBlock):
    """Counts bit errors before FEC. Both ends' ``symbols`` come to one port, so they keep order."""

    def __init__(self, buffered_frames: float = 0) -> None:
        super().__init__("zcnoma_symbol_comparer")
        self.counts = {name: Count() for name in SENDER}
        self._sent: dict[tuple[int, int], tuple[np.ndarray, int]] = {}
        self._kept = 200 + 2 * buffered_frames  # frames on their way, of both users
        self._listen("symbols", self._on_symbols)

    def stop(self) -> bool:
        self._drain()
        return True

    def _on_symbols(self, message: Any) -> None:
        meta = pmt.to_python(pmt.car(message))
        symbols = np.frombuffer(_native.pdu_bytes(message), np.uint8)
        if "user" in meta:
            self._sent[meta["user"], meta["frame"]] = symbols, qam.bits(meta["qam"])
            if len(self._sent) > self._kept:
                del self._sent[next(iter(self._sent))]
            return
        known = self._sent.get((SENDER[meta["stream"]], meta["frame"]))
        if known and known[0].size == symbols.size:  # a restart uses the frames' numbers again
            self.counts[meta["stream"]].add(known[0], symbols, known[1])
