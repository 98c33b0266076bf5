# SPDX-License-Identifier: GPL-3.0-or-later
"""What a design is made from."""

import math
from dataclasses import dataclass, field

import numpy as np

from ..._native import Mcs, Measurement
from ..estimates import Path
from ..protocol.presence import GONE, Presence
from .margins import Margin
from .mcs_selection import Demand
from .rate_plan import Channel

#: Frames after which a silent D2 is left out of the design. Deep fades are much shorter.
_D2_FORGOTTEN = 280
#: Frames without a payload after which a user counts as idle, and the other's weight then.
_IDLE, _IDLE_WEIGHT = 56, 20


@dataclass
class Situation:
    heard: Presence
    topology: str = "z"
    weight: float = 1.0  #: S1's rate over S2's
    powers: tuple[float, float] = (1.0, 1.0)  #: for the criterion "manual"
    margins: list[Margin] = field(default_factory=lambda: [Margin() for _ in range(3)])

    @property
    def users(self) -> tuple[Measurement, Measurement]:
        """D1's last measurements."""
        return self.heard.s1.last, self.heard.s2.last

    @property
    def is_downlink(self) -> bool:
        return any(measured.downlink for measured in (*self.users, self.heard.s2_at_d2.last))

    def manual_shares(self) -> np.ndarray:
        """A downlink's two powers come down together to its one limit."""
        return np.sqrt(np.divide(self.powers, max(1, sum(self.powers)) if self.is_downlink else 1))

    def set_round_trip(self, frames: float) -> None:
        """From a command to the first report that shows it."""
        for path in self.heard.s1, self.heard.s2, self.heard.s2_at_d2:
            path.trend.horizon = frames + 1  # a plan serves for two frames

    @property
    def is_steady(self) -> bool:
        return all(path.trend.is_steady for path, _ in self._links())

    def channel(self) -> Channel:
        h11, h21, *h22 = (path.magnitudes.value / unit for path, unit in self._links())
        return Channel(h11, h21, h22[0] if h22 else None)

    def forecast(self) -> Channel:
        """The channel when a command takes effect."""
        h11, h21, *h22 = (np.mean(path.forecast(), axis=0) / unit for path, unit in self._links())
        return Channel(h11, h21, h22[0] if h22 else None)

    def demand(self) -> Demand:
        gains = np.array([np.divide(path.forecast(), unit) for path, unit in self._links()])
        low, high = 20 * np.log10(np.clip(gains, 1e-6, 1e12)).transpose(1, 0, 2)
        one, two = (
            Mcs(path.last.bits, path.last.code)
            if path.was_heard and not path.last.adaptive
            else None
            for path in (self.heard.s1, self.heard.s2)
        )
        s1_d1, s2_d1, s2_d2 = (margin.db for margin in self.margins)
        leak, at_d2 = None, self.heard.s1_at_d2
        if len(low) > 2 and self.is_downlink:
            leak = low[2]  # both users fade together
        elif len(low) > 2 and at_d2.age < GONE:
            gains = at_d2.magnitudes.value / math.sqrt(self.heard.s2_at_d2.noise)
            leak = 20 * np.log10(np.clip(gains, 1e-6, 1e12))
        if self.is_downlink:
            high = low
        return Demand(
            low, high, (s1_d1, s2_d1, s2_d2), (one, two), self._weight_now(), leak, self.is_downlink
        )

    def _weight_now(self) -> float:
        """A user with nothing to send keeps just enough rate to show when that changes."""
        idle = [path.idle_frames > _IDLE for path in (self.heard.s1, self.heard.s2)]
        if idle[0] == idle[1]:
            return self.weight
        return 1 / _IDLE_WEIGHT if idle[0] else _IDLE_WEIGHT

    def _links(self) -> list[tuple[Path, float]]:
        """S1 and S2 at D1, and S2 at D2 if it reports, each with its noise amplitude.

        A user who is not heard gets the other's link, on which nothing then depends.
        """
        heard, d2 = self.heard, self.heard.s2_at_d2
        at_d2 = [(d2, math.sqrt(d2.noise))] if d2.age < _D2_FORGOTTEN else []
        paths = [heard.path(user) for user in (1, 2) if heard.hears(user)] or [d2]
        unit = math.sqrt(sum(path.noise for path in paths) / len(paths))
        return [(paths[0], unit), (paths[-1], unit), *at_d2]
