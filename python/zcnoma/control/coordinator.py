# SPDX-License-Identifier: GPL-3.0-or-later
"""Turns the receivers' reports into the transmitters' commands.

Time is counted in frames, from the reports themselves, so an emulation may run at any speed.

A payload goes out only while it is safe. S1 is first steered onto S2's timing and frequency. To
change the layout of the sum, S1 pauses, S2 changes, and S1 resumes; each step waits until the
transmitter's headers echo the epoch of its command. So lost or late feedback cannot leave the two
on designs that collide.
"""

import math
import secrets
from typing import Any

import numpy as np

from .. import _native
from . import subcarriers
from .estimates import Path, RunningMean, smooth
from .subcarriers import Layout

CLOCKS = ("shared", "free")

#: A user is gone after this many frames unheard: more than lie between the other user's gaps.
_GONE = 14
#: How long the first payload waits for nodes that may still be starting.
_START_UP = 50
#: How long S2 keeps quiet for an S1 that does not line up.
_PATIENCE = 280
#: Between searches for a better layout, and the gain in distance that is worth pausing S1 for.
_REVIEW, _WORTHWHILE = 16, 1.15

#: Lateness in samples, and detuning in subcarriers, up to which S1 becomes aligned, and stays so.
_TO_ALIGN, _TO_STAY = (7, 0.005), (12, 0.03)


