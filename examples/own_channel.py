# SPDX-License-Identifier: GPL-3.0-or-later
"""The Farey design, anyphase and TDMA on a channel of your own, as the CSI gets worse.

Run it with: ./run python examples/own_channel.py
"""

import numpy as np
from gnuradio import zcnoma

# Any model or measurement will do. This is Rayleigh fading with 4 dB of log-normal shadowing,
# which S2's two links share.
rng, count = np.random.default_rng(1), 2000
fading = (rng.normal(size=(count, 3)) + 1j * rng.normal(size=(count, 3))) / np.sqrt(2)
shadowing = 10 ** (rng.normal(scale=4, size=(count, 2)) / 20)
draws = fading * shadowing[:, [0, 1, 1]]  # a row (h11, h21, h22) for each draw

for csi_error_db in None, -20, -5:
    result = zcnoma.ber_sweep(
        ["tdma"],
        snr_db=20,
        qam1=4,
        qam2=4,
        criterion=["maxmin", "anyphase"],
        channels=draws,
        csi_error_db=csi_error_db,
        workers=1,
    )
    figures = (f"{point['scheme']} {point['ber']:.1e}" for point in result["points"])
    print(
        "exact CSI" if csi_error_db is None else f"CSI error {csi_error_db} dB", *figures, sep=", "
    )
