# SPDX-License-Identifier: GPL-3.0-or-later
"""The criteria when one transmitter sends both users' sum, with a mean power of 1.

Both receivers see the same sum, D1 for S1's symbol and D2 for S2's. Scales are arrays whose first
axis is the user and whose last is (I, Q). The errors and rates are those of the Z-channel's D1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from . import qam, rates
from .errors import sum_errors
from .farey import extended_farey_sequence
from .lowest_ber import minimise
from .problem import distance_between_symbols

#: The work grows with at least the square of the number of sums on a branch.
_MOST_LEVELS = 1024
#: Evenly spaced ratios of the users' scales, and how many nepers they reach beyond nesting.
_EVEN_SAMPLES, _BEYOND = 48, 3.0
#: Where I and Q differ: the rounds of the search over all four scales, and its first step (nepers).
_ROUNDS, _FIRST_STEP = 24, 0.2
_CHANNELS_AT_A_TIME = 256
#: The relative gain that is worth leaving the max-min design for: above each formula's own error.
_WORTHWHILE = {"ber": 1e-9, "rate": 1e-4}


@dataclass(frozen=True)
class Downlink:
    pam1: qam.Pam
    pam2: qam.Pam
    gains: np.ndarray  #: magnitudes, by receiver and channel

    def normalised(self, w: np.ndarray) -> np.ndarray:
        total = qam.mean_power(self.pam1, w[0]) + qam.mean_power(self.pam2, w[1])
        return w / np.sqrt(total)[..., None]

    def used(self) -> np.ndarray:
        """Which user has data on which branch."""
        return np.array([self.pam1, self.pam2]) > 1

    def alike(self) -> bool:
        return self.pam1[0] == self.pam1[1] and self.pam2[0] == self.pam2[1]


def distances(link: Downlink, w: np.ndarray) -> np.ndarray:
    """At each receiver, half the least distance between sums that differ in its user's symbol."""
    pams, least = (link.pam1, link.pam2), np.full(link.gains.shape, np.inf)
    for user, axis in zip(*np.nonzero(link.used()), strict=True):
        sizes = pams[user][axis], pams[1 - user][axis]
        own, other = w[user, :, axis], w[1 - user, :, axis]
        least[user] = np.minimum(least[user], distance_between_symbols(*sizes, own, other))
    return least * link.gains


def solve(link: Downlink, criterion: str, noise_power: tuple[float, float] | None) -> np.ndarray:
    w = _maxmin(link)
    if criterion == "maxmin":
        return w
    if noise_power is None:
        raise ValueError(
            f'criterion "{criterion}" needs a noise_power (on the command line: --snr)'
        )
    if max(np.multiply(link.pam1, link.pam2)) > _MOST_LEVELS:
        raise ValueError(
            f'criterion "{criterion}" takes up to {_MOST_LEVELS} sums of levels on a branch'
        )
    gains = link.gains / np.sqrt(np.array(noise_power)[:, None] / 2)
    for first in range(0, gains.shape[1], _CHANNELS_AT_A_TIME):
        at = slice(first, first + _CHANNELS_AT_A_TIME)
        w[:, at] = _search(replace(link, gains=gains[:, at]), criterion)
    return w


def _maxmin(link: Downlink) -> np.ndarray:
    """Finds the cheapest scales for distances of 1, and turns them up to the power limit.

    Sums that differ in both symbols must be far enough apart for the weaker receiver. In every
    inner Farey interval that costs more of both users than nesting does, so two layouts remain.
    """
    own = 1 / link.gains
    both, w = own.max(axis=0), np.zeros((*own.shape, 2))
    for axis, (size1, size2) in enumerate(zip(link.pam1, link.pam2, strict=True)):
        if min(size1, size2) == 1:
            w[..., axis] = own * link.used()[:, axis, None]
            continue
        s1_inside = np.array([own[0], (size1 - 1) * own[0] + both])
        s2_inside = np.array([(size2 - 1) * own[1] + both, own[1]])
        weights = np.array([size1**2 - 1, size2**2 - 1])
        cheaper = weights @ s2_inside**2 < weights @ s1_inside**2 * (1 - 1e-12)
        w[..., axis] = np.where(cheaper, s2_inside, s1_inside)
    return link.normalised(w)


