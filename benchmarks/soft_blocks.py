# SPDX-License-Identifier: GPL-3.0-or-later
"""The soft joint demapper against GNU Radio's soft decoder, at 16 x 16-QAM."""

from functools import partial

import numpy as np
from common import block_rate, compare, heading, main
from gnuradio import digital, zcnoma
from gnuradio.zcnoma import _native
from symbol_blocks import generic, received, sum_points


def measure() -> None:
    design = zcnoma.design(1, 0.5, 1)
    heading(f"16 x 16-QAM, {_native.simd_path()}")
    for name, turn, target in ("aligned", 1, 10), ("rotated", np.exp(0.3j), 5):
        points = sum_points(design, turn)
        computed, tabled = generic(points), generic(points)
        tabled.gen_soft_dec_lut(8)
        rows = [("maxlog", tabled, "8-bit table", target), ("exact", computed, "computed", 80)]
        for method, stock, kind, goal in rows:
            ours = partial(zcnoma.soft_joint_demapper, design, 1e-3, None, 0.5 * turn, method)
            peer = partial(digital.constellation_soft_decoder_cf, stock)
            rates = (block_rate(make, received(points)) for make in (ours, peer))
            compare(f"{method} LLRs, {name} / stock, {kind}", *rates, goal)


if __name__ == "__main__":
    main(__doc__, measure)
