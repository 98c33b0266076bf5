# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates from tables, quick enough for the live loop, and the rate that the code needs.

A level is a user's received power over the noise power, in dB. Rates are in bits a symbol. A table
belongs to one order or one pair of orders, and serves every channel and every code rate.
"""

from functools import cache, lru_cache

import numpy as np

from ... import _native
from ...scaling import information, qam

#: Below the first level no code works; above the last, even 256 x 256-QAM is free of errors.
_LEVELS = np.arange(-24, 63.1, 1.5)
#: The unknown user's level over the decoded one's. Sums collide at certain ratios, so it is finer.
_RATIOS = np.arange(-45, 36.1, 0.5)
_LEVELS_ALONE = np.arange(-40, 40.1, 0.25)
#: Steps in a dB that are too small to matter.
_FINE = 64
_FINE_LEVELS = np.arange(-40 * _FINE, 40 * _FINE + 1) / _FINE
#: A turned constellation casts a shadow on a branch, and this many points stand for it.
_SHADOW_POINTS = 16
#: A square cloud of points disturbs by this many dB less than Gaussian noise of its power.
SHAPING_DB = 1.53
#: By code rate, the rate for each coded bit from which our decoder succeeds.
_THRESHOLDS = dict[float, float](_native.LDPC_THRESHOLDS)
_CODE_RATES = np.array([(0, 0), *((needed, rate) for rate, needed in _THRESHOLDS.items())]).T.copy()


@lru_cache(maxsize=256)
def needed_rate(bits: int, code_rate: float) -> float:
    """The rate from which the 5G code decodes."""
    return bits * float(np.interp(code_rate, list(_THRESHOLDS), list(_THRESHOLDS.values())))


def data_rate(bits: int | np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The inverse of `needed_rate`, in data bits a symbol. Below rate 1/5 it falls to 0."""
    return bits * np.interp(rate / bits, *_CODE_RATES)


@cache
def pam_of(bits: int) -> qam.Pam:
    return qam.pam_sizes("qam", 1 << bits)


def amplitude(bits: int, level: np.ndarray) -> np.ndarray:
    """The received scale w, in standard deviations of the noise on one branch."""
    return _unit_amplitude(bits) * np.exp(level * (np.log(10) / 20))


@cache
def _unit_amplitude(bits: int) -> float:
    return float(qam.largest_scale(pam_of(bits), 2))


def rate_alone(bits: int, level: np.ndarray) -> np.ndarray:
    """Of a user who is alone, or whose partner has been cancelled."""
    return np.interp(level, _LEVELS_ALONE, _table_alone(bits))


def rates_alone(orders: tuple[int, ...], level: np.ndarray) -> np.ndarray:
    """`rate_alone` with a first axis for the bits of each order, to the nearest fine level."""
    places = level * _FINE + (0.5 - _FINE_LEVELS[0] * _FINE)
    return _fine_tables(orders).take(places.astype(np.intp), axis=1, mode="clip")


@cache
def _fine_tables(orders: tuple[int, ...]) -> np.ndarray:
    return np.array([rate_alone(bits, _FINE_LEVELS) for bits in orders])


@cache
def _table_alone(bits: int) -> np.ndarray:
    scale = amplitude(bits, _LEVELS_ALONE)
    return np.sum([information.pam_rate(size, scale) for size in pam_of(bits)], axis=0)


def rate_beside(
    bits: int, level: np.ndarray, other_bits: int, other_level: np.ndarray, any_phase: bool
) -> np.ndarray:
    """Of a user while the other is unknown: with aligned phases, or at the worst phase."""
    return _table_beside(bits, other_bits, any_phase).read(level, other_level - level)


class _Table:
    """The rate by level and ratio. An entry is computed when it is first read."""

    def __init__(self, bits: int, other_bits: int, any_phase: bool) -> None:
        self._bits, self._other_bits = bits, other_bits
        self._rates = np.full(len(_LEVELS) * len(_RATIOS), np.nan)
        # Unless a constellation is square, a quarter turn makes a difference too.
        degrees = [0, 45, 90] if bits % 2 and other_bits % 2 else [0, 45]
        #: For each phase, the other user's values on I and on Q.
        self._shadows = [
            (_shadow(pam_of(other_bits), turn), _shadow(pam_of(other_bits)[::-1], turn))
            for turn in (degrees if any_phase else [0])
        ]

    def read(self, level: np.ndarray, ratio: np.ndarray) -> np.ndarray:
        row, up = _locate(level, _LEVELS)
        column, right = _locate(ratio, _RATIOS)
        corners = np.add.outer([0, 1, len(_RATIOS), len(_RATIOS) + 1], row * len(_RATIOS) + column)
        rates = self._rates.take(corners)
        if (missing := np.isnan(rates)).any():
            self._fill(np.unique(corners[missing]))
            rates = self._rates.take(corners)
        low, high = rates[::2] + right * (rates[1::2] - rates[::2])
        return low + up * (high - low)

    def _fill(self, entries: np.ndarray) -> None:
        row, column = np.divmod(entries, len(_RATIOS))
        own = amplitude(self._bits, _LEVELS[row])
        other = amplitude(self._other_bits, _LEVELS[row] + _RATIOS[column])
        size_i, size_q = pam_of(self._bits)
        worst = np.full(len(entries), np.inf)
        for on_i, on_q in self._shadows:
            rate = information.rate_beside(size_i, own, on_i, other)
            if size_i == size_q and np.array_equal(on_i, on_q):
                rate *= 2
            else:
                rate += information.rate_beside(size_q, own, on_q, other)
            np.minimum(worst, rate, out=worst)
        self._rates[entries] = worst


_table_beside = cache(_Table)


def _locate(values: np.ndarray, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step of an even grid that holds each value, and how far along it the value lies."""
    place = np.minimum(
        np.maximum((values - grid[0]) / (grid[1] - grid[0]), 0), len(grid) - 1.000001
    )
    step = place.astype(np.intp)
    return step, place - step


def _shadow(pam: qam.Pam, degrees: float) -> np.ndarray:
    """The values that a turned constellation takes on I.

    Judging each branch by itself ignores what the other branch tells of the unknown user. So it
    errs on the safe side, and little where that user is the weaker.
    """
    if degrees % 90 == 0:
        return qam.levels(pam[degrees > 0])
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    values = np.sort(np.add.outer(cos * qam.levels(pam[0]), sin * qam.levels(pam[1])), axis=None)
    groups = values.reshape(min(len(values), _SHADOW_POINTS), -1).mean(axis=1)
    return groups * (values.std() / groups.std())
