# SPDX-License-Identifier: GPL-3.0-or-later
"""A running bit error rate."""

from collections import deque
from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import arguments
from ..scaling.qam import alphabet, bits, count_ones
from .python_block import PythonBlock

_UPDATES_PER_WINDOW = 10
#: Stock blocks add up the errors of at most this many symbols, which spares Python the work.
_LONGEST_CHUNK = 4096
#: Symbols that a restart skips, as they may have been sent before it: twice the channel's lead.
_UNDER_WAY = 32_768


class _Average(PythonBlock):
    """Each chunk's errors in; after every ``per_update`` chunks, the BER out."""

    def __init__(self, chunk: int, per_update: int, width: int) -> None:
        super().__init__("zcnoma_ber_average", [np.float32], [np.float32])
        self._chunk, self._per_update, self._width = chunk, per_update, width
        self._updates = deque([[0, 0]], maxlen=_UPDATES_PER_WINDOW)  # errors and chunks
        self._due = per_update
        self._skip = 0
        self.restarts = self._restarts_seen = 0

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        errors, out = inputs[0], outputs[0]
        if self._restarts_seen != self.restarts:
            self._restarts_seen = self.restarts
            self._updates.clear()
            self._updates.append([0, 0])
            self._skip = _UNDER_WAY // self._chunk + 1
        read = written = 0
        while read < len(errors) and written < len(out):
            taken = errors[read : read + self._due]
            counted = taken[self._skip :]
            self._skip -= len(taken) - len(counted)
            self._updates[-1][0] += int(counted.sum(dtype=float))
            self._updates[-1][1] += len(counted)
            read += len(taken)
            self._due -= len(taken)
            if not self._due:
                wrong, chunks = map(sum, zip(*self._updates, strict=True))
                out[written] = wrong / (chunks * self._chunk * self._width) if chunks else np.nan
                written += 1
                self._updates.append([0, 0])
                self._due = self._per_update
        self.consume(0, read)
        return written


class ber_meter(gr.hier_block2):
    """Sent and received symbols to the BER over the last ``window`` symbols.

    Puts out ten values per window. Until a window is full, they are over the symbols so far.
    """

    def __init__(self, qam: Any = 16, window: int = 100_000) -> None:
        width = bits(alphabet("qam", qam))
        step = arguments.integer("window", window, 10, 2_000_000) // _UPDATES_PER_WINDOW
        chunk = max(size for size in range(1, _LONGEST_CHUNK + 1) if step % size == 0)
        super().__init__(
            "zcnoma_ber_meter",
            gr.io_signature(2, 2, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        differ = blocks.xor_bb()
        self._average = _Average(chunk, step // chunk, width)
        self.connect((self, 0), (differ, 0))
        self.connect((self, 1), (differ, 1))
        self.connect(
            differ,
            digital.map_bb(count_ones(np.arange(256) % (1 << width)).tolist()),
            blocks.uchar_to_float(),
            blocks.integrate_ff(chunk),
            self._average,
            self,
        )
        self.connect(self._average, blocks.null_sink(gr.sizeof_float))  # The output may stay open.

    def restart(self, *_: Any) -> None:
        """Forgets all symbols so far, and skips some 33,000 that may be under way.

        The output is NaN meanwhile. Arguments are ignored: GRC passes those that it watches.
        """
        self._average.restarts += 1
