# SPDX-License-Identifier: GPL-3.0-or-later
"""What an emulated run is made of, in one process or in several."""

from dataclasses import dataclass, field
from typing import Any

from .. import _native
from ..link.wiring import Designing, Sending
from ..streams import SENDER
from ..topology import TOPOLOGIES
from .air import emulated_air


@dataclass(frozen=True)
class Setup:
    air: dict[str, Any] = field(default_factory=dict)  #: arguments of `emulated_air`
    orders: tuple[int | str, int | str] = (16, 16)
    fec: str = "none"
    scheme: str = "noma"
    clock: str = "shared"
    criterion: str = "auto"
    feedback_delay: float = 0.02  #: seconds, from a receiver to a transmitter
    feedback_loss: float = 0.0  #: of the reports, and again of the commands
    seed: int = 0
    code_rate: float = 0.5
    reliable: bool = False
    weight: float = 1.0
    topology: str = "z"
    powers: tuple[float, float] = (1.0, 1.0)  #: for the criterion "manual"

    @property
    def sample_rate(self) -> float:
        return self.air.get("sample_rate", 1e6)

    @property
    def frame_time(self) -> float:
        return _native.FRAME_LENGTH / self.sample_rate

    @property
    def buffered_frames(self) -> float:
        """How far the transmitters run ahead of the air."""
        return self.air.get("tx_buffer", 0) / self.frame_time

    def streams(self) -> list[str]:
        links = dict(zip(SENDER, ("h11", "h21", "h22"), strict=True))
        streams = TOPOLOGIES[self.topology].streams
        return [name for name in streams if self.air.get(links[name], 1) is not None]

    def sending(self, user: int) -> Sending:
        return Sending(
            self.orders[user - 1],
            self.fec,
            self.scheme,
            code_rate=self.code_rate,
            reliable=self.reliable,
            downlink=self.topology == "downlink",
        )

    def designing(self) -> Designing:
        return Designing(self.clock, self.criterion, self.weight, *self.powers, self.topology)

    def make_air(self) -> emulated_air:
        return emulated_air(**self.air, clock=self.clock, seed=self.seed, topology=self.topology)
