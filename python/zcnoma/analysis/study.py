# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a BER study."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import arguments
from ..blocks.channel import checked_variances
from ..scaling import qam
from ..scaling.design import CRITERIA

MODES = ("exact", "blocks")


@dataclass(frozen=True)
class Study:
    """All that a point's result depends on, besides its scheme and SNR."""

    qam1: qam.Pam
    qam2: qam.Pam
    variances: tuple[float, ...] | None  #: Rayleigh fading, or else
    gains: tuple[complex, ...] | None  #: a fixed channel
    p1: float
    p2: float
    criterion: str
    power: str
    mode: str
    precision: float
    max_trials: int
    seed: int

    def checked(self) -> "Study":
        """The same study with every argument checked and in its standard form."""
        variances, gains = self.variances, self.gains
        if gains is None:
            variances = tuple(checked_variances((1, 1, 1) if variances is None else variances))
        elif variances is not None:
            raise ValueError("give variances for fading or gains for a fixed channel, not both")
        elif not isinstance(gains, tuple | list | np.ndarray) or len(gains) != 3:
            raise ValueError("gains must be three numbers: h11, h21 and h22")
        else:
            gains = tuple(map(arguments.gain, ("h11", "h21", "h22"), gains))
        return Study(
            qam1=qam.pam_sizes("qam1", self.qam1),
            qam2=qam.pam_sizes("qam2", self.qam2),
            variances=variances,
            gains=gains,
            p1=arguments.positive("p1", self.p1),
            p2=arguments.positive("p2", self.p2),
            criterion=arguments.choice("criterion", self.criterion, CRITERIA),
            power=arguments.choice("power", self.power, qam.POWER_LIMITS),
            mode=arguments.choice("mode", self.mode, MODES),
            precision=arguments.real("precision", self.precision, 0.001, 0.5),
            max_trials=arguments.integer("max_trials", self.max_trials, 1000, 10**10),
            seed=arguments.integer("seed", self.seed, 0, 2**63 - 1),
        )

    def as_json(self) -> dict[str, Any]:
        fields = dataclasses.asdict(self)
        fields["gains"] = self.gains and [[h.real, h.imag] for h in self.gains]
        return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}

    def design_arguments(self, noise_power: float) -> dict[str, Any]:
        names = ("qam1", "qam2", "p1", "p2", "criterion", "power")
        return {name: getattr(self, name) for name in names} | {"noise_power": noise_power}

    def full_scales(self) -> tuple[float, float]:
        """W1 and W2."""
        return (
            qam.largest_scale(self.qam1, self.p1, self.power),
            qam.largest_scale(self.qam2, self.p2, self.power),
        )
