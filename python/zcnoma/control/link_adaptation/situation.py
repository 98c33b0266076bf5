# SPDX-License-Identifier: GPL-3.0-or-later
"""What a design is made from."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._native import Mcs, Measurement
from ..estimates import Path
from ..prediction import CASES
from ..protocol.presence import GONE, Presence
from .demand import Demand
from .fairness import Fairness
from .margins import Margin
from .rate_plan import Channel

#: Frames after which a silent D2 is left out of the design. Deep fades are much shorter.
_D2_FORGOTTEN = 280
#: Frames without a payload after which a user counts as idle, and the other's weight then.
_IDLE, _IDLE_WEIGHT = 56, 20
#: The links fade independently, so each takes its prediction's errors in an order of its own.
_ORDERS = [np.arange(CASES) * stride % CASES for stride in (1, 13, 7)]
_ORDERS = [np.roll(order, shift) for order, shift in zip(_ORDERS, (0, 5, 21), strict=True)]
#: While the channel moves, these subcarriers stand for all, or one if the gains vary by less than
#: this share over the band.
_SAMPLED, _FLAT = slice(7, None, 15), 0.1
#: By how much the users' rates may differ for a moment, over the depth of the fading and the
#: weakest link's capacity.
_GIVE = 0.2


@dataclass
class Situation:
    heard: Presence
    topology: str = "z"
    weight: float = 1.0  #: S1's rate over S2's
    powers: tuple[float, float] = (1.0, 1.0)  #: for the criterion "manual"
    margins: list[Margin] = field(default_factory=lambda: [Margin() for _ in range(3)])
    fairness: Fairness = field(default_factory=Fairness)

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
            path.predictor.horizon = frames + 1  # a plan serves for two frames
        self.fairness.round_trip = frames

    @property
    def is_steady(self) -> bool:
        """Whether the predictions hold, so that the channel is not to blame for a failure."""
        return all(path.predictor.is_reliable for path, _ in self._links())

    @property
    def uses_harq(self) -> bool:
        """Both users must be able to, since each one's blocks wait for the other's."""
        heard = [self.heard.path(user).last for user in (1, 2) if self.heard.hears(user)]
        return bool(heard) and all(measured.can_harq for measured in heard)

    def keep_fair(self, frames: float) -> None:
        harq, links = self.uses_harq, self._links()
        backlogged = all(m.backlogged if harq else m.blocks for m in self.users)
        # On a steady channel and without HARQ, the plan alone is fair.
        if backlogged and (harq or any(path.predictor.depth for path, _ in links)):
            of_s2 = ["s2_d1", "s2_d2"][: len(links) - 1]
            self.fairness.settle(frames, self.weight, of_s2[-1:] if self.is_downlink else of_s2)
        else:
            self.fairness.waive(frames)

    def channel(self) -> Channel:
        h11, h21, *h22 = (path.magnitudes.value / unit for path, unit in self._links())
        return Channel(h11, h21, h22[0] if h22 else None)

    def forecast(self) -> Channel:
        """The channel when a command takes effect."""
        h11, h21, *h22 = (path.predicted() / unit for path, unit in self._links())
        return Channel(h11, h21, h22[0] if h22 else None)

    def for_a_rule(self) -> tuple[tuple[Any, Any, Any], tuple[float, float]]:
        """The complex h11, h21 and h22 when a command takes effect, and the noise at D1 and D2.

        A rule may count on every link of its topology, so D1's link stands in for a silent D2's.
        """
        links = self._links()
        h11, h21, h22 = (
            path.predicted() * np.exp(1j * np.angle(path.gains))
            for path, _ in (links[0], links[1], links[-1])
        )
        gains = h11, None if self.is_downlink else h21, None if self.topology == "uplink" else h22
        return gains, (links[0][1] ** 2, links[-1][1] ** 2)

    def demand(self, shares: np.ndarray | None = None) -> Demand:
        """``shares`` are a rule's, as w / W for each user and subcarrier."""
        links, harq = self._links(), self.uses_harq
        gains, subcarriers = self._likely_gains(links, thinned=shares is None)
        leak, at_d2 = None, self.heard.s1_at_d2
        if len(links) > 2 and not self.is_downlink and at_d2.age < GONE:
            leak = _decibels(at_d2.magnitudes.value / math.sqrt(self.heard.s2_at_d2.noise))[
                subcarriers
            ]
        one, two = (
            Mcs(path.last.bits, path.last.code)
            if path.was_heard and not path.last.adaptive
            else None
            for path in (self.heard.s1, self.heard.s2)
        )
        s1_d1, s2_d1, s2_d2 = (0 if harq else margin.db for margin in self.margins)
        depth = max(path.predictor.depth for path, _ in links)
        capacity = math.log2(1 + min(path.predictor.mean_power / unit**2 for path, unit in links))
        return Demand(
            _decibels(gains),
            (s1_d1, s2_d1, s2_d2),
            (one, two),
            self._weight_now(),
            leak,
            self.is_downlink,
            harq,
            lead=self.fairness.lead,
            give=0 if self.is_steady else _GIVE * depth * capacity,
            shaping=None if shares is None else _decibels(shares),
        )

    def _likely_gains(
        self, links: list[tuple[Path, float]], thinned: bool
    ) -> tuple[np.ndarray, slice]:
        """By link, case and subcarrier; and which subcarriers those are."""
        if self.is_steady:
            return np.array([path.predicted()[None] / unit for path, unit in links]), slice(None)
        gains = np.array(
            [
                path.predicted(path.predictor.errors[order]) / unit
                for (path, unit), order in zip(links, _ORDERS, strict=False)
            ]
        )
        if self.is_downlink:  # Both users reach D1 on one path.
            gains[1] = gains[0]
        if not thinned:
            return gains, slice(None)
        if np.all(gains[:, 0].std(axis=-1) <= _FLAT * gains[:, 0].mean(axis=-1)):
            return gains.mean(axis=-1, keepdims=True), slice(0, 1)
        return gains[:, :, _SAMPLED], _SAMPLED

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


def _decibels(gains: np.ndarray) -> np.ndarray:
    return 20 * np.log10(np.minimum(np.maximum(gains, 1e-6), 1e12))
