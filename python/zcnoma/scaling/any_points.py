# SPDX-License-Identifier: GPL-3.0-or-later
"""The largest minimum distance for constellations that have no closed form, by a search.

At D1 only S2's complex scale against S1's matters: a ratio r, and a rotation. The best rotation for
each r of a fine grid is found once for a pair of constellations. Each channel then picks its r.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .. import _native
from . import qam

CRITERIA = ("maxmin", "anyphase", "manual")
#: The grid's step, in nepers and in radians. A step moves the distance by at most half of it times
#: the size of the larger constellation.
_STEP = 1 / 2048
#: Pairs of differences times grid rows. Beyond this, which takes some seconds, the rows thin out.
_MOST_WORK, _FEWEST_ROWS = 3e10, 32
#: Of two designs that are equally good, the one with the larger distance at D1 wins by this much.
_TIE = 1e-9


def _differences(points: np.ndarray) -> np.ndarray:
    """Each distinct difference between two points, with one of its two signs."""
    every = (points[:, None] - points).ravel()
    keys = np.round(every, 12)
    keys, first = np.unique(keys, return_index=True)
    return every[first][(keys.real > 0) | ((keys.real == 0) & (keys.imag > 0))]


@dataclass(frozen=True)
class Scaled:
    """A design on each channel. Amplitudes are at D1, and distances are halves."""

    x: np.ndarray  #: S1's amplitude
    y: np.ndarray
    turn: np.ndarray  #: of S2 against S1, in radians
    d1: np.ndarray


class Pair:
    """Two constellations at the scale w = 1."""

    def __init__(self, one: qam.Alphabet, two: qam.Alphabet) -> None:
        a, b = (_differences(qam.points(each, [1, 1])) for each in (one, two))
        self._sums, self._size = _native.SumDistance(a, b), a.size * b.size
        self.least = float(np.abs(a).min()), float(np.abs(b).min())
        self._widest = float(np.abs(a).max()), float(np.abs(b).max())
        self._curves: dict[bool, _Curve] = {}

    def between(self, z: np.ndarray, own: int | None = None) -> np.ndarray:
        """Half the least distance between sums, where S2 is z times S1; or between those that
        differ in the symbol of the user with the index ``own``."""
        alone = np.array(np.broadcast_arrays(self.least[0], np.abs(z) * self.least[1]))
        caps = alone.min(axis=0) if own is None else alone[own]
        return np.array(list(map(self._sums.at, z.tolist(), caps.tolist()))) / 2

    def best(
        self, reach1: np.ndarray, reach2: np.ndarray, cross: np.ndarray, any_phase: bool
    ) -> Scaled:
        """For each user's amplitude at D1 at full power, and |h21 / h22|, which is 0 without D2."""
        if any_phase not in self._curves:
            self._curves[any_phase] = self._curve(any_phase)
        curve, (least1, least2) = self._curves[any_phase], self.least
        full, at_d2 = reach2 / reach1, least2 / np.maximum(cross, 1e-100)
        rows = curve.candidates(full, at_d2)
        # Beyond the grid, one user lies within the other's gaps at any rotation.
        low, high = curve.ratios[[0, -1]]
        nested = [np.minimum(full, low), np.maximum(full, high), np.maximum(least1 / at_d2, high)]
        ratios = np.concatenate([nested, curve.ratios[rows]])
        apart = np.concatenate([np.minimum(least1, np.multiply(nested, least2)), curve.apart[rows]])
        turns = np.concatenate([np.zeros(np.shape(nested)), curve.turns[rows]])
        x = np.minimum(reach1, reach2 / ratios)
        worst = x * np.minimum(apart, ratios * at_d2)
        pick = (
            np.argmax(worst * (1 + _TIE * (1 - worst / (x * apart))), axis=0),
            np.arange(full.size),
        )
        return Scaled(x[pick], (x * ratios)[pick], turns[pick], (x * apart)[pick] / 2)

    def _curve(self, any_phase: bool) -> "_Curve":
        (least1, least2), (widest1, widest2) = self.least, self._widest
        low, high = least1 / (widest2 + least2), (widest1 + least1) / least2
        rows = min(np.log(high / low) / _STEP, max(_MOST_WORK / self._size, _FEWEST_ROWS))
        ratios = np.geomspace(low, high, int(rows) + 2)
        found, before, distance = np.zeros((2, ratios.size)), low, least1
        for row, ratio in enumerate(ratios.tolist()):
            # From row to row the distance can rise only so far, and a tight cap saves most pairs.
            cap = min(least1, ratio * least2, distance + (ratio - before) * widest2)
            if any_phase:
                found[0, row] = self._sums.at_worst_angle(ratio, cap)
            else:
                found[:, row] = self._sums.at_best_angle(ratio, cap, round(np.pi / _STEP))
            before, distance = ratio, found[0, row]
        return _Curve(ratios, np.maximum(found[0], 1e-12 * least1), found[1])


