# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and frequency sharing: half the channel each, at the square of the QAM order."""

import math
from typing import Any

import numpy as np

from ....blocks.farey_design import farey_design
from ....scaling import qam
from ....scaling.errors import pam_errors, tail
from ....streams import SENDER
from .base import Scheme

#: Between a downlink's two halves. The even division comes first, to win a tie.
_RATIOS_DB = np.append(0, np.linspace(-50, 50, 2001))


def _rayleigh_tail(x: np.ndarray) -> np.ndarray:
    """The mean of Q(|h| x) over h ~ CN(0, 1), in a form that keeps small values precise."""
    return 1 / (2 + x**2 + x * np.sqrt(2 + x**2))


class Tdma(Scheme):
    """As in the paper, a transmitter keeps its power limit during its own slot."""

    label = "TDMA"

    def slot_powers(self) -> tuple[float, float]:
        """Each user's, while it is that user's turn."""
        return (1, 1) if self.study.layout.shared_power else (self.study.p1, self.study.p2)

    def closed_form(self) -> np.ndarray:
        return self._with_powers(*self.slot_powers())

    def _with_powers(self, power1: Any, power2: Any) -> np.ndarray:
        study = self.study
        if study.gains is None:
            strengths, beyond = np.sqrt(np.array(study.variances)), _rayleigh_tail
        else:
            strengths, beyond = np.abs(study.gains), tail
        senders = {1: (study.qam1, power1), 2: (study.qam2, power2)}
        rates = []
        for strength, stream in zip(strengths, study.layout.streams, strict=True):
            pam, limit = senders[SENDER[stream]]
            size = math.prod(pam)  # levels on each axis of the squared order
            scale = qam.largest_scale((size, size), limit, study.power)
            amplitude = strength * scale / np.sqrt(self.noise_power / 2)
            rates.append(pam_errors(size, amplitude, beyond) / qam.bits(size))
        return np.array(rates)

    def design_block(self) -> farey_design:
        # A byte cannot hold 4096-QAM, but its two branches are alike. So S1 sends one branch on I
        # and S2 one on Q, where they do not meet.
        study, (h11, h21, h22) = self.study, self.study.steady_gains()
        sizes = (math.prod(study.qam1), 1), (1, math.prod(study.qam2))
        p1, p2 = (power / 2 for power in self.slot_powers())
        return farey_design(
            h11, h21, h22, *sizes, p1, p2, "manual", study.power, topology=study.topology
        )


class Fdma(Tdma):
    """Half the band holds half the noise. So does TDMA with the idle slot's power spent.

    A downlink has no idle slot, but may divide its power between the halves as suits it best.
    """

    label = "FDMA"

    def slot_powers(self) -> tuple[float, float]:
        if not self.study.layout.shared_power:
            return 2 * self.study.p1, 2 * self.study.p2
        powers = 2 / (1 + 10 ** (np.array([_RATIOS_DB, -_RATIOS_DB]) / 10))
        power1, power2 = powers[:, np.argmin(self._with_powers(*powers).sum(axis=0))]
        return power1, power2
