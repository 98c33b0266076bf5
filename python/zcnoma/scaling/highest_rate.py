# SPDX-License-Identifier: GPL-3.0-or-later
"""The highest code rate that both users can have, when D1 decodes one, cancels it, then the other.

More power for both users never lowers a rate, so on each branch one of them is at its limit. That
leaves the ratio of the amplitudes at D1, on I and on Q. A codeword spans both branches, so their
rates add: the search compares all pairs of sampled ratios, and samples more around the best.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from . import maxmin, qam
from .farey import extended_farey_sequence
from .problem import Branch, Problem
from .rates import on_branch

#: The work grows with the square of the number of sums on a branch.
_MOST_LEVELS = 1024
#: Half a distance of this many standard deviations costs under 0.0005 bit.
_ERROR_FREE = 4.0
#: The spacing of the first samples, in nepers: where sums can collide, and beyond.
_STEP, _TAIL_STEP = 0.1, 0.4
#: Below this code rate, rounding decides more than the signal does.
_LOWEST_RATE = 1e-8
#: How many peaks are refined in each decoding order, and how far below the best they may lie.
_PEAKS_REFINED, _WITHIN_REACH = 2, 0.1
_REFINEMENTS = 4  # each shrinks the spacing by 3
#: The relative gain in rate that is worth scaling I and Q differently when their sizes are alike.
_WORTH_TWO_SCALES = 0.005
#: Beside the worst stream's rate, the weights of what breaks ties: the worse stream at D1, and
#: the distance and the power, which still tell designs apart when D1's rates are full.
_WEIGHT_D1, _WEIGHT_DISTANCE, _WEIGHT_POWER = 2e-3, 1e-5, 1e-6


def solve(problem: Problem) -> list[Branch]:
    if problem.noise_power is None:
        raise ValueError('criterion "rate" needs a noise_power (on the command line: --snr)')
    if any(min(sizes) > 1 and sizes[0] * sizes[1] > _MOST_LEVELS for sizes in problem.axes()):
        raise ValueError(f'criterion "rate" takes up to {_MOST_LEVELS} sums of levels on a branch')
    sigma1, sigma2 = np.sqrt(np.array(problem.noise_power) / 2)
    # From here on, both receivers' noise has a standard deviation of 1.
    scaled = replace(
        problem,
        reach1=problem.reach1 / sigma1,
        reach2=problem.reach2 / sigma1,
        cross=problem.cross * (sigma2 / sigma1),
        prefer_nested=True,
    )
    # Where the max-min design leaves no errors, all rates are full and it has the most to spare.
    found = np.array(maxmin.solve(scaled))
    if any(min(sizes) > 1 for sizes in problem.axes()):
        used = [found[axis, 1] for axis in (0, 1) if problem.pam2[axis] > 1]
        weak_at_d2 = np.min(used, axis=0) * scaled.reach2 < _ERROR_FREE * scaled.cross
        for k in np.flatnonzero(weak_at_d2 | (found[:, 2].min(axis=0) < _ERROR_FREE)):
            found[..., k] = _search(scaled.part(slice(k, k + 1)))
    return [Branch(share1, share2, d1 * sigma1) for share1, share2, d1 in found]


class _Samples:
    """The ratios tried on a branch, ascending, and what each gives."""

    def __init__(self, problem: Problem, size1: int, size2: int) -> None:
        self._sizes = size1, size2
        self._a, self._b, self._cross = problem.reach1[0], problem.reach2[0], problem.cross[0]
        self._bits = qam.bits(problem.pam1), qam.bits(problem.pam2)
        self._shared = min(size1, size2) > 1
        self.logs = np.empty(0)  #: of |h21| w2 / (|h11| w1)
        #: What the branch adds to the code rate of each of `rates.STREAMS`.
        self.rates = np.empty((5, 0))
        self.extra = np.empty(0)  #: what breaks ties
        full = np.log(self._b / self._a)
        if self._shared:
            # At these ratios one user is at its limit, and the other at the noise or far below it.
            low = min(-np.log(size2), max(full, -np.log(self._a))) - 3
            high = max(np.log(size1), min(full, np.log(self._b))) + 3
            self._add(np.append(_first_samples(size1, size2, low, high), full))
        else:
            self._add(np.array([full]))

    def refine(self, around: list[int]) -> None:
        if self._shared:
            at = np.array(around)
            sides = self.logs[np.clip([at - 1, at + 1], 0, len(self.logs) - 1)]
            self._add(self.logs[at] + np.multiply.outer([1 / 3, 2 / 3], sides - self.logs[at]))

    def branch(self, logs: np.ndarray) -> Branch:
        size1, size2 = self._sizes
        ratio = np.exp(logs)
        cut = logs - np.log(self._b / self._a)
        share1, share2 = np.exp(np.minimum([-cut, cut], 0))
        x, y = share1 * self._a, share2 * self._b
        if not self._shared:
            d1 = x if size1 > 1 else y if size2 > 1 else np.inf * x
            return Branch(share1 * (size1 > 1), share2 * (size2 > 1), d1)
        steps = np.outer(ratio, np.arange(1, size2))
        gaps = np.abs(np.minimum(np.round(steps), size1 - 1) - steps)
        return Branch(share1, share2, x * np.minimum(gaps.min(axis=1), 1))

    def _add(self, logs: np.ndarray) -> None:
        (size1, size2), (bits1, bits2) = self._sizes, self._bits
        # A ratio that was there twice would hide a neighbour from `refine`.
        logs = np.sort(logs, axis=None)
        logs = logs[np.diff(logs, prepend=-np.inf) > 1e-9]
        logs = logs[np.all(np.abs(logs[:, None] - self.logs) > 1e-9, axis=1)]
        share1, share2, d1 = self.branch(logs)
        x, y = share1 * self._a, share2 * self._b
        at_d2 = y / self._cross if self._cross else np.full_like(y, np.inf)
        rates = on_branch(size1, size2, x, y, at_d2)
        rates /= np.array([bits1, bits2, bits1, bits2, bits2])[:, None]
        extra = np.zeros(len(logs))
        if self._shared:
            extra = _WEIGHT_DISTANCE * np.log1p(d1) + _WEIGHT_POWER * np.log(share1 * share2)
        order = np.argsort(np.append(self.logs, logs))
        self.logs = np.append(self.logs, logs)[order]
        self.rates = np.hstack([self.rates, rates])[:, order]
        self.extra = np.append(self.extra, extra)[order]


@cache
def _peaks(size1: int, size2: int) -> np.ndarray:
    """Where sums can collide: an even grid, and the ratios that keep the sums furthest apart."""
    n, m = np.transpose(extended_farey_sequence(size1 - 1, size2 - 1))
    n, m = n[:-1] + n[1:], m[:-1] + m[1:]
    return np.append(np.log(n / m), np.arange(-np.log(size2), np.log(size1), _STEP))


def _first_samples(size1: int, size2: int, low: float, high: float) -> np.ndarray:
    below = np.arange(-np.log(size2), low - _TAIL_STEP, -_TAIL_STEP)
    above = np.arange(np.log(size1), high + _TAIL_STEP, _TAIL_STEP)
    return np.concatenate([below, _peaks(size1, size2), above])


def _scores(on_i: _Samples, on_q: _Samples) -> np.ndarray:
    """About the logarithm of the common code rate, by decoding order, ratio on I and ratio on Q."""
    rates = on_i.rates[:, :, None] + on_q.rates[:, None]
    np.maximum(rates, _LOWEST_RATE, out=rates)
    at_d1 = np.log(np.minimum(rates[:2], rates[3:1:-1]))
    extra = on_i.extra[:, None] + on_q.extra
    return np.minimum(at_d1, np.log(rates[4])) + _WEIGHT_D1 * at_d1 + extra


def _highest_peaks(profiles: np.ndarray) -> list[int]:
    """The places of each row's highest peaks, unless they are far below the best of all."""
    peak = profiles > profiles.max() - _WITHIN_REACH
    peak[:, 1:] &= profiles[:, 1:] >= profiles[:, :-1]
    peak[:, :-1] &= profiles[:, :-1] >= profiles[:, 1:]
    ranked = np.argsort(np.where(peak, -profiles, np.inf), kind="stable")[:, :_PEAKS_REFINED]
    return ranked[np.take_along_axis(peak, ranked, axis=1)].tolist()


def _search(problem: Problem) -> np.ndarray:
    """The shares and d1 on each branch, for one channel."""
    samples = {sizes: _Samples(problem, *sizes) for sizes in set(problem.axes())}
    on_i, on_q = (samples[sizes] for sizes in problem.axes())
    for _ in range(_REFINEMENTS):
        scores = _scores(on_i, on_q)
        around = _highest_peaks(scores.max(axis=2))
        if on_i is on_q:
            around += _highest_peaks(scores.diagonal(axis1=1, axis2=2))
        else:
            on_q.refine(_highest_peaks(scores.max(axis=1)))
        on_i.refine(around)
    scores = _scores(on_i, on_q).max(axis=0)
    i, q = divmod(int(np.argmax(scores)), scores.shape[1])
    if on_i is on_q and scores.diagonal().max() > scores.max() - _WORTH_TWO_SCALES:
        i = q = int(np.argmax(scores.diagonal()))
    return np.array([on_i.branch(on_i.logs[[i]]), on_q.branch(on_q.logs[[q]])])[..., 0]
