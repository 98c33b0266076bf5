# SPDX-License-Identifier: GPL-3.0-or-later
"""A power rule of one's own. Run this file, or give a command the flag

--criterion examples/own_rule.py:fixed_ratio
"""

import numpy as np
from gnuradio import zcnoma


def fixed_ratio(h11, h21, h22, noise_power):
    """The stronger user arrives at D1 four times as strong as the other, which nests two QPSKs."""
    one, two = np.abs(h11) ** 2, np.abs(h21) ** 2
    wanted = np.where(one >= two, 4, 1 / 4)  # S1's received power over S2's
    ratio = wanted * two / one  # p1 / p2
    return np.minimum(ratio, 1), np.minimum(1 / ratio, 1)


if __name__ == "__main__":
    for criterion in fixed_ratio, "maxmin":
        design = zcnoma.design(1, 0.7, 1, qam1=4, qam2=4, criterion=criterion)
        link = zcnoma.run_link(h21=0.7, qam=4, snr=25, frames=10, criterion=criterion)
        print(f"{design}: d1 = {design.d1:.3f}; the link delivered {link['packets']}")
