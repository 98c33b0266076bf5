# SPDX-License-Identifier: GPL-3.0-or-later
"""A running bit error rate, from stock blocks."""

from typing import Any

import numpy as np
from gnuradio import blocks, digital, gr

from .. import arguments
from ..scaling.qam import bits, count_ones, pam_sizes

_UPDATES_PER_WINDOW = 10


class ber_meter(gr.hier_block2):
    """Sent and received symbols to the BER over the last ``window`` symbols.

    Puts out ten values per window. Symbols before the first count as correct.
    """

    def __init__(self, qam: Any = 16, window: int = 100_000) -> None:
        width = bits(pam_sizes("qam", qam))
        # A float counts exactly up to 2^24 errors.
        step = arguments.integer("window", window, 10, 2_000_000) // _UPDATES_PER_WINDOW
        super().__init__(
            "zcnoma_ber_meter",
            gr.io_signature(2, 2, gr.sizeof_char),
            gr.io_signature(1, 1, gr.sizeof_float),
        )
        differ = blocks.xor_bb()
        self.connect((self, 0), (differ, 0))
        self.connect((self, 1), (differ, 1))
        self.connect(
            differ,
            digital.map_bb(count_ones(np.arange(256) % (1 << width)).tolist()),
            blocks.uchar_to_float(),
            blocks.integrate_ff(step),
            blocks.moving_average_ff(_UPDATES_PER_WINDOW, 1 / (_UPDATES_PER_WINDOW * step * width)),
            self,
        )
