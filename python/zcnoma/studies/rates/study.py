# SPDX-License-Identifier: GPL-3.0-or-later
"""The parameters of a study of rates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...scaling import qam
from ...topology import Topology, named
from .. import constellations
from ..channels.draws import Draws
from ..channels.fading import RAYLEIGH, Fading

#: What a user whose order is "auto" chooses from.
SQUARE_ORDERS: tuple[qam.Pam, ...] = ((2, 2), (4, 4), (8, 8), (16, 16))

Pair = tuple[qam.Alphabet, qam.Alphabet]


@dataclass(frozen=True)
class RateStudy:
    """All that a point's result depends on, besides its scheme and SNR.

    Gains and variances are those of h11, h21 and h22. An uplink has None for h22, and a downlink
    for h21, which is h11 again.
    """

    topology: str = "z"
    gains: tuple[complex | None, ...] | None = None  #: a fixed channel, or else
    variances: tuple[float | None, ...] | None = None  #: fading, or else `draws`
    qam1: qam.Alphabet | None = None  #: None for the best square order
    qam2: qam.Alphabet | None = None
    p1: float = 1.0
    p2: float = 1.0
    split: float | None = None
    target: float = 1.0  #: bits a symbol for each user, below which there is an outage
    precision: float = 0.05
    max_trials: int = 200_000
    seed: int = 0
    fading: Fading = RAYLEIGH
    draws: Draws | None = None

    @property
    def layout(self) -> Topology:
        return named(self.topology)

    @property
    def downlink(self) -> bool:
        return self.layout.shared_power

    def pairs(self) -> tuple[Pair, ...]:
        """The orders that NOMA may use."""
        ones, twos = ((pam,) if pam else SQUARE_ORDERS for pam in (self.qam1, self.qam2))
        return tuple((one, two) for one in ones for two in twos)

    def tdma_orders(self) -> tuple[qam.Alphabet, ...]:
        """TDMA is never held to NOMA's orders."""
        return tuple(dict.fromkeys([*SQUARE_ORDERS, *filter(None, (self.qam1, self.qam2))]))

    def link_snrs(self, snr_db: float) -> np.ndarray:
        """The mean SNR of each link at full power. Without a D2, its link limits nothing."""
        powers = self.variances or [h and abs(h) ** 2 for h in self.gains or ()]
        return self._snrs(powers, snr_db)

    def snrs_of(self, gains: np.ndarray, snr_db: float) -> np.ndarray:
        """The same for each column of the topology's own gains."""
        return self._snrs(self.layout.with_all_gains(np.abs(gains) ** 2), snr_db)

    def _snrs(self, powers: Any, snr_db: float) -> np.ndarray:
        g11, g21, g22 = np.broadcast_arrays(*(np.inf if g is None else g for g in powers))
        links = [g11, g11, g22] if self.downlink else [g11 * self.p1, g21 * self.p2, g22 * self.p2]
        return np.array(links) * 10 ** (snr_db / 10)

    def as_json(self) -> dict[str, Any]:
        fields = dict(vars(self))
        del fields["fading"], fields["draws"]
        fields |= self.fading.as_json() | (self.draws.as_json() if self.draws else {})
        fields |= {name: constellations.as_json(fields[name]) for name in ("qam1", "qam2")}
        fields["gains"] = self.gains and [h and [h.real, h.imag] for h in self.gains]
        if self.gains:
            for name in "target", "precision", "max_trials":
                fields[name] = None
        return {name: list(v) if isinstance(v, tuple) else v for name, v in fields.items()}
