# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate regions of a fixed channel. A boundary is rows of (S1's rate, S2's), from S2's axis."""

from functools import lru_cache
from typing import Any

import numpy as np

from . import designed, schemes
from .study import RateStudy

#: Ratios of the users' powers that are tried for each pair of orders: 0.15 dB apart.
_RATIOS = 401
#: The search ends where the user who is turned down arrives this far below the noise, in dB,
_BELOW_NOISE = 20
#: and takes fine steps while neither is this far above the other, in dB: all sums collide there.
_COLLIDING = 30
#: Shares of time or of power, closest near 0 and 1, where a rate is steepest.
_SHARES = (1 - np.cos(np.linspace(0, np.pi, 403)[1:-1])) / 2
#: Steps under this share of a region's size come from the grid of ratios, and are bridged.
_SMOOTH = 0.015
#: A saved boundary leaves out corners that stand out by less than this share of its size.
_RESOLUTION = 1e-3


def region(study: RateStudy, name: str, snr_db: float, criterion: Any = None) -> dict[str, Any]:
    """With a criterion or a rule, the one point that it picks."""
    if criterion is not None:
        gains = np.array([[h] for h in study.gains or () if h is not None])
        found = (designed.designs(study, criterion, pair, gains, snr_db) for pair in study.pairs())
        points = np.concatenate([designed.corners(study, each)[..., 0] for each in found])
        return _fairest(name, points) | {"snr_db": snr_db}
    links = study.link_snrs(snr_db)
    if name == "split":
        return _at_split(study, links) | {"snr_db": snr_db}
    if name == "gaussian":
        boundary = _hull(_gaussian(study, links))
    elif name.startswith("tdma"):
        boundary = _hull(_tdma(study, links, name == "tdma_mean_power"))
    else:
        corners = _noma(study, snr_db)[: 1 if name == "no_cancellation" else None]
        points = np.concatenate([corners.swapaxes(1, 2).reshape(-1, 2), _each_alone(study, links)])
        boundary = _hull(points) if name == "noma_time_shared" else _staircase(points)
    return {
        "scheme": name,
        "snr_db": snr_db,
        "common_rate": _common(boundary),
        "sum_rate": float(boundary.sum(axis=1).max()),
        "boundary": _thinned(boundary).round(6).tolist(),
    }


def marked(name: str, rate1: float, rate2: float) -> dict[str, Any]:
    """A scheme that is one point, and no region."""
    figures = {"common_rate": min(rate1, rate2), "sum_rate": rate1 + rate2}
    return {"scheme": name, **figures, "boundary": [[rate1, rate2]]}


def _at_split(study: RateStudy, links: np.ndarray) -> dict[str, Any]:
    assert study.split is not None
    shares = np.array(study.split), np.array(1 - study.split)
    points = np.concatenate(
        [schemes.noma(study.downlink, pair, links, *shares) for pair in study.pairs()]
    )
    return _fairest("split", points)


def _fairest(name: str, points: np.ndarray) -> dict[str, Any]:
    """With the orders and decoding that are best for the worse user, and then for the other."""
    return marked(name, *max(points.tolist(), key=lambda p: (round(min(p), 3), sum(p))))


def _each_alone(study: RateStudy, links: np.ndarray) -> np.ndarray:
    orders = zip(*study.pairs(), strict=True)
    return np.diag(list(map(schemes.alone, orders, schemes.lone_snrs(study, links))))


