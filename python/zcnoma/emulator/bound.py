# SPDX-License-Identifier: GPL-3.0-or-later
"""The most that the worst stream could carry, with Gaussian signals and ideal codes."""

import numpy as np

from .. import _native
from ..control.link_adaptation.demand import DATA_SYMBOLS
from .setup import LINK_OF, Setup

#: The channel is looked at this often in a frame, but no more than so many times in a run.
_PER_FRAME, _MOST_LOOKS = 4, 8192


def gaussian_bound(setup: Setup, start: float, end: float) -> float | None:
    """In bit/s, for the channel that was played between these frames; None without noise.

    It is ergodic: each logarithm is averaged over time and subcarriers, at constant power.
    """
    if not np.all(setup.scene.noise_power):
        return None
    air = setup.air()
    looks = int(np.clip(_PER_FRAME * (end - start), 1, _MOST_LOOKS))
    times = (start + (end - start) * (np.arange(looks) + 0.5) / looks) * _native.FRAME_LENGTH
    snrs = {stream: air.snrs(LINK_OF[stream], times) for stream in setup.streams()}
    if setup.settings.topology == "downlink":
        rate = _broadcast(*np.broadcast_arrays(*snrs.values()))
    else:
        rate = min(_capacity(snr) for snr in snrs.values())
        if "s1_d1" in snrs:
            rate = min(rate, _capacity(snrs["s1_d1"] + snrs["s2_d1"]) / 2)
    return rate * DATA_SYMBOLS / setup.frame_time


def _capacity(snr: np.ndarray) -> float:
    return float(np.mean(np.log2(1 + snr)))


def _broadcast(one: np.ndarray, two: np.ndarray) -> float:
    """The common rate where the split, and who cancels whom, may follow the fades.

    The region is convex, so that rate is the least, over all weights, of the best weighted sum.
    """
    from scipy.optimize import minimize_scalar

    near, far = np.maximum(one, two) + 1e-30, np.minimum(one, two) + 1e-30

    def best_sum(weight: float) -> float:
        of_near = np.where(one >= two, weight, 1 - weight)
        lead = np.maximum(1 - 2 * of_near, 1e-12)  # of the far user's weight
        share = np.clip((of_near / far - (1 - of_near) / near) / lead, 0, 1)  # the near user's
        share[of_near >= 0.5] = 1
        rates = np.log2(1 + share * near), np.log2((1 + far) / (1 + share * far))
        return float(np.mean(of_near * rates[0] + (1 - of_near) * rates[1]))

    return float(minimize_scalar(best_sum, bounds=(0, 1), method="bounded").fun)
