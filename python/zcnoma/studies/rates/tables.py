# SPDX-License-Identifier: GPL-3.0-or-later
"""NOMA's best common rate for many channels at once, from tables.

At a fixed ratio of the users' received powers, rates are smooth in the SNR, so they are
interpolated along it. They are not smooth in the ratio, so only the tabled ratios are ever used.
"""

from functools import cache, lru_cache

import numpy as np

from . import schemes
from .study import Pair

#: S1's power over S2's at D1. At 30 dB even 256-QAM fits between the other user's points.
RATIOS = tuple((10 ** (np.arange(-30, 30.1, 0.25) / 10)).tolist())
#: The SNRs of the sum, in dB: from 0.001 bit, to where more gains nothing at those ratios.
_COMPUTED_DB = np.arange(-30, 64, 3)
_STEP_DB = 0.1
_LEVELS_DB = np.arange(_COMPUTED_DB[0], _COMPUTED_DB[-1], _STEP_DB)
_DRAWS_AT_A_TIME = 256  # keeps the work in the cache


def best_common(
    downlink: bool,
    pairs: tuple[Pair, ...],
    cancel: bool,
    links: np.ndarray,
    ratios: tuple[float, ...] = RATIOS,
) -> np.ndarray:
    """Over the orders, the ratios and the ways to decode. ``links`` has a column for each draw."""
    at_d1, at_d2 = _tables(downlink, pairs, cancel, ratios)
    ratio, found = np.array(ratios), []
    for first in range(0, links.shape[1], _DRAWS_AT_A_TIME):
        g11, g21, g22 = links[:, first : first + _DRAWS_AT_A_TIME]
        if downlink:
            rates = np.minimum(at_d1[_row(g11)], at_d2[_row(g22)])
        else:
            share2 = np.minimum(1, (g11 / g21)[:, None] / ratio)
            row = _row(share2 * g21[:, None] * (1 + ratio))
            rates = np.minimum(
                at_d1[row, np.arange(len(ratio))], at_d2[_row(share2 * g22[:, None])]
            )
        found.append(rates.reshape(len(g11), -1).max(axis=1))
    return np.concatenate(found).astype(float)


def _row(snr: np.ndarray) -> np.ndarray:
    place = (schemes.decibels(snr) - _LEVELS_DB[0]) / _STEP_DB
    return np.rint(np.clip(place, 0, len(_LEVELS_DB) - 1)).astype(np.intp)


def _parts(levels_db: np.ndarray, ratios: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Each user's SNR, by level and ratio."""
    snr2 = 10 ** (levels_db[:, None] / 10) / np.add(1, ratios)
    return snr2 * ratios, snr2


@cache
def _computed(pair: Pair, ratios: tuple[float, ...]) -> np.ndarray:
    one, two = pair
    # Those ratios are their own reciprocals.
    if ratios == RATIOS and isinstance(one, tuple) and isinstance(two, tuple) and one > two:
        return _computed((two, one), ratios)[::-1, :, ::-1]
    return schemes.beside(pair, *_parts(_COMPUTED_DB, ratios))


@lru_cache(maxsize=3)
def _tables(
    downlink: bool, pairs: tuple[Pair, ...], cancel: bool, ratios: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The common rate that D1 allows by level, ratio and orders, and the rate that D2 allows."""
    from scipy.interpolate import CubicSpline

    snr1, snr2 = _parts(_LEVELS_DB, ratios)
    lone1 = {pam: schemes.alone((pam,), snr1) for pam in {pair[0] for pair in pairs}}
    lone2 = {pam: schemes.alone((pam,), snr2) for pam in {pair[1] for pair in pairs}}
    at_d1: dict[object, np.ndarray] = {}
    at_d2: dict[object, np.ndarray] = {}
    for pair in pairs:
        cancelled = lone1[pair[0]], lone2[pair[1]]
        mixed = CubicSpline(_COMPUTED_DB, _computed(pair, ratios), axis=1)(_LEVELS_DB)
        mixed = np.clip(mixed, 0, cancelled)
        ways = schemes.decodings(downlink, mixed, cancelled, np.inf)[: None if cancel else 1]
        key = pair if downlink else pair[1]  # elsewhere, D2 does not hear S1
        at_d1[key] = np.maximum(at_d1.get(key, 0), np.min(ways, axis=1).max(axis=0))
        at_d2[key] = mixed[1] if downlink else schemes.alone(pair[1:], 10 ** (_LEVELS_DB / 10))
    d1, d2 = (np.stack(list(t.values()), axis=-1).astype(np.float32) for t in (at_d1, at_d2))
    d1[0] = d2[0] = 0  # for all that is weaker still
    return d1, d2
