# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER before FEC, which only a run that holds both ends can know."""

from typing import Any

import numpy as np
import pmt

from .. import _native
from ..blocks.python_block import PythonBlock
from ..scaling import qam
from ..streams import SENDER, Count


class SymbolComparer:
    """Counts bit errors before FEC, from both ends' ``symbols`` messages."""

    def __init__(self, frames_under_way: float) -> None:
        self.counts = {name: Count() for name in SENDER}
        self._sent: dict[tuple[int, int], tuple[np.ndarray, int]] = {}
        self._kept = 200 + 2 * frames_under_way  # of both users

    def add(self, meta: dict[str, Any], data: bytes) -> None:
        symbols = np.frombuffer(data, np.uint8)
        if "user" in meta:
            self._sent[meta["user"], meta["frame"]] = symbols, qam.bits(meta["qam"])
            if len(self._sent) > self._kept:
                del self._sent[next(iter(self._sent))]
            return
        known = self._sent.get((SENDER[meta["stream"]], meta["frame"]))
        if known and known[0].size == symbols.size:  # a restart uses the frames' numbers again
            self.counts[meta["stream"]].add(known[0], symbols, known[1])


class ComparerBlock(PythonBlock):
    """Both ends' ``symbols`` come to one port, so they keep their order."""

    def __init__(self, comparer: SymbolComparer) -> None:
        super().__init__("zcnoma_symbol_comparer")
        self._listen(
            "symbols", lambda pdu: comparer.add(pmt.to_python(pmt.car(pdu)), _native.pdu_bytes(pdu))
        )

    def stop(self) -> bool:
        self._drain()
        return True