@lru_cache(maxsize=64)  # three schemes share it, at half a megabyte for each SNR
def _noma(study: RateStudy, snr_db: float) -> np.ndarray:
    """The axes are the decoding, the user and the setting.

    Turning both users up never hurts, so only the ratio of their powers is searched.
    """
    links = study.link_snrs(snr_db)
    reach = schemes.decibels(links[np.isfinite(links)]).max(initial=0) + _BELOW_NOISE
    equal = schemes.decibels(links[1] / links[0])
    fine = equal + np.linspace(-_COLLIDING, _COLLIDING, _RATIOS)
    ratios = np.unique([0, *np.linspace(-reach, reach, _RATIOS // 2), *fine])

    def corners(pair: Any, ratio_db: np.ndarray) -> np.ndarray:
        ratio = 10 ** (ratio_db / 10)
        full = 1 + ratio if study.downlink else np.maximum(1, ratio)
        return schemes.noma(study.downlink, pair, links, ratio / full, 1 / full)

    found = []
    for pair in study.pairs():
        found.append(coarse := corners(pair, ratios))
        for best in set(coarse.min(axis=1).argmax(axis=1)):  # a closer look at the common rate
            around = ratios[max(best - 1, 0) : best + 2]
            found.append(corners(pair, np.linspace(around[0], around[-1], 21)))
    return np.concatenate(found, axis=-1)


def _tdma(study: RateStudy, links: np.ndarray, mean_power: bool) -> np.ndarray:
    ends = np.diag(schemes.alone(study.tdma_orders(), np.array(schemes.lone_snrs(study, links))))
    if not mean_power:
        return ends
    if study.downlink:  # the one transmitter may also move power between the slots
        time, energy = (grid.ravel() for grid in np.meshgrid(_SHARES[::2], _SHARES))
        rates = schemes.tdma(study, links, time, energy, 1 - energy)
    else:
        rates = schemes.tdma(study, links, _SHARES, np.ones(1), np.ones(1))
    return np.concatenate([np.transpose(rates), ends])


def _gaussian(study: RateStudy, links: np.ndarray) -> np.ndarray:
    snrs = np.array(schemes.lone_snrs(study, links))
    most = schemes.capacity(snrs)
    if study.downlink:  # superposition, with the stronger receiver cancelling
        strong, weak = snrs.max(), snrs.min()
        rate = np.linspace(0, most.max(), len(_SHARES))
        share = np.expm1(rate * np.log(2)) / strong
        other = schemes.capacity(weak * np.maximum(1 - share, 0) / (1 + weak * share))
        points = np.transpose([rate, other] if snrs[0] >= snrs[1] else [other, rate])
    else:
        rest = np.minimum(schemes.capacity(links[0] + links[1]) - most, most[::-1])
        points = np.array([[most[0], rest[0]], [rest[1], most[1]]])
    return np.concatenate([points, np.full((1, 2), schemes.gaussian_common(study, links))])


def _unbeaten(points: np.ndarray) -> np.ndarray:
    """The points that no other beats for both users, by S1's rate."""
    points = points[np.lexsort((-points[:, 1], -points[:, 0]))]
    best_before = np.maximum.accumulate(np.concatenate([[-1], points[:-1, 1]]))
    return points[points[:, 1] > best_before][::-1]


def _staircase(points: np.ndarray) -> np.ndarray:
    """Without time sharing, a setting gives only the rectangle below its rates."""
    best = _unbeaten(points)
    rate1, rate2 = np.repeat(best, 2, axis=0).T
    kept = np.ones(len(rate1) + 1, bool)
    kept[2:-1:2] = np.any(np.abs(np.diff(best, axis=0)) > _SMOOTH * best.max(axis=0), axis=1)
    return np.transpose([[0, *rate1], [*rate2, 0]])[kept]


def _hull(points: np.ndarray) -> np.ndarray:
    """With time sharing."""
    best = _unbeaten(points).tolist()
    kept: list[list[float]] = []
    for x, y in [[0, best[0][1]], *best, [best[-1][0], 0]]:
        while len(kept) > 1:
            (x0, y0), (x1, y1) = kept[-2:]
            if (x1 - x0) * (y - y0) < (y1 - y0) * (x - x0):
                break
            kept.pop()
        kept.append([x, y])
    return np.array(kept)


def _common(boundary: np.ndarray) -> float:
    """Where the boundary crosses the line of equal rates."""
    return float(np.interp(0, boundary[:, 0] - boundary[:, 1], boundary[:, 0]))


def _thinned(boundary: np.ndarray) -> np.ndarray:
    """By Douglas and Peucker's method, with each axis scaled to the region."""
    scaled = boundary / np.maximum(boundary.max(axis=0), 1e-300) @ [1, 1j]
    kept, spans = {0, len(scaled) - 1}, [(0, len(scaled) - 1)]
    while spans:
        first, last = spans.pop()
        chord = scaled[last] - scaled[first]
        off = np.abs(((scaled[first : last + 1] - scaled[first]) * np.conj(chord)).imag)
        if off.max() > _RESOLUTION * abs(chord):
            kept.add(middle := first + int(off.argmax()))
            spans += [(first, middle), (middle, last)]
    return boundary[sorted(kept)]
