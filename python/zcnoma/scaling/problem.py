# SPDX-License-Identifier: GPL-3.0-or-later
"""What a design criterion is given, and what it returns."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .qam import Pam


@dataclass(frozen=True)
class Problem:
    """A batch of channels after pre-rotation. The arrays are one-dimensional and equally long."""

    pam1: Pam  #: (1, 1) without S1
    pam2: Pam
    reach1: np.ndarray  #: |h11| W1: S1's scale at D1 at full power
    reach2: np.ndarray  #: |h21| W2
    cross: np.ndarray  #: |h21| / |h22|; 0 without D2
    noise_power: tuple[float, float] | None
    #: Whether a tie goes to the nested sum, which tolerates wrong gains best.
    prefer_nested: bool = False

    def part(self, at: slice) -> "Problem":
        return replace(self, reach1=self.reach1[at], reach2=self.reach2[at], cross=self.cross[at])

    def axes(self) -> list[tuple[int, int]]:
        """The two users' PAM sizes on I, and on Q."""
        return list(zip(self.pam1, self.pam2, strict=True))


class Branch(NamedTuple):
    """The solution on I or Q."""

    share1: np.ndarray  #: w1 / W1
    share2: np.ndarray  #: w2 / W2
    d1: np.ndarray  #: infinite on a branch without data


def branch_at(problem: Problem, x: np.ndarray, y: np.ndarray) -> Branch:
    """The largest scaling whose amplitudes at D1 are x and y times d1."""
    limit1, limit2 = problem.reach1 / x, problem.reach2 / y
    d1 = np.minimum(limit1, limit2)
    return Branch(d1 / limit1, d1 / limit2, d1)


def unshared_branch(problem: Problem, size1: int, size2: int) -> Branch:
    """A branch that at most one user sends on: at full power."""
    ones = np.ones_like(problem.cross)
    d1 = problem.reach1 if size1 > 1 else problem.reach2 if size2 > 1 else np.inf * ones
    return Branch(ones * (size1 > 1), ones * (size2 > 1), d1)


def distance_between_symbols(
    size: int, other_size: int, scale: np.ndarray, other_scale: np.ndarray
) -> np.ndarray:
    """Half the least distance between sums that differ in one user's level."""
    least = np.full_like(scale, np.inf)
    if other_size == 1:
        return scale if size > 1 else least
    for steps in range(1, size):
        nearest = np.minimum(np.round(scale * steps / other_scale), other_size - 1)
        least = np.minimum(least, np.abs(scale * steps - other_scale * nearest))
    return least


def half_distance(size1: int, size2: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Half the least distance between any two sums, at the scales x and y."""
    of_s2 = distance_between_symbols(size2, size1, y, x)
    return np.minimum(x, of_s2) if size1 > 1 else of_s2
