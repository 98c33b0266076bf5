# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the design in step with the measured gains, and turns it into each user's allotment."""

from collections.abc import Callable

import numpy as np

from ... import _native
from ..._native import Mcs
from ...scaling.rule import Rule
from ...settings.link import checked_criterion
from ...streams import SENDER
from ..estimates import RunningMean, mean_power, smooth
from . import mcs_selection, rate_plan, subcarriers
from .demand import DATA_SYMBOLS, Demand
from .designs import (
    FULL_POWER,
    Adaptive,
    ByDistance,
    ByRate,
    Design,
    DownlinkByDistance,
    InHalves,
    Manual,
)
from .own_rule import ByRule, RulePowers
from .situation import Situation
from .subcarriers import Layout

#: Frames by which a search may be put off while newer reports wait.
_PUT_OFF = 8
#: Bytes between two reports. A larger jump means that a node has started anew.
_MOST_PROGRESS = 100_000


class Designer:
    def __init__(
        self,
        criterion: str | Rule,
        clock: str,
        situation: Situation,
        warn: Callable[[str], None] | None = None,
    ) -> None:
        self._clock, self._situation, self._warn = clock, situation, warn
        self.rule: RulePowers | None = None  #: while the criterion is a rule
        self.set_criterion(criterion)
        self._relative = RunningMean()  # h21 conj(h11)
        self._since_follow = self._since_review = 0.0
        self._mcs_pair = [Mcs(), Mcs()]  # as last handed out
        self._progress: dict[str, int] = {}  # of each stream with HARQ, in bytes
        self.design: Design | None = None  #: None while the users do not share
        self.next: Design | None = None  #: the one that they are about to change to

        # First calls build tables and load libraries, which would stall a running link.
        flat = np.abs(smooth(FULL_POWER[0], 1))
        Layout.best(subcarriers.problem((4, 4), flat, flat, None), self._by_distance())
        rate_plan.plan(rate_plan.Channel(flat, flat, flat), (Mcs(),) * 2, False)
        mcs_selection.in_turns(Demand(FULL_POWER[:, None], (0, 0, 0), (None, None), 1))

    def set_criterion(self, criterion: str | Rule) -> None:
        """The design in force stays until the new criterion has given one."""
        self._criterion = criterion
        if not isinstance(criterion, Rule):
            self.rule = None
        elif self.rule and self.rule.thread and self.rule.thread.serves(criterion):
            self.rule.rule = criterion
            return
        else:
            self.rule = RulePowers(criterion, self._warn)
        self._is_outdated = True

    def add_pair(self) -> None:
        """The newest gains of both users share a phase reference."""
        s1, s2 = self._situation.heard.s1, self._situation.heard.s2
        power = (mean_power(s1.gains) + mean_power(s2.gains)) / 2
        self._relative.add(s2.gains * s1.gains.conj(), power * s2.noise / 12)

    def learn(self, report: _native.Report) -> None:
        """From what adaptive users have got through, and from their block errors."""
        users, receiver = report.users, report.receiver
        for index, m in enumerate(users):
            if not (m and m.adaptive) or (index, receiver) == (0, 2):
                continue
            stream = f"s{index + 1}_d{receiver}"
            if not self._situation.uses_harq:
                self._learn_from_frame(stream, m, users[1 - index])
            elif m.received:
                self._learn_from_progress(stream, m.received.progress)

    def _learn_from_progress(self, stream: str, progress: int) -> None:
        gained = (progress - self._progress.get(stream, progress) + 2**31) % 2**32 - 2**31
        self._progress[stream] = progress
        if abs(gained) < _MOST_PROGRESS:
            self._situation.fairness.serve(stream, 8 * gained / DATA_SYMBOLS)

    def _learn_from_frame(
        self, stream: str, m: _native.Measurement, other: _native.Measurement | None
    ) -> None:
        if not m.blocks:
            return
        situation, user = self._situation, SENDER[stream]
        now, first = self._mcs_pair[user - 1], self.design and self.design.first
        rate = m.bits * m.code / _native.RATE_UNIT
        situation.fairness.serve(
            stream, rate * now.rows / _native.PAYLOAD_ROWS * (1 - m.failed_blocks / m.blocks)
        )
        had_no_chance = first == 3 - user and other and other.failed_blocks
        not_meant = situation.is_downlink and stream == "s2_d1" and first != 2
        # On a steady channel, a frame at a rate that has since been lowered is old news.
        outdated = rate > 1.02 * now.data_bits and situation.is_steady
        if not (not_meant or (m.failed_blocks and (had_no_chance or outdated))):
            planned = self.design.outages[user - 1] if self.design else 0
            situation.margins[list(SENDER).index(stream)].learn(bool(m.failed_blocks), planned)

    def renew(self) -> bool:
        """Returns whether there is a design. A rule may not have answered yet."""
        self.drop()
        self.design = self._new_design()
        return self.design is not None

    def _new_design(self) -> Design | None:
        users, free = self._situation.users, self._clock == "free"
        coded = all(user.code >= _native.LOWEST_RATE for user in users)
        adapts, in_turns = coded and any(u.adaptive for u in users), all(u.tdma for u in users)
        by_rate = coded and self._criterion in ("auto", "rate")
        if self.rule and not in_turns and not self.rule.update(self._situation):
            return None
        self._is_outdated = False
        if in_turns and not adapts:
            return InHalves()
        if self.rule and not in_turns:
            return ByRule(self._situation, free, self.rule)
        if self._criterion == "manual" and not in_turns:
            return Manual(self._situation, free)
        if adapts or (by_rate and self._situation.is_downlink):
            return Adaptive(self._situation, free)
        if by_rate:
            return ByRate(self._situation, free)
        if self._situation.is_downlink:
            return DownlinkByDistance(self._situation, str(self._criterion))
        return ByDistance(self._situation, self._by_distance())

    def drop(self) -> None:
        self.design = self.next = None
        self._since_follow = self._since_review = 0
        self._situation.fairness.waive(0)

    def follow(self, frames: float, behind: bool) -> None:
        self._situation.keep_fair(frames)
        self._since_follow += frames
        self._since_review += frames
        later = _PUT_OFF if behind else 0
        if self.design and self._since_follow > self.design.follow_every + later - 0.5:
            self._since_follow = 0
            for design in filter(None, [self.design, self.next]):
                design.follow()

    def finds_better(self) -> bool:
        """Sets `next` if it does."""
        if self._is_outdated:
            self.next = self._new_design()
        if (
            self.design
            and not self.next
            and not self._since_follow
            and self._since_review >= self.design.review_every
        ):
            self._since_review, self.next = 0, self.design.better()
        return self.next is not None

    @property
    def risk(self) -> float:
        return self.next.risk if self.next else 1

    def promote(self) -> None:
        self.design, self.next = self.next, None

    def allotments(self, upcoming: bool = False) -> list[_native.Allotment]:
        """For both users, under the design in force or the next."""
        design = self.next if upcoming else self.design
        scales = (design.shares() if design else FULL_POWER).astype(complex)
        # D1's own phase is of no account, so S1 alone turns. One radio's users need no turning.
        # With HARQ the references carry the map, so they could not show the turn.
        harq = self._situation.uses_harq
        if design and design.turns_s1 and not (self._situation.is_downlink or harq):
            scales[0] *= np.exp(1j * np.angle(self._relative.value))
        mcs_pair = list(design.mcs_pair) if design else [self._alone(1), self._alone(2)]
        if not upcoming:
            self._mcs_pair = mcs_pair
        parts = [_native.Allotment(), _native.Allotment()]
        for user, (part, scale, mcs) in enumerate(zip(parts, scales, mcs_pair, strict=True), 1):
            part.scale, part.mcs, part.harq = scale, mcs, harq
            part.decoded_first = harq and design is not None and design.first == user
        return parts

    def _alone(self, user: int) -> Mcs:
        measured = self._situation.heard.path(user).last
        if not (measured.adaptive and self._situation.heard.hears(user)):
            return Mcs()
        return mcs_selection.alone(self._situation.demand(), user)

    def _by_distance(self) -> str:
        has_none = self.rule or self._criterion in ("rate", "manual")
        return str(checked_criterion("auto" if has_none else self._criterion, self._clock, "none"))
