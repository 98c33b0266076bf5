# SPDX-License-Identifier: GPL-3.0-or-later
"""The design on each subcarrier."""

from typing import NamedTuple

import numpy as np

from ...scaling import qam
from ...scaling.design import CRITERIA
from ...scaling.problem import Problem, branch_at

#: In a null the design would turn the other user down to nothing as well. So a gain counts as at
#: least this fraction of its link's rms, and the null is left to the FEC.
_FLOOR = 0.1


def problem(
    orders: tuple[int, int], h11: np.ndarray, h21: np.ndarray, h22: np.ndarray | None
) -> Problem:
    """From gain magnitudes in units of each receiver's noise amplitude."""

    def floored(magnitudes: np.ndarray) -> np.ndarray:
        return np.maximum(magnitudes, _FLOOR * np.sqrt(np.mean(magnitudes**2)) + 1e-12)

    pam1, pam2 = (qam.pam_sizes("qam", order) for order in orders)
    return Problem(
        pam1,
        pam2,
        reach1=floored(h11) * qam.largest_scale(pam1, 1),
        reach2=floored(h21) * qam.largest_scale(pam2, 1),
        cross=np.zeros(h21.shape) if h22 is None else floored(h21) / floored(h22),
        noise_power=(1, 1),
        prefer_nested=True,
    )


class Layout(NamedTuple):
    """The shape of the sum on each subcarrier: both users' scales at D1, in units of d1.

    A layout outlives the gains that it was made for; new gains only change its size.
    """

    x: np.ndarray
    y: np.ndarray

    @classmethod
    def best(cls, given: Problem, criterion: str) -> "Layout":
        # The frame has one scale for both branches. I has the more levels, so its scale suits Q.
        share1, share2, d1 = CRITERIA[criterion](given)[0]
        x, y = share1 * given.reach1, share2 * given.reach2
        d1 = np.maximum(d1, 1e-3 * np.minimum(x, y))  # in heavy noise, "ber" may let sums collide
        return cls(x / d1, y / d1)

    def shares(self, given: Problem) -> tuple[np.ndarray, np.ndarray]:
        """w1 / W1 and w2 / W2."""
        return branch_at(given, self.x, self.y)[:2]

    def distance(self, given: Problem) -> np.ndarray:
        """The smaller of d1 and d2."""
        at_d2 = self.y / np.maximum(given.cross, 1e-30)
        return branch_at(given, self.x, self.y).d1 * np.minimum(at_d2, 1)

    def eased_towards(self, other: "Layout", given: Problem) -> "Layout":
        """Takes the other layout where the transmitters need not change at the same moment.

        That is where the sums keep most of their distance while just one of them has changed.
        """
        (old1, old2), (new1, new2) = self.shares(given), other.shares(given)
        moved1 = np.abs(new1 / old1 - 1) * self.x * (given.pam1[0] - 1)
        moved2 = np.abs(new2 / old2 - 1) * self.y * (given.pam2[0] - 1)
        return Layout(*np.where(np.maximum(moved1, moved2) < 0.3, other, self))
