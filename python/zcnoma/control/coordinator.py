# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the receivers' reports into the transmitters' commands.

A payload goes out only while it is safe: `presence` knows who is heard, `alignment` lines the users
up, `designer` scales them, and `reconfiguration` takes them from one design to the next.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .. import _native
from .._native import Command, Measurement, Report
from ..scaling.rule import Rule
from ..settings.link import Coordination
from .estimates import Path
from .link_adaptation.designer import Designer
from .link_adaptation.situation import Situation
from .protocol.alignment import Alignment, Fit, Steering
from .protocol.presence import Heard, Presence
from .protocol.reconfiguration import Event, Reconfiguration, Step
from .rule_thread import RuleThread

#: Measurements of the two users are compared if neither is older than this many frames.
_RECENT = 1.6


@dataclass(frozen=True, kw_only=True)
class Designing(Coordination):
    """The arguments of `link_design`."""

    criterion: str | Rule = "auto"
    p1: float = 1.0
    p2: float = 1.0
    topology: str = "z"


class Coordinator:
    """Without a seed, the first epoch differs from start to start, as it should on radios.

    With ``warn``, a rule is called in a thread of its own, and its errors go there.
    """

    def __init__(
        self, given: Designing, seed: int | None = None, warn: Callable[[str], None] | None = None
    ) -> None:
        self.heard, self.alignment = Presence(), Alignment(given.clock)
        self.reconfiguration = Reconfiguration(seed)
        self.situation = Situation(self.heard, given.topology, given.weight, (given.p1, given.p2))
        self._designer = Designer(given.criterion, given.clock, self.situation, warn)
        self.set_criterion = self._designer.set_criterion
        self._switch_at = (0, 0)  # each user's counter

    @property
    def scales(self) -> np.ndarray:
        """w exp(j phase) / W, for each user and subcarrier."""
        return np.array([part.scale for part in self._designer.allotments()])

    @property
    def rule_thread(self) -> RuleThread | None:
        return rule.thread if (rule := self._designer.rule) else None

    @property
    def reason(self) -> str:
        """Why the link is not locked; empty when it is."""
        changing = (
            "" if self.reconfiguration.s1_sends else "the transmitters are taking up a design"
        )
        if changing and (rule := self._designer.rule) and rule.is_awaited:
            changing = f"the rule {rule.rule} has given no powers yet"
        return self.heard.fault() or self.alignment.fault() or changing

    def handle(self, report: Report, behind: bool = False) -> list[Command]:
        """Takes one report, and returns the commands to send.

        ``behind`` says that newer reports wait, so that a search on this one would be wasted.
        """
        heard = self.heard
        self._designer.learn(report)
        if (frames := heard.pass_time(report)) is None:
            return []
        steering = self._hear(*report.users) if report.receiver == 1 else Steering()
        self.alignment.pass_time(frames, heard.state is Heard.BOTH)
        s2_sends = (
            self._share(frames, behind)
            if self.alignment.state is Fit.ALIGNED
            else self._take_turns()
        )
        has_s1, has_s2 = heard.state.value
        one = self._command(1, self.reconfiguration.s1_sends, not has_s2, steering)
        # An S2 that only D2 hears still has a stream to deliver.
        two = self._command(
            2, s2_sends or heard.s2_reaches_d2_only, not has_s1 and heard.d1_reports, Steering()
        )
        one.now, two.now = self._designer.allotments()
        if self._designer.next:
            one.next, two.next = self._designer.allotments(upcoming=True)
            one.next_counter, two.next_counter = self._switch_at
        return [one, two]

    def _hear(self, one: Measurement | None, two: Measurement | None) -> Steering:
        s1, s2, paired = self.heard.s1, self.heard.s2, bool(one and two)
        missed = self.heard.state is not Heard.BOTH
        if self.heard.hear(one, two):
            self.alignment.restart()
        if missed and self.heard.state is Heard.BOTH and not self.reconfiguration.has_design:
            # Word that one was unheard is on its way, and will move it. An older echo hides that.
            self.reconfiguration.begin_epoch()
        if not (one or two) or max(s1.age, s2.age) > _RECENT:
            return Steering()
        if paired:
            self._designer.add_pair()
        steering = self.alignment.compare(s1.last, s2.last, paired)
        # One fix for each frame of S1, so that S1 can learn its rate from their drift.
        return steering if one else Steering()

    def _take_turns(self) -> bool:
        """The users are not aligned, so at most one sends. Returns whether that is S2."""
        alone = self.heard.state if self.heard.may_go_alone else None
        self._designer.drop()
        self.reconfiguration.on(Event.S1_IS_ALONE if alone is Heard.S1_ALONE else Event.WITHDRAWN)
        return alone is Heard.S2_ALONE or self.alignment.state is Fit.OVERDUE

    def _share(self, frames: float, behind: bool) -> bool:
        """The users are aligned. Returns whether S2 may send."""
        heard, reconfiguration = self.heard, self.reconfiguration
        reconfiguration.pass_time(frames, heard.s2.last.epoch == reconfiguration.epoch)
        self.situation.set_round_trip(reconfiguration.round_trip)
        if reconfiguration.has_design:
            self._designer.follow(frames, behind)
            self._reconfigure()
            return True
        reconfiguration.on(Event.WITHDRAWN)
        # The echoes also show that neither is still moving about in search of D1.
        echoed = heard.s1.last.epoch == heard.s2.last.epoch == reconfiguration.epoch
        knows_d2 = heard.s2_at_d2.was_heard or self.situation.topology == "uplink"
        if echoed and (knows_d2 or heard.settled) and self._designer.renew():
            reconfiguration.on(Event.NEW_DESIGN)
            heard.have_shared = True
        return reconfiguration.has_design

    def _reconfigure(self) -> None:
        heard, reconfiguration, counters = self.heard, self.reconfiguration, _native.COUNTER_VALUES
        if (
            reconfiguration.state is Step.S2_CHANGING
            and heard.s2.last.epoch == reconfiguration.epoch
        ):
            reconfiguration.on(Event.S2_ECHOED)
        elif reconfiguration.state is Step.SWITCHING:
            if (heard.s2.last.counter - self._switch_at[1]) % counters < counters // 2:
                self._designer.promote()
                reconfiguration.on(Event.SWITCHED)
        elif reconfiguration.state is Step.SHARING and self._designer.finds_better():
            notice = min(
                reconfiguration.notice(heard.report_loss, self._designer.risk), counters // 4
            )
            one, two = (
                (path.last.counter + round(path.age) + notice) % counters
                for path in (heard.s1, heard.s2)
            )
            self._switch_at = one, two
            reconfiguration.on(Event.BETTER_DESIGN)

    def _command(self, user: int, sends: bool, leaves_gaps: bool, steering: Steering) -> Command:
        heard, command = self.heard, _native.Command()
        command.user = user
        if heard.hears(user):
            last = heard.path(user).last
            command.heard, command.send, command.leave_gaps = True, sends, leaves_gaps
            command.session, command.counter = last.session, last.counter
            command.epoch, command.steer = self.reconfiguration.epoch, steering.steer
            command.lateness, command.detuning = steering.lateness, steering.detuning
            command.received = [path.last.received for path in self._served(user)]
        return command

    def _served(self, user: int) -> tuple[Path, Path]:
        """Whose acknowledgements count as D1's and as D2's. A lone receiver speaks for both."""
        heard = self.heard
        if user == 1:
            return heard.s1, heard.s1
        if self.situation.is_downlink:
            return heard.s2_at_d2, heard.s2_at_d2
        return heard.s2, heard.s2 if self.situation.topology == "uplink" else heard.s2_at_d2
