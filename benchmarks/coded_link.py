# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that the LDPC link needs at rate 1/2, against time sharing."""

from typing import Any

import numpy as np
from common import main
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from link_common import FREE, gains, heading, points, row

#: A user who is silent half of the time may double its power, and keep the mean.
DOUBLED_DB = 10 * np.log10(2)


def threshold(scheme: str, **settings: Any) -> float:
    """The SNR, to 0.1 dB, from which 95 % of each stream's packets arrive."""
    low = 0.0
    for step, count, frames in (3.0, 8, 10), (0.6, 5, 20), (0.1, 9, 150):
        snrs = low + step * np.arange(1, count + 1)
        found = points([scheme], snr=snrs, fec="ldpc", seeds=1, frames=frames, **settings)
        low = max((p["x"] for p in found if p["packet_loss"] > 0.05), default=low)
    return low + step


def thresholds() -> None:
    heading("h", "NOMA", "NOMA, free clocks", "TDMA", "TDMA, same mean power")
    for h in *CHANNELS, (1, 1, 1):
        tdma = threshold("tdma", **gains(h))
        noma = threshold("noma", **gains(h)), threshold("noma", **gains(h), **FREE)
        row(h, *(f"{snr:.1f}" for snr in (*noma, tdma, tdma - DOUBLED_DB)))


def farey() -> None:
    heading("h", "NOMA, Farey design")
    for h in *CHANNELS, (1, 1, 1):
        row(h, f"{threshold('noma', criterion='maxmin', **gains(h)):.1f}")


if __name__ == "__main__":
    main(__doc__, thresholds, farey)
