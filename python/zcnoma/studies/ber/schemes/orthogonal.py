# SPDX-License-Identifier: GPL-3.0-or-later
"""Time and frequency sharing: half the channel each, at the square of the QAM order."""

from typing import Any

import numpy as np

from ....blocks.farey_design import farey_design
from ....scaling import qam
from ....scaling.errors import pam_errors
from ....streams import SENDER
from ...channels.fading import RAYLEIGH
from .base import Scheme

#: Between a downlink's two halves. The even division comes first, to win a tie.
_RATIOS_DB = np.append(0, np.linspace(-50, 50, 2001))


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
        senders = dict(enumerate(zip(study.orders(), (power1, power2), strict=True), 1))
        rates = []
        for link, stream in enumerate(study.layout.streams):
            size, limit = senders[SENDER[stream]]  # the levels on each axis of the squared order
            scale = qam.largest_scale((size, size), limit, study.power)
            rates.append(self._errors(link, size, scale) / qam.bits(size))
        return np.array(rates)

    def _errors(self, link: int, size: int, scale: Any) -> Any:
        study, sigma = self.study, np.sqrt(self.noise_power / 2)
        if study.draws:
            return pam_errors(size, np.abs(study.draws.gains[link]) * scale / sigma).mean()
        if study.variances:
            amplitude = np.sqrt(study.variances[link]) * scale / sigma
            return pam_errors(size, amplitude, study.fading.mean_tail)
        return pam_errors(size, np.abs(study.gains or ())[link] * scale / sigma)

    def design_block(self) -> farey_design:
        # A byte cannot hold 4096-QAM, but its two branches are alike. So S1 sends one branch on I
        # and S2 one on Q, where they do not meet.
        study, (h11, h21, h22) = self.study, self.study.steady_gains()
        sizes = (study.orders()[0], 1), (1, study.orders()[1])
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
        if self.study.draws or self.study.fading != RAYLEIGH:
            # Each try is costly here. The BER has one dip, so a bisection on its slope finds it.
            low, high = 1, len(_RATIOS_DB) - 1
            while low < high:
                middle = (low + high) // 2
                here, next_up = (self._with_powers(*powers[:, middle + k]).sum() for k in (0, 1))
                # Where both are 0, it is best to stay near the even division.
                falls = next_up < here or (next_up == here and _RATIOS_DB[middle] < 0)
                low, high = (middle + 1, high) if falls else (low, middle)
            return powers[0, low], powers[1, low]
        power1, power2 = powers[:, np.argmin(self._with_powers(*powers).sum(axis=0))]
        return power1, power2
