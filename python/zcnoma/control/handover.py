# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes the design safely.

S1 pauses, S2 changes, and S1 resumes. Each step waits until a transmitter's headers echo the epoch
of its command, so lost or late feedback cannot leave the two on designs that collide.
"""

import secrets
from enum import Enum, auto


class Step(Enum):
    S1_QUIET = auto()  #: there is no design in force, or one that is to be replaced
    S1_ALONE = auto()  #: S1 sends at full power
    S2_CHANGING = auto()  #: S2 has been given the new design
    SHARING = auto()  #: both send


class Event(Enum):
    S1_IS_ALONE = auto()
    WITHDRAWN = auto()  #: the design no longer holds, or S1 is no longer alone
    NEW_DESIGN = auto()  #: both transmitters have echoed the pause
    S2_ECHOED = auto()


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
}


class Handover:
    def __init__(self) -> None:
        self.state = Step.S1_QUIET
        self.epoch = 1 + secrets.randbelow(255)  # a transmitter that is not heard gets 0

    @property
    def s1_sends(self) -> bool:
        return self.state in (Step.S1_ALONE, Step.SHARING)

    @property
    def has_design(self) -> bool:
        return self.state in (Step.S2_CHANGING, Step.SHARING)

    def on(self, event: Event) -> None:
        self.state, is_new_epoch = _MOVES.get((self.state, event), (self.state, False))
        if is_new_epoch:
            self.epoch = self.epoch % 255 + 1