class _Curve:
    """The least distance between sums, and the rotation that gives it, against the ratio."""

    def __init__(self, ratios: np.ndarray, apart: np.ndarray, turns: np.ndarray) -> None:
        self.ratios, self.apart, self.turns = ratios, apart, turns
        #: [k, i]: the row with the largest distance among the 2^k rows from i on.
        levels, last = [np.arange(ratios.size)], ratios.size - 1
        while (half := 1 << (len(levels) - 1)) <= last:
            later = levels[-1][np.minimum(levels[0] + half, last)]
            levels.append(self._better(levels[-1], later))
        self._levels = np.array(levels)
        #: [i]: the row from i on where the distance is largest against S2's amplitude.
        falling = (apart / ratios)[::-1]
        records = np.where(falling == np.maximum.accumulate(falling), levels[0], 0)
        self._best_from = last - np.maximum.accumulate(records)[::-1]

    def _better(self, one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.where(self.apart[other] > self.apart[one], other, one)

    def _best_within(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        level = np.log2(last - first + 1).astype(int)
        return self._better(
            self._levels[level, first], self._levels[level, last + 1 - (1 << level)]
        )

    def candidates(self, full: np.ndarray, at_d2: np.ndarray) -> np.ndarray:
        """Three rows for each channel, of which one is the best.

        Above the ratio of the full powers, S2's power is the limit, and D2's distance is fixed.
        Below it, D2's distance grows with the ratio, so bisection finds where it meets D1's.
        """
        above = np.searchsorted(self.ratios, full)
        last = np.maximum(above - 1, 0)
        low, high = np.zeros_like(last), last
        for _ in self._levels:
            middle = (low + high + 1) // 2
            d2_limits = self.ratios[middle] * at_d2 <= self.apart[self._best_within(middle, last)]
            low, high = (
                np.where(d2_limits, middle, low),
                np.where(d2_limits, high, np.maximum(middle - 1, low)),
            )
        below = [self._best_within(np.minimum(low + step, last), last) for step in (0, 1)]
        return np.array([*below, self._best_from[np.minimum(above, self.ratios.size - 1)]])


pair_of = lru_cache(maxsize=8)(Pair)


def solve(
    alphabets: tuple[qam.Alphabet, qam.Alphabet],
    sizes: dict[str, np.ndarray],
    full: tuple[np.ndarray, np.ndarray],
    criterion: str,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """w, S2's rotation, d1 and d2, from the gains' magnitudes and both users' largest scales.

    ``sizes`` lacks a link that is left out, and h21 in a downlink.
    """
    if criterion not in CRITERIA or ("h21" not in sizes and criterion != "manual"):
        own = (
            "manual or a rule in a downlink"
            if "h21" not in sizes
            else "maxmin, anyphase, manual or a rule"
        )
        raise ValueError(f"criterion {criterion} is for QAM alone; other constellations take {own}")
    pair, (w1, w2), turn = pair_of(*alphabets), full, np.zeros(full[0].shape)
    size22 = sizes.get("h22", np.inf)
    if "h21" not in sizes:
        d1, d2 = (w1 * pair.between(w2 / w1, own) for own in (0, 1))
        d1, d2 = d1 * sizes["h11"], d2 * size22
    else:
        size21 = sizes["h21"]
        if "h11" not in sizes:
            w1, d1 = 0 * w1, size21 * w2 * pair.least[1] / 2
        elif criterion == "manual":
            d1 = sizes["h11"] * w1 * pair.between(size21 * w2 / (sizes["h11"] * w1))
        else:
            found = pair.best(
                sizes["h11"] * w1, size21 * w2, size21 / size22, criterion == "anyphase"
            )
            w1, w2 = np.minimum(found.x / sizes["h11"], w1), np.minimum(found.y / size21, w2)
            turn, d1 = found.turn, found.d1
        d2 = size22 * w2 * pair.least[1] / 2
    used = [[True, True] if isinstance(a, qam.Table) else np.greater(a, 1) for a in alphabets]
    return np.array([w1, w2])[..., None] * np.array(used)[:, None], turn, d1, d2
