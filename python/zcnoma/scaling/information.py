# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit-metric rates on one real branch: what a code can carry with Gray labels and exact LLRs.

The rate is the sum, over a user's bits, of the mutual information between that bit and what is
received. Amplitudes are in units of the noise's standard deviation on the branch.
"""

import numpy as np

from . import qam

#: The trapezoid rule's step. The densities are so smooth that it errs by under 0.001 bit.
_STEP = 0.75
#: The steps that the noise around a point reaches: about 6 deviations to each side.
_REACH = np.arange(-7, 9)
#: Points this far apart are never confused, so a wider gap is closed to this. That bounds the
#: work at any SNR.
_APART = 11.0
#: Above this amplitude, rounding would part sums that coincide.
_LARGEST = 1e9
_POINTS_AT_A_TIME = 1 << 12


def pam_rate(size: int, amplitude: np.ndarray) -> np.ndarray:
    """Of a user who is alone."""
    return rate_beside(size, amplitude, np.zeros(1), np.zeros_like(amplitude))


def sum_rates(size1: int, size2: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of both users, each while the other is unknown, with the user first."""
    words = qam.labels(size1)[:, None] * size2 + qam.labels(size2)
    each = _bit_rates(qam.levels(size1), x, qam.levels(size2), y, words, qam.bits(size1 * size2))
    return np.array([each[qam.bits(size2) :].sum(axis=0), each[: qam.bits(size2)].sum(axis=0)])


def rate_beside(
    size: int, amplitude: np.ndarray, others: np.ndarray, other_amplitude: np.ndarray
) -> np.ndarray:
    """Of a user beside an unknown one, who takes the ascending values ``others`` equally often."""
    words = np.repeat(qam.labels(size), len(others))
    each = _bit_rates(qam.levels(size), amplitude, others, other_amplitude, words, qam.bits(size))
    return each.sum(axis=0)


def _bit_rates(
    levels1: np.ndarray,
    x: np.ndarray,
    levels2: np.ndarray,
    y: np.ndarray,
    words: np.ndarray,
    bits: int,
) -> np.ndarray:
    """Of each bit of the words that label the sums, lowest bit first."""
    shape, x, y = np.shape(x), np.ravel(x), np.ravel(y)
    # A user far above the other comes down first, so that rounding does not swallow the weaker.
    x = np.minimum(x, 1e3 * (y * levels2[-1] + _APART))
    y = np.minimum(y, 1e3 * (x * levels1[-1] + _APART))
    shrink = _LARGEST / np.maximum(np.maximum(x, y), _LARGEST)
    x, y = (x * shrink)[:, None, None], (y * shrink)[:, None, None]
    rates, step = np.empty((bits, len(x))), max(1, _POINTS_AT_A_TIME // words.size)
    for first in range(0, len(x) if bits else 0, step):
        at = slice(first, first + step)
        sums = x[at] * levels1[:, None] + y[at] * levels2
        rates[:, at] = _integrate(sums.reshape(-1, words.size), words.ravel(), bits)
    return rates.reshape(bits, *shape)


def _integrate(points: np.ndarray, words: np.ndarray, bits: int) -> np.ndarray:
    """Lays the rows of points end to end on one grid, and integrates over each row's stretch."""
    order = np.argsort(points, axis=1, kind="stable")
    points = np.take_along_axis(points, order, axis=1)
    places = np.zeros(points.shape)
    np.cumsum(np.minimum(np.diff(points, axis=1), _APART) / _STEP, axis=1, out=places[:, 1:])
    cells = places.astype(np.intp)
    lengths = cells[:, -1] + len(_REACH)
    starts = np.cumsum(lengths) - lengths
    bells = np.exp(-(_STEP**2) / 2 * (_REACH[:, None] - (places - cells).ravel()) ** 2).ravel()
    index = (_REACH - _REACH[0])[:, None] + (cells + starts[:, None]).ravel()
    size, words = lengths.sum(), words[order].ravel()

    rates = np.empty((bits, len(points)))
    for bit in range(bits):
        # The densities given 0 and given 1; the offset keeps the logarithm finite.
        at = (index + (words >> bit & 1) * size).ravel()
        given = np.bincount(at, bells, 2 * size).reshape(2, size) + 1e-300
        terms = given * np.log2(given * (2 / (given[0] + given[1])))
        rates[bit] = np.add.reduceat(terms[0] + terms[1], starts)
    return np.clip(rates * (_STEP / np.sqrt(2 * np.pi) / points.shape[1]), 0, 1)