def _on_branches(link: Downlink, w: np.ndarray, each: Callable[..., np.ndarray]) -> np.ndarray:
    """Adds up each(size1, size2, S1 and S2 at D1, S1 and S2 at D2) over I and Q."""
    near, far = link.gains[..., None]
    axes = [0] if link.alike() else np.flatnonzero(link.used().any(axis=0)).tolist()
    found = [
        each(link.pam1[axis], link.pam2[axis], *(near * w[..., axis]), *(far * w[..., axis]))
        for axis in axes
    ]
    return 2 * found[0] if link.alike() else np.sum(found, axis=0)


def _mean_ber(link: Downlink, w: np.ndarray) -> np.ndarray:
    def each(size1: int, size2: int, *scales: np.ndarray) -> np.ndarray:
        of_s1 = sum_errors(size1, size2, *scales[:2])[0] / qam.bits(link.pam1)
        return (of_s1 + sum_errors(size1, size2, *scales[2:])[1] / qam.bits(link.pam2)) / 2

    return _on_branches(link, w, each)


def _minus_code_rate(link: Downlink, w: np.ndarray) -> np.ndarray:
    s1, s2, s1_alone, _, at_d2 = _on_branches(link, w, rates.on_downlink_branch)
    bits1, bits2 = qam.bits(link.pam1), qam.bits(link.pam2)
    at_d1 = np.maximum(s1 / bits1, np.minimum(s2 / bits2, s1_alone / bits1))
    return -np.minimum(at_d1, at_d2 / bits2)


def _search(link: Downlink, criterion: str) -> np.ndarray:
    """The gains are in standard deviations of the noise. Scales gain an axis of candidates."""
    cost = _mean_ber if criterion == "ber" else _minus_code_rate
    start = _maxmin(link)[:, :, None]
    one_scale = np.broadcast_to(link.used()[:, None, None], start.shape).astype(float)
    found = _best_split(link, cost, one_scale, criterion)
    if not link.alike():
        found = _polished(link, cost, np.concatenate([found, start], axis=2))
    before = cost(link, start)
    gained = cost(link, found) < before - _WORTHWHILE[criterion] * np.abs(before)
    return np.where(gained[..., None], found, start)[:, :, 0]


Cost = Callable[[Downlink, np.ndarray], np.ndarray]


def _best_split(link: Downlink, cost: Cost, shape: np.ndarray, criterion: str) -> np.ndarray:
    def scales(log_ratio: np.ndarray) -> np.ndarray:
        return link.normalised(shape * np.exp([-log_ratio / 2, log_ratio / 2])[..., None])

    size1, size2 = max(*link.pam1, 2), max(*link.pam2, 2)
    n, m = np.transpose(extended_farey_sequence(size1 - 1, size2 - 1))
    ratios = [(n[:-1] + n[1:]) / (m[:-1] + m[1:])]
    if criterion == "ber":  # It jumps where two sums swap places, so both sides need a look.
        ratios += [n[1:-1] / m[1:-1] * side for side in (0.9999, 1.0001)]
    lean = np.log(link.gains[0] / link.gains[1])
    low = np.minimum(lean, 0) - np.log(size2) - _BEYOND
    high = np.maximum(lean, 0) + np.log(size1) + _BEYOND
    even = np.linspace(low, high, _EVEN_SAMPLES, axis=1)
    grid = np.hstack([even, np.tile(np.log(np.concatenate(ratios)), (len(even), 1))])
    return scales(minimise(lambda logs: cost(link, scales(logs)), np.sort(grid, axis=1))[0])


def _polished(link: Downlink, cost: Cost, starts: np.ndarray) -> np.ndarray:
    """A pattern search from each start. Returns each channel's best."""
    moves = np.array([(0, *move) for move in product((0, -1, 1), repeat=3)])
    moves = moves.reshape(-1, 2, 2).transpose(1, 0, 2)[:, None]

    def best_of(candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        winner = np.argmin(cost(link, candidates), axis=1)[:, None, None]
        return np.take_along_axis(candidates, winner[None], axis=2), winner

    ends = []
    for w in np.split(starts, starts.shape[2], axis=2):
        step = np.full((w.shape[1], 1, 1), _FIRST_STEP)
        for _ in range(_ROUNDS):
            w, winner = best_of(link.normalised(w * np.exp(step * moves)))
            step = np.where(winner == 0, step / 2, step)
        ends.append(w)
    return best_of(np.concatenate(ends, axis=2))[0]
