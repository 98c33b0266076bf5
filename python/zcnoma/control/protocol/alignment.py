# SPDX-License-Identifier: GPL-3.0-or-later
"""Steers S1 onto S2's timing and, with free clocks, onto its frequency."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from ... import _native

#: How many frames S2 keeps quiet for an S1 that does not line up.
PATIENCE = 280

#: Lateness in samples, and detuning in subcarriers, up to which S1 becomes aligned, and stays so.
_TO_ALIGN, _TO_STAY = (7, 0.005), (12, 0.03)
#: The same for free users with a code, who bear the leak between subcarriers: -23 and -17 dB.
_CODED_TO_ALIGN, _CODED_TO_STAY = (7, 0.04), (12, 0.08)


class Fit(Enum):
    APART = auto()  #: S1 is being steered, and nobody sends
    ALIGNED = auto()
    OVERDUE = auto()  #: S1 is still being steered, but S2 sends all the same


class _Event(Enum):
    PAIRED = auto()  #: one FFT held both frames, close enough
    STRAYED = auto()  #: too far apart, or one of them is new
    TIMED_OUT = auto()
    ALONE = auto()  #: at most one is heard


_MOVES = {
    (Fit.APART, _Event.PAIRED): Fit.ALIGNED,
    (Fit.APART, _Event.TIMED_OUT): Fit.OVERDUE,
    (Fit.ALIGNED, _Event.STRAYED): Fit.APART,
    (Fit.ALIGNED, _Event.ALONE): Fit.APART,
    (Fit.OVERDUE, _Event.PAIRED): Fit.ALIGNED,
    (Fit.OVERDUE, _Event.ALONE): Fit.APART,
}


@dataclass(frozen=True)
class Steering:
    """The fields of a command that move S1."""

    steer: int = 0
    lateness: float = 0  #: samples
    detuning: float = 0  #: cycles per sample


class Alignment:
    def __init__(self, clock: str) -> None:
        self.clock, self.state = clock, Fit.APART
        self._apart_for = self._detuning = 0.0

    def _on(self, event: _Event) -> None:
        self.state = _MOVES.get((self.state, event), self.state)

    def restart(self) -> None:
        """One of the transmitters is new."""
        self._on(_Event.STRAYED)

    def compare(self, one: _native.Measurement, two: _native.Measurement, paired: bool) -> Steering:
        """Takes recent measurements of both users, and returns the correction for S1's frame."""
        lateness = math.remainder(one.arrival - two.arrival, _native.FRAME_LENGTH)
        self._detuning = one.frequency - two.frequency
        to_align, to_stay = _TO_ALIGN, _TO_STAY
        if self.clock == "free" and one.code and two.code:
            to_align, to_stay = _CODED_TO_ALIGN, _CODED_TO_STAY
        most_late, most_detuned = to_stay if self.state is Fit.ALIGNED else to_align
        on_time = abs(lateness) <= most_late
        close = on_time and abs(self._detuning) * _native.FFT_SIZE <= most_detuned
        if not close:
            self._on(_Event.STRAYED)
        elif paired:
            self._on(_Event.PAIRED)

        if self.clock == "free" and (paired or not close):
            detuning = min(max(self._detuning, -0.5), 0.5)
            return Steering(_native.Command.TIMING_AND_CLOCK, lateness, detuning)
        return Steering() if on_time else Steering(_native.Command.TIMING, lateness)

    def pass_time(self, frames: float, both_heard: bool) -> None:
        waiting = both_heard and self.state is not Fit.ALIGNED
        self._apart_for = self._apart_for + frames if waiting else 0
        if not both_heard:
            self._on(_Event.ALONE)
        elif self._apart_for > PATIENCE:
            self._on(_Event.TIMED_OUT)

    def fault(self) -> str:
        if self.state is Fit.ALIGNED:
            return ""
        if self.clock == "shared" and abs(self._detuning) * _native.FFT_SIZE > _TO_ALIGN[1]:
            return "the transmitters differ in frequency: share a reference, or set clock to free"
        return "S1 is not yet aligned with S2"
