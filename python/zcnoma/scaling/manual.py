# SPDX-License-Identifier: GPL-3.0-or-later
"""No optimisation: each user sends exactly the power that it is given."""

import numpy as np

from .problem import Branch, Problem, half_distance


def solve(problem: Problem) -> list[Branch]:
    ones = np.ones_like(problem.cross)
    return [
        Branch(
            ones * (size1 > 1),
            ones * (size2 > 1),
            half_distance(size1, size2, problem.reach1, problem.reach2),
        )
        for size1, size2 in problem.axes()
    ]
