# SPDX-License-Identifier: GPL-3.0-or-later
"""The exact BER of a design."""

from typing import Any

import numpy as np

from .. import arguments
from ..blocks.farey_design import current_design, farey_design
from ..scaling import qam
from ..scaling.design import Design
from ..scaling.errors import pam_errors, sum_errors
from ..streams import streams_of


def exact_ber(design: Design | farey_design, noise_power: Any) -> dict[str, Any]:
    """The BER of "s1_d1", "s2_d1" and "s2_d2" under ML detection, in closed form.

    It assumes that the true gains are the design's, so that the pre-rotations line the users up at
    D1, and that the receivers know them. That holds for criterion "anyphase" too: at another phase
    between the users, D1's BER differs. A stream that the design leaves out has no entry:
    a downlink has "s1_d1" and "s2_d2", each decided from the sum.

    Args:
        design: from `design` or `farey_design`; for arrays of channels the results are arrays.
        noise_power: E|n|^2; one number, or a pair for (D1, D2).
    """
    design = current_design(design)
    if design._has_points:
        raise ValueError(
            "exact_ber has a closed form for QAM alone; use ber_sweep for other points"
        )
    # The floor stands for no noise: every tail underflows to 0.
    noise = np.maximum(arguments.noise_powers(noise_power, allow_zero=True), 1e-200)
    sigma1, sigma2 = np.sqrt(noise / 2)
    h11, h21, h22 = (
        np.abs(0 if h is None else h)[..., None] for h in (design.h11, design.h21, design.h22)
    )
    pam1 = (1, 1) if design.h11 is None else design.qam1
    ber = aligned_ber(
        pam1,
        design.qam2,
        h11 * design.w1 / sigma1,
        h21 * design.w2 / sigma1,
        h22 * design.w2 / sigma2,
    )
    if design.topology == "downlink":  # D2 faces the same sum as D1 does
        of_s1, of_s2 = h22 * design.w1 / sigma2, h22 * design.w2 / sigma2
        ber["s2_d2"] = aligned_ber(pam1, design.qam2, of_s1, of_s2, of_s2)["s2_d1"]
    return {name: ber[name] if ber[name].ndim else float(ber[name]) for name in streams_of(design)}


def aligned_ber(
    pam1: qam.Pam, pam2: qam.Pam, s1_d1: np.ndarray, s2_d1: np.ndarray, s2_d2: np.ndarray
) -> dict[str, np.ndarray]:
    """From each stream's received scale in noise standard deviations, with a last axis (I, Q)."""

    def on_axis(axis: int) -> np.ndarray:
        if pam1[axis] * pam2[axis] == 1:
            return np.zeros((3, *s2_d1.shape[:-1]))
        at_d1 = sum_errors(pam1[axis], pam2[axis], s1_d1[..., axis], s2_d1[..., axis])
        return np.array([*at_d1, pam_errors(pam2[axis], s2_d2[..., axis])])

    alike = (pam1[0], pam2[0]) == (pam1[1], pam2[1]) and all(
        np.array_equal(scale[..., 0], scale[..., 1]) for scale in (s1_d1, s2_d1, s2_d2)
    )
    errors = 2 * on_axis(0) if alike else on_axis(0) + on_axis(1)
    bits1, bits2 = max(qam.bits(pam1), 1), qam.bits(pam2)
    return {"s1_d1": errors[0] / bits1, "s2_d1": errors[1] / bits2, "s2_d2": errors[2] / bits2}
