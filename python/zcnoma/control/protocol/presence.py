# SPDX-License-Identifier: GPL-3.0-or-later
"""Who is heard, and for how long."""

import math
from enum import Enum

from ... import _native
from ..estimates import Path

#: A user is gone after this many frames unheard: more than lie between the other user's gaps.
GONE = 14
#: How long the first payload waits for nodes that may still be starting.
START_UP = 50
#: How long it waits for a user who has appeared, and vanished again.
LONGEST_START_UP = 300
#: How long an S2 that only D2 hears may still be hidden from D1 by S1's slot.
_SEARCH = 2 * START_UP
_LOSS_MEMORY = 32  # reports


class Heard(Enum):
    """Whom D1 hears, as (S1, S2)."""

    NOBODY = (False, False)
    S1_ALONE = (True, False)
    S2_ALONE = (False, True)
    BOTH = (True, True)


class Presence:
    def __init__(self) -> None:
        self.s1, self.s2, self.s2_at_d2 = Path(), Path(), Path()
        self.s1_at_d2 = Path()  #: the leak, where it is strong enough to be heard
        self._times: dict[int, float] = {}
        self._d1_age = math.inf
        self.report_loss = 0.0  #: the share of D1's recent reports that went missing
        self._running = self._only_at_d2_for = 0.0
        self.have_shared = False  #: whether the two have had a design

    @property
    def state(self) -> Heard:
        return Heard((self.s1.age < GONE, self.s2.age < GONE))

    @property
    def d1_reports(self) -> bool:
        return self._d1_age < GONE

    @property
    def settled(self) -> bool:
        """Whether the nodes that were started together have had time to appear."""
        return self._running > START_UP

    @property
    def may_go_alone(self) -> bool:
        """Whether D1's only user need no longer wait for the other.

        Until their first commands arrive both move about, and one's slot may hide the other's.
        """
        if self.have_shared or self._running > LONGEST_START_UP:
            return True
        searching = 0 < self._only_at_d2_for <= _SEARCH
        return self.settled and not searching and not (self.s1.was_heard and self.s2.was_heard)

    @property
    def s2_reaches_d2_only(self) -> bool:
        """Whether S2 has moved about for long enough to rule out that S1's slot hides it."""
        return self._only_at_d2_for > _SEARCH and self.s2.age >= GONE

    def path(self, user: int) -> Path:
        """The one that a user's commands refer to."""
        if user == 1:
            return self.s1
        return self.s2_at_d2 if self.s2_reaches_d2_only else self.s2

    def hears(self, user: int) -> bool:
        return self.path(user).age < GONE

    def pass_time(self, report: _native.Report) -> float | None:
        """The frames that have passed. None for a report of D2 while D1 keeps the time."""
        before = self._times.get(report.receiver, report.time)
        self._times[report.receiver] = report.time
        # A gap in the reports, or a restarted receiver, says nothing about the transmitters.
        frames = min(abs(report.time - before) / _native.FRAME_LENGTH, 2)
        if report.receiver == 1:
            self._d1_age = 0
            self.report_loss += ((frames > 1.75) - self.report_loss) / _LOSS_MEMORY
        else:
            self._d1_age += frames
            for path, measured in zip((self.s1_at_d2, self.s2_at_d2), report.users, strict=True):
                path.age += frames
                if measured:
                    path.add(measured)
            if self.d1_reports:
                return None
        self.s1.age += frames
        self.s2.age += frames
        if min(self.s1.age, self.s2.age, self.s2_at_d2.age) < GONE:
            self._running += frames
        only_at_d2 = self.s2_at_d2.age < GONE <= self.s2.age
        self._only_at_d2_for = self._only_at_d2_for + frames if only_at_d2 else 0
        return frames

    def hear(self, one: _native.Measurement | None, two: _native.Measurement | None) -> bool:
        """Takes D1's measurements, and returns whether either is of a new transmitter."""
        news = [
            path.add(measured) for path, measured in ((self.s1, one), (self.s2, two)) if measured
        ]
        return any(news)

    def fault(self) -> str:
        """Why the link cannot lock, as far as that lies in who is heard."""
        if not self.d1_reports:
            return "no report from D1"
        missing = [f"S{user}" for user, heard in enumerate(self.state.value, 1) if not heard]
        return f"D1 does not hear {' or '.join(missing)}" if missing else ""
