# SPDX-License-Identifier: GPL-3.0-or-later
"""The lowest mean exact BER of the decoded streams, with the users' phases aligned.

I and Q add their errors independently. On each, one user is at its power limit, which leaves one
unknown: the ratio of the amplitudes at D1. The BER has a dip in every Farey interval, so the search
samples all of them and then narrows down the best few.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from . import maxmin, qam
from .errors import pam_errors, sum_errors
from .farey import extended_farey_sequence
from .problem import Branch, Problem, half_distance

#: The work grows with the cube of the number of sums on a branch.
_MOST_LEVELS = 1024
_DIPS_REFINED = 3
_REFINEMENTS = 14  # each shrinks the bracket by about 0.6
_SAMPLES_AT_A_TIME = 1 << 18

Cost = Callable[[np.ndarray], np.ndarray]


def solve(problem: Problem) -> list[Branch]:
    if problem.noise_power is None:
        raise ValueError('criterion "ber" needs a noise_power (on the command line: --snr)')
    solved = {sizes: _solve_branch(problem, *sizes) for sizes in set(problem.axes())}
    return [solved[sizes] for sizes in problem.axes()]


def _solve_branch(problem: Problem, size1: int, size2: int) -> Branch:
    if size1 * size2 > _MOST_LEVELS:
        raise ValueError(f'criterion "ber" takes up to {_MOST_LEVELS} sums of levels on a branch')
    if size1 == 1 or size2 == 1:
        return maxmin.solve_branch(problem, size1, size2)
    step = max(1, _SAMPLES_AT_A_TIME // (3 * size1 * size2 + 30))
    parts = [
        _search(problem.part(slice(first, first + step)), size1, size2)
        for first in range(0, problem.cross.size, step)
    ]
    return Branch(*np.concatenate(parts, axis=1))


def _search(problem: Problem, size1: int, size2: int) -> Branch:
    assert problem.noise_power is not None
    sigma1, sigma2 = np.sqrt(np.array(problem.noise_power) / 2)
    a, b, r = problem.reach1[:, None], problem.reach2[:, None], problem.cross[:, None]

    def amplitudes(log_ratio: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ratio = np.exp(log_ratio)
        return np.minimum(a, b / ratio), np.minimum(b, a * ratio)

    def cost(log_ratio: np.ndarray) -> np.ndarray:
        x, y = amplitudes(log_ratio)
        of_s1, of_s2 = sum_errors(size1, size2, x / sigma1, y / sigma1)
        if r.any():
            of_s2 += pam_errors(size2, y / r / sigma2)
        return of_s1 / qam.bits(problem.pam1) + of_s2 / qam.bits(problem.pam2)

    start = maxmin.solve_branch(problem, size1, size2)
    fallback = np.log(start.share2[:, None] * b / (start.share1[:, None] * a))
    grid = np.hstack([_samples(size1, size2, b / a, r * sigma2 / sigma1), fallback])
    found, lowest = minimise(cost, np.sort(grid, axis=1))
    # Where nothing is gained, as when both rates underflow, the max-min design stays.
    gained = (lowest < cost(fallback) * (1 - 1e-9))[:, 0]
    x, y = amplitudes(found)
    better = Branch((x / a)[:, 0], (y / b)[:, 0], half_distance(size1, size2, x, y)[:, 0])
    return Branch(*np.where(gained, better, start))


def _samples(size1: int, size2: int, full_power: np.ndarray, r: np.ndarray) -> np.ndarray:
    """Logarithms of ratios:  each interval's ends, mediant and max-min optimum, and both tails."""
    fractions = extended_farey_sequence(size1 - 1, size2 - 1)
    n0, m0, n, m = np.transpose([(*lower, *upper) for lower, upper in pairwise(fractions)])
    inside = np.where(r > n0 + n, r * n / (m * r + 1), (n0 + n) / (m0 + m))
    # At a fraction two sums swap places and the BER jumps, so both sides need a look.
    ends = n[:-1] / m[:-1]
    fixed = np.tile([*(ends * 0.9999), *(ends * 1.0001), *((n0 + n) / (m0 + m))], (len(r), 1))
    below = np.geomspace(np.minimum(full_power, 1 / size2) / 30, 1 / size2, 10, axis=1)
    above = np.geomspace(size1, np.maximum(full_power, size1) * 30, 10, axis=1)
    return np.log(np.hstack([inside, fixed, below[..., 0], above[..., 0], full_power]))


def minimise(cost: Cost, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Golden-section search in each row's deepest dips. Returns the best point and its cost."""

    def pick(array: np.ndarray, index: np.ndarray) -> np.ndarray:
        return np.take_along_axis(array, np.clip(index, 0, array.shape[1] - 1), axis=1)

    # A ratio that is on the grid twice would pass for a dip, so the copy moves past the end.
    repeated = np.diff(grid, prepend=-np.inf) < 1e-6
    grid = np.sort(np.where(repeated, grid[:, -1:] + np.cumsum(repeated, axis=1) / 4, grid))
    values = cost(grid)
    around = np.pad(values, ((0, 0), (1, 1)), constant_values=np.inf)
    is_dip = (values <= around[:, :-2]) & (values <= around[:, 2:])
    dips = np.argsort(np.where(is_dip, values, values + 8), axis=1)[:, :_DIPS_REFINED]
    best, lowest = pick(grid, dips), pick(values, dips)
    low, high = pick(grid, dips - 1), pick(grid, dips + 1)
    for _ in range(_REFINEMENTS):
        upward = high - best > best - low
        trial = best + 0.382 * (np.where(upward, high, low) - best)
        value = cost(trial)
        wins = value < lowest
        loser = np.where(wins, best, trial)
        low, high = np.where(wins == upward, loser, low), np.where(wins != upward, loser, high)
        best, lowest = np.where(wins, trial, best), np.minimum(value, lowest)
    winner = np.argmin(lowest, axis=1)[:, None]
    return pick(best, winner), pick(lowest, winner)
