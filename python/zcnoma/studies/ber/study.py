# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a BER study."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import arguments
from ...blocks.channel import checked_variances
from ...scaling import qam
from ...scaling.design import checked_criterion
from ...topology import Topology, named
from .. import constellations
from ..channels.draws import Draws
from ..channels.fading import RAYLEIGH, Fading

MODES = ("exact", "blocks")


@dataclass(frozen=True)
class Study:
    """All that a point's result depends on, besides its scheme and SNR."""

    qam1: Any  #: a `qam.Alphabet`
    qam2: Any
    variances: tuple[float, ...] | None  #: of the fading, or else
    gains: tuple[complex, ...] | None  #: a fixed channel, or else `draws`
    p1: float
    p2: float
    criterion: Any  #: a name or a `Rule`
    power: str
    mode: str
    precision: float
    max_trials: int
    seed: int
    topology: str = "z"  #: it has a variance or a gain for each of its links
    fading: Fading = RAYLEIGH
    draws: Draws | None = None
    csi_error_db: float | None = None

    @property
    def layout(self) -> Topology:
        return named(self.topology)

    @property
    def csi_error(self) -> float | None:
        """The variance of the error in a gain that a transmitter knows, over its mean power."""
        return None if self.csi_error_db is None else 10 ** (self.csi_error_db / 10)

    @property
    def misaligned(self) -> bool:
        """Whether pre-rotation fails to line the users up. A downlink needs none."""
        return self.csi_error_db is not None and not self.layout.shared_power

    @property
    def all_qam(self) -> bool:
        return isinstance(self.qam1, tuple) and isinstance(self.qam2, tuple)

    def orders(self) -> tuple[int, int]:
        return qam.order(self.qam1), qam.order(self.qam2)

    def checked(self) -> "Study":
        """The same study with every argument checked and in its standard form."""
        variances, gains = self.variances, self.gains
        links = self.layout.gains
        draws = None if self.draws is None else Draws.of(self.draws, self.layout)
        if draws:
            if variances is not None or gains is not None:
                raise ValueError("channels holds the gains, so give no variances or fixed gains")
        elif gains is None:
            variances = (1.0,) * len(links) if variances is None else variances
            variances = tuple(checked_variances(variances, self.layout))
        elif variances is not None:
            raise ValueError("give variances for fading or gains for a fixed channel, not both")
        elif not isinstance(gains, tuple | list | np.ndarray) or len(gains) != len(links):
            raise ValueError(f"gains must be {self.layout.one_for_each_gain()}")
        else:
            gains = tuple(map(arguments.gain, links, gains))
        error_db = self.csi_error_db
        if error_db is not None and arguments.numbers("csi_error_db", error_db).tolist() == -np.inf:
            error_db = None
        if error_db is not None:
            error_db = arguments.real("csi_error_db", error_db, -100, 20)
        if self.mode == "blocks" and (draws or self.fading != RAYLEIGH or error_db is not None):
            raise ValueError(
                "mode blocks has the channel block's fixed gains or Rayleigh fading, which the "
                "transmitters know exactly; use mode exact for other channels and for a CSI error"
            )
        return replace(
            self,
            qam1=qam.alphabet("qam1", self.qam1),
            qam2=qam.alphabet("qam2", self.qam2),
            variances=variances,
            gains=gains,
            p1=arguments.positive("p1", self.p1),
            p2=arguments.positive("p2", self.p2),
            criterion=checked_criterion("criterion", self.criterion),
            power=arguments.choice("power", self.power, qam.POWER_LIMITS),
            mode=arguments.choice("mode", self.mode, MODES),
            precision=arguments.real("precision", self.precision, 0.001, 0.5),
            max_trials=arguments.integer("max_trials", self.max_trials, 1000, 10**10),
            seed=arguments.integer("seed", self.seed, 0, 2**63 - 1),
            draws=draws,
            csi_error_db=error_db,
        )

    def as_json(self) -> dict[str, Any]:
        fields = dict(vars(self))
        fields |= {name: constellations.as_json(fields[name]) for name in ("qam1", "qam2")}
        fields["gains"] = self.gains and [[h.real, h.imag] for h in self.gains]
        # What is at its default is left out, as in the studies stored before it could be chosen.
        del fields["fading"], fields["draws"]
        if self.topology == "z":
            del fields["topology"]
        if self.csi_error_db is None:
            del fields["csi_error_db"]
        fields |= self.fading.as_json() | (self.draws.as_json() if self.draws else {})
        return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}

    def design_arguments(self, noise_power: float) -> dict[str, Any]:
        names = ("qam1", "qam2", "p1", "p2", "criterion", "power", "topology")
        return {name: getattr(self, name) for name in names} | {"noise_power": noise_power}

    def steady_gains(self) -> list[Any]:
        """h11, h21 and h22 before any fading; None for one that the topology lacks."""
        return self.layout.with_all_gains(self.gains or [1] * len(self.layout.gains))

    def mean_powers(self) -> np.ndarray:
        """Of the links, as a column."""
        if self.draws:
            return np.mean(np.abs(self.draws.gains) ** 2, axis=1, keepdims=True)
        return np.array(self.variances or np.abs(self.gains or ()) ** 2)[:, None]

    def scales_at(self, split_db: float) -> tuple[float, float]:
        """A positive split backs S1 off from its limit, and a negative one S2."""
        if self.layout.shared_power:
            share = 1 / (1 + 10 ** (split_db / 10))
            return qam.largest_scale(self.qam1, share), qam.largest_scale(self.qam2, 1 - share)
        full1, full2 = self.full_scales()
        return full1 * 10 ** (-max(split_db, 0) / 20), full2 * 10 ** (min(split_db, 0) / 20)

    def full_scales(self) -> tuple[float, float]:
        """W1 and W2."""
        return (
            qam.largest_scale(self.qam1, self.p1, self.power),
            qam.largest_scale(self.qam2, self.p2, self.power),
        )