class Coordinator:
    def __init__(self, criterion: str, clock: str) -> None:
        self.criterion, self._free = criterion, clock == "free"
        self._s1, self._s2, self._s2_at_d2 = Path(), Path(), Path()
        self._relative = RunningMean()  # h21 conj(h11)
        self._times: dict[int, float] = {}
        self._d1_age = math.inf
        self._running = self._unaligned_for = self._only_at_d2_for = self._since_review = 0.0
        self._aligned = False
        self._steering: dict[str, Any] = {}
        self._layout: Layout | None = None
        self._outdated = False
        self._s1_sends = False
        self._epoch = 1 + secrets.randbelow(255)  # a transmitter that is not heard gets 0
        self.reason = "no report from D1"  #: why the link is not locked; empty when it is
        self.scales = np.ones((2, len(_native.DATA_CARRIERS)), complex)

        # First calls build tables and load libraries, which would stall a running link.
        flat = np.abs(smooth(self.scales[0], 1))
        Layout.best(subcarriers.problem((4, 4), flat, flat, None), criterion)

    def handle(self, report: Any) -> list[Any]:
        """Takes one report, and returns the commands to send."""
        before = self._times.get(report.receiver, report.time)
        self._times[report.receiver] = report.time
        # A gap in the reports, or a restarted receiver, says nothing about the transmitters.
        frames = min(abs(report.time - before) / _native.FRAME_LENGTH, 2)
        one, two = report.users
        if report.receiver == 2:
            self._s2_at_d2.age += frames
            self._d1_age += frames
            if two:
                self._s2_at_d2.add(two)
            if self._d1_age < _GONE:
                return []
            self._pass_time(frames)
        else:
            self._d1_age = 0
            self._pass_time(frames)
            self._hear(one, two)
        return self._decide()

    def _pass_time(self, frames: float) -> None:
        self._s1.age += frames
        self._s2.age += frames
        self._unaligned_for += frames
        self._since_review += frames
        anyone = min(self._s1.age, self._s2.age, self._s2_at_d2.age) < _GONE
        self._running += frames * anyone
        only_at_d2 = self._s2_at_d2.age < _GONE <= self._s2.age
        self._only_at_d2_for = (self._only_at_d2_for + frames) * only_at_d2

    def _hear(self, one: Any, two: Any) -> None:
        self._steering = {}
        for path, measured in (self._s1, one), (self._s2, two):
            if measured and path.add(measured):
                self._aligned = False
        if not (one or two) or max(self._s1.age, self._s2.age) > 1.6:
            return
        paired = bool(one and two)
        lateness = math.remainder(
            self._s1.last.arrival - self._s2.last.arrival, _native.FRAME_LENGTH
        )
        detuning = self._s1.last.frequency - self._s2.last.frequency
        most_late, most_detuned = _TO_STAY if self._aligned else _TO_ALIGN
        on_time = abs(lateness) <= most_late
        close = on_time and abs(detuning) * _native.FFT_SIZE <= most_detuned
        self._aligned = close and (paired or self._aligned)
        if paired:
            power = np.mean(np.abs([self._s1.gains, self._s2.gains]) ** 2)
            self._relative.add(self._s2.gains * self._s1.gains.conj(), power * self._s2.noise / 4)

        # One fix for each frame of S1, so that S1 can learn its rate from their drift.
        if one and self._free and (paired or not close):
            self._steering = {"steer": _native.Command.TIMING_AND_CLOCK, "lateness": lateness}
            self._steering["detuning"] = np.clip(detuning, -0.5, 0.5)
        elif one and not on_time:
            self._steering = {"steer": _native.Command.TIMING, "lateness": lateness}

    def _decide(self) -> list[Any]:
        has_s1, has_s2 = self._s1.age < _GONE, self._s2.age < _GONE
        settled = self._running > _START_UP
        if has_s1 and has_s2 and self._aligned:
            self._unaligned_for = 0
            s2_sends = self._share(settled)
        else:
            self._layout, self.scales = None, np.ones_like(self.scales)
            self._allow_s1(has_s1 and not has_s2 and settled)
            s2_sends = settled and (not has_s1 or self._unaligned_for > _PATIENCE)
            if not (has_s1 and has_s2):
                self._aligned, self._unaligned_for = False, 0
            self.reason = self._fault(has_s1, has_s2)

        # An S2 that only D2 hears may just be hidden under S1's slot, and moves until D1 finds it.
        # If that does not help, it still has a stream to deliver.
        s2 = self._s2
        if self._only_at_d2_for > 2 * _START_UP and not has_s2:
            s2, s2_sends = self._s2_at_d2, True
        return [
            self._command(1, self._s1, self._s1_sends, not has_s2, self._steering),
            self._command(2, s2, s2_sends, not has_s1 and self._d1_age < _GONE, {}),
        ]

    def _fault(self, has_s1: bool, has_s2: bool) -> str:
        if self._d1_age >= _GONE:
            return "no report from D1"
        if not (has_s1 and has_s2):
            missing = [name for name, has in (("S1", has_s1), ("S2", has_s2)) if not has]
            return f"D1 does not hear {' or '.join(missing)}"
        detuning = abs(self._s1.last.frequency - self._s2.last.frequency) * _native.FFT_SIZE
        if not self._free and detuning > _TO_ALIGN[1]:
            return "the transmitters differ in frequency: share a reference, or set clock to free"
        return "S1 is not yet aligned with S2"

    def _allow_s1(self, sends: bool) -> None:
        if self._s1_sends and not sends:
            self._next_epoch()
        self._s1_sends = sends

    def _next_epoch(self) -> None:
        self._epoch = self._epoch % 255 + 1

    def _share(self, settled: bool) -> bool:
        """Both users are aligned. Returns whether S2 may send."""
        given = self._problem()
        if self._layout and not self._outdated and self._since_review > _REVIEW:
            best, self._since_review = Layout.best(given, self.criterion), 0
            self._layout = self._layout.eased_towards(best, given)
            gain = best.distance(given) / self._layout.distance(given)
            self._outdated = not self._is_tdma() and bool(gain.max() > _WORTHWHILE)
        if self._layout is None or self._outdated:
            self._allow_s1(False)
            knows_d2 = self._s2_at_d2.last is not None or settled
            # The echoes also show that neither is still moving about in search of D1.
            if self._s1.last.epoch == self._s2.last.epoch == self._epoch and knows_d2:
                self._layout, self._outdated = Layout.best(given, self.criterion), False
                self._since_review = 0
                self._next_epoch()
        elif self._s2.last.epoch == self._epoch:
            self._allow_s1(True)

        self.reason = "" if self._s1_sends else "the transmitters are taking up a design"
        if self._layout and not self._is_tdma():
            self.scales = np.array(self._layout.shares(given), complex)
            # D1's own phase is of no account, so S1 alone turns, onto S2.
            if self.criterion != "anyphase":
                self.scales[0] *= np.exp(1j * np.angle(self._relative.value))
        return self._layout is not None

    def _is_tdma(self) -> bool:
        return self._s1.last.tdma and self._s2.last.tdma

    def _problem(self) -> subcarriers.Problem:
        at_d1, d2 = np.sqrt(max(self._s1.noise, self._s2.noise)), self._s2_at_d2
        return subcarriers.problem(
            (1 << self._s1.last.bits, 1 << self._s2.last.bits),
            self._s1.magnitudes.value / at_d1,
            self._s2.magnitudes.value / at_d1,
            None if d2.last is None else d2.magnitudes.value / np.sqrt(d2.noise),
        )

    def _command(
        self, user: int, path: Path, sends: bool, leaves_gaps: bool, steering: dict[str, Any]
    ) -> Any:
        command = _native.Command()
        command.user, command.scale = user, self.scales[user - 1]
        if path.age < _GONE:
            command.heard, command.send, command.leave_gaps = True, sends, leaves_gaps
            command.session, command.counter = path.last.session, path.last.counter
            command.epoch = self._epoch
            for name, value in steering.items():
                setattr(command, name, value)
        return command
