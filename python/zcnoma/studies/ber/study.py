# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a BER study."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import arguments
from ...blocks.channel import checked_variances
from ...scaling import qam
from ...scaling.design import CRITERIA
from ...topology import Topology, named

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
    topology: str = "z"  #: it has a variance or a gain for each of its links

    @property
    def layout(self) -> Topology:
        return named(self.topology)

    def checked(self) -> "Study":
        """The same study with every argument checked and in its standard form."""
        variances, gains = self.variances, self.gains
        links = self.layout.gains
        if gains is None:
            variances = (1.0,) * len(links) if variances is None else variances
            variances = tuple(checked_variances(variances, self.layout))
        elif variances is not None:
            raise ValueError("give variances for fading or gains for a fixed channel, not both")
        elif not isinstance(gains, tuple | list | np.ndarray) or len(gains) != len(links):
            raise ValueError(f"gains must be {self.layout.one_for_each_gain()}")
        else:
            gains = tuple(map(arguments.gain, links, gains))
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
            topology=self.topology,
        )

    def as_json(self) -> dict[str, Any]:
        fields = dataclasses.asdict(self)
        fields["gains"] = self.gains and [[h.real, h.imag] for h in self.gains]
        if self.topology == "z":  # as in the studies that were stored before there were others
            del fields["topology"]
        return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}

    def design_arguments(self, noise_power: float) -> dict[str, Any]:
        names = ("qam1", "qam2", "p1", "p2", "criterion", "power", "topology")
        return {name: getattr(self, name) for name in names} | {"noise_power": noise_power}

    def steady_gains(self) -> list[Any]:
        """h11, h21 and h22 before any fading; None for one that the topology lacks."""
        return self.layout.with_all_gains(self.gains or [1] * len(self.layout.gains))

    def full_scales(self) -> tuple[float, float]:
        """W1 and W2."""
        return (
            qam.largest_scale(self.qam1, self.p1, self.power),
            qam.largest_scale(self.qam2, self.p2, self.power),
        )
