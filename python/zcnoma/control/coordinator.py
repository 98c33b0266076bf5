# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the receivers' reports into the transmitters' commands.

A payload goes out only while it is safe: `presence` knows who is heard, `alignment` lines the users
up, `designer` scales them, and `handover` takes them from one design to the next.
"""

from typing import Any

from .. import _native
from .alignment import Alignment, Fit, Steering
from .designer import Designer, full_power
from .estimates import Path
from .handover import Event, Handover
from .presence import GONE, Heard, Presence

#: Measurements of the two users are compared if neither is older than this many frames.
_RECENT = 1.6


class Coordinator:
    def __init__(self, criterion: str, clock: str) -> None:
        self.heard, self.alignment, self.handover = Presence(), Alignment(clock), Handover()
        self._designer = Designer(criterion, clock, self.heard)
        self.scales = full_power()

    @property
    def reason(self) -> str:
        """Why the link is not locked; empty when it is."""
        changing = "" if self.handover.s1_sends else "the transmitters are taking up a design"
        return self.heard.fault() or self.alignment.fault() or changing

    def handle(self, report: Any) -> list[Any]:
        """Takes one report, and returns the commands to send."""
        heard = self.heard
        if (frames := heard.pass_time(report)) is None:
            return []
        steering = self._hear(*report.users) if report.receiver == 1 else Steering()
        self.alignment.pass_time(frames, heard.state is Heard.BOTH)
        s2_sends = (
            self._share(frames) if self.alignment.state is Fit.ALIGNED else self._take_turns()
        )
        self.scales = self._designer.scales()

        s2 = heard.s2
        if heard.s2_reaches_d2_only:  # it still has a stream to deliver
            s2, s2_sends = heard.s2_at_d2, True
        has_s1, has_s2 = heard.state.value
        return [
            self._command(1, heard.s1, self.handover.s1_sends, not has_s2, steering),
            self._command(2, s2, s2_sends, not has_s1 and heard.d1_reports, Steering()),
        ]

    def _hear(self, one: Any, two: Any) -> Steering:
        s1, s2, paired = self.heard.s1, self.heard.s2, bool(one and two)
        if self.heard.hear(one, two):
            self.alignment.restart()
        if not (one or two) or max(s1.age, s2.age) > _RECENT:
            return Steering()
        if paired:
            self._designer.add_pair()
        steering = self.alignment.compare(s1.last, s2.last, paired)
        # One fix for each frame of S1, so that S1 can learn its rate from their drift.
        return steering if one else Steering()

    def _take_turns(self) -> bool:
        """The users are not aligned, so at most one sends. Returns whether that is S2."""
        state, settled = self.heard.state, self.heard.settled
        self._designer.design = None
        self.handover.on(
            Event.S1_IS_ALONE if state is Heard.S1_ALONE and settled else Event.WITHDRAWN
        )
        return settled and (state is Heard.S2_ALONE or self.alignment.state is Fit.OVERDUE)

    def _share(self, frames: float) -> bool:
        """The users are aligned. Returns whether S2 may send."""
        heard, handover = self.heard, self.handover
        if handover.has_design and not self._designer.review(frames):
            if heard.s2.last.epoch == handover.epoch:
                handover.on(Event.S2_ECHOED)
            return True
        handover.on(Event.WITHDRAWN)
        knows_d2 = heard.s2_at_d2.last is not None or heard.settled
        # The echoes also show that neither is still moving about in search of D1.
        if heard.s1.last.epoch == heard.s2.last.epoch == handover.epoch and knows_d2:
            self._designer.renew()
            handover.on(Event.NEW_DESIGN)
        return self._designer.design is not None

    def _command(
        self, user: int, path: Path, sends: bool, leaves_gaps: bool, steering: Steering
    ) -> Any:
        command = _native.Command()
        command.user, command.scale = user, self.scales[user - 1]
        if path.age < GONE:
            command.heard, command.send, command.leave_gaps = True, sends, leaves_gaps
            command.session, command.counter = path.last.session, path.last.counter
            command.epoch, command.steer = self.handover.epoch, steering.steer
            command.lateness, command.detuning = steering.lateness, steering.detuning
        return command
