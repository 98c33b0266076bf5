# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes the design safely.

When the users begin to share, S1 keeps quiet until S2's headers echo the epoch of its first design.
Later designs pause nobody: every command names the frame on which both change, far enough ahead for
one of them to arrive.
"""

import math
import random
from enum import Enum, auto


class Step(Enum):
    S1_QUIET = auto()  #: there is no design in force
    S1_ALONE = auto()  #: S1 sends at full power
    S2_CHANGING = auto()  #: S2 has been given the new design
    SHARING = auto()  #: both send
    SWITCHING = auto()  #: both send, and have been told when to change


class Event(Enum):
    S1_IS_ALONE = auto()
    WITHDRAWN = auto()  #: the design no longer holds, or S1 is no longer alone
    NEW_DESIGN = auto()  #: both transmitters have echoed the pause
    S2_ECHOED = auto()
    BETTER_DESIGN = auto()
    SWITCHED = auto()  #: the frame of the change has passed


#: The next step, and whether it begins a new epoch: it does if somebody must confirm it.
_MOVES = {
    (Step.S1_QUIET, Event.S1_IS_ALONE): (Step.S1_ALONE, False),
    (Step.S1_QUIET, Event.NEW_DESIGN): (Step.S2_CHANGING, True),
    (Step.S1_ALONE, Event.WITHDRAWN): (Step.S1_QUIET, True),
    (Step.S2_CHANGING, Event.S1_IS_ALONE): (Step.S1_ALONE, False),
    (Step.S2_CHANGING, Event.WITHDRAWN): (Step.S1_QUIET, False),
    (Step.S2_CHANGING, Event.S2_ECHOED): (Step.SHARING, False),
    (Step.SHARING, Event.S1_IS_ALONE): (Step.S1_ALONE, False),
    (Step.SHARING, Event.WITHDRAWN): (Step.S1_QUIET, True),
    (Step.SHARING, Event.BETTER_DESIGN): (Step.SWITCHING, True),
    (Step.SWITCHING, Event.S1_IS_ALONE): (Step.S1_ALONE, False),
    (Step.SWITCHING, Event.WITHDRAWN): (Step.S1_QUIET, True),
    (Step.SWITCHING, Event.SWITCHED): (Step.SHARING, False),
}

#: Bounds on the chance that a frame brings no command: none is assumed safe, or hopeless.
_LEAST_LOSS, _MOST_LOSS = 0.2, 0.8


class Reconfiguration:
    def __init__(self, seed: int | None = None) -> None:
        self.state = Step.S1_QUIET
        self.epoch = random.Random(seed).randint(1, 255)  # a transmitter that is not heard gets 0
        self.round_trip = 5.0  #: frames from a new epoch to its echo
        self._unechoed: float | None = None  # frames so far

    @property
    def s1_sends(self) -> bool:
        return self.state in (Step.S1_ALONE, Step.SHARING, Step.SWITCHING)

    @property
    def has_design(self) -> bool:
        return self.state in (Step.S2_CHANGING, Step.SHARING, Step.SWITCHING)

    def on(self, event: Event) -> None:
        self.state, is_new_epoch = _MOVES.get((self.state, event), (self.state, False))
        if is_new_epoch:
            self.begin_epoch()

    def begin_epoch(self) -> None:
        self.epoch = self.epoch % 255 + 1
        self._unechoed = 0

    def pass_time(self, frames: float, echoed: bool) -> None:
        if self._unechoed is None:
            return
        self._unechoed += frames
        if echoed:
            # A longer trip counts at once, and a shorter one by halves.
            self.round_trip = max(self._unechoed, (self.round_trip + self._unechoed) / 2)
        if echoed or not self.has_design:
            self._unechoed = None

    def notice(self, report_loss: float, risk: float) -> int:
        """How many frames ahead to put a change, for that risk of a user missing it.

        Commands are taken to get lost as reports do.
        """
        silent = min(max(1 - (1 - report_loss) ** 2, _LEAST_LOSS), _MOST_LOSS)
        return math.ceil(self.round_trip + math.log(risk) / math.log(silent))
