# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit-metric rates of any constellations, whose sums do not part into I and Q."""

from functools import cache

import numpy as np

from .. import _native

#: Received samples for each rate, unless there are more sums than that.
_SAMPLES = 4096


@cache
def _noise(count: int) -> np.ndarray:
    """Complex noise of power 1, spread evenly: a spiral whose turns are the golden angle."""
    index = np.arange(count)
    return np.sqrt(-np.log((index + 0.5) / count)) * np.exp(1j * np.pi * (3 - 5**0.5) * index)


def rate(own: np.ndarray, other: np.ndarray) -> float:
    """Of one user beside an unknown other, from their points in units of the noise's rms."""
    # A user far above the other comes down first, so that 32-bit samples keep the weaker.
    reaches = [np.abs(points).max() for points in (own, other)]
    own = own / max(1, reaches[0] / (1e3 * (reaches[1] + 10)))
    other = other / max(1, reaches[1] / (1e3 * (reaches[0] + 10)))
    sums = (own[:, None] + other).ravel()
    # Each sum takes an equal turn at each radius of the spiral, in an order that keeps no pattern.
    rounds = max(_SAMPLES // sums.size, 1)
    turns = np.random.default_rng(0).permuted(np.tile(np.arange(sums.size), (rounds, 1)), axis=1)
    sent = turns.ravel()[:_SAMPLES] if rounds == 1 else turns.ravel()
    llrs = np.abs(_native.point_llrs(own, other, 1.0, sums[sent] + _noise(sent.size)), dtype=float)
    # An exact LLR tells how uncertain its bit is, with less scatter than the bit's errors would.
    entropy = np.log1p(np.exp(-llrs)) + llrs * np.exp(-np.logaddexp(0, llrs))
    return float(np.sum(1 - entropy / np.log(2)) / sent.size)


def of_streams(
    at_d1: tuple[np.ndarray, np.ndarray], at_d2: tuple[np.ndarray, np.ndarray]
) -> list[float]:
    """In the order of `rates.STREAMS`, from both users' points at each receiver."""
    (one, two), nobody = at_d1, np.zeros(1, complex)
    pairs = (one, two), (two, one), (one, nobody), (two, nobody), at_d2[::-1]
    return [
        rate(own, other if other.any() else nobody) if own.any() else 0.0 for own, other in pairs
    ]
