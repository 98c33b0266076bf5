# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the design of two aligned users in step with their measured gains."""

import numpy as np

from .. import _native, arguments
from ..scaling.design import CRITERIA
from . import rate_plan, subcarriers
from .alignment import CLOCKS
from .estimates import RunningMean, smooth
from .presence import Presence
from .subcarriers import Layout

#: Frames between searches for a better layout, and the gain in distance that is worth a pause.
_REVIEW, _WORTHWHILE = 16, 1.15

#: Frames between rate plans.
_REPLAN = 2


def checked_criterion(criterion: str, clock: str, fec: str = "ldpc") -> str:
    """The criterion that applies to users with this FEC."""
    free = arguments.choice("clock", clock, CLOCKS) == "free"
    if criterion == "auto":
        return "rate" if fec == "ldpc" else "anyphase" if free else "maxmin"
    if arguments.choice("criterion", criterion, CRITERIA) not in ("anyphase", "rate") and free:
        raise ValueError(
            f"criterion {criterion} needs a shared clock; a free one needs anyphase or rate"
        )
    if criterion == "rate" and fec != "ldpc":
        raise ValueError(
            "criterion rate needs the FEC ldpc: its sums overlap until one is cancelled"
        )
    return criterion


def full_power() -> np.ndarray:
    return np.ones((2, len(_native.DATA_CARRIERS)), complex)


def _channel(heard: Presence) -> rate_plan.Channel:
    s1, s2, d2 = heard.s1, heard.s2, heard.s2_at_d2
    at_d1 = np.sqrt(max(s1.noise, s2.noise))
    return rate_plan.Channel(
        s1.magnitudes.value / at_d1,
        s2.magnitudes.value / at_d1,
        None if d2.last is None else d2.magnitudes.value / np.sqrt(d2.noise),
    )


class _ByDistance:
    """Keeps the sums apart on every subcarrier."""

    def __init__(self, heard: Presence, criterion: str) -> None:
        self._heard, self._criterion, self.turns_s1 = heard, criterion, criterion != "anyphase"
        self._layout, self._since_review = Layout.best(self._problem(), criterion), 0.0

    def review(self, frames: float) -> bool:
        self._since_review += frames
        if self._since_review <= _REVIEW:
            return False
        given = self._problem()
        best, self._since_review = Layout.best(given, self._criterion), 0
        self._layout = self._layout.eased_towards(best, given)
        return bool(np.max(best.distance(given) / self._layout.distance(given)) > _WORTHWHILE)

    def shares(self) -> np.ndarray:
        return np.array(self._layout.shares(self._problem()))

    def _problem(self) -> subcarriers.Problem:
        orders, h = (
            (1 << self._heard.s1.last.bits, 1 << self._heard.s2.last.bits),
            _channel(self._heard),
        )
        return subcarriers.problem(orders, h.h11, h.h21, h.h22)


class _ByRate:
    """Lets the sums overlap, so that D1 can decode one user and cancel it."""

    def __init__(self, heard: Presence, any_phase: bool) -> None:
        self._heard, self._any_phase, self.turns_s1 = heard, any_phase, not any_phase
        self._plan, self._since_review = self._best(None), 0.0

    def review(self, frames: float) -> bool:
        self._since_review += frames
        if self._since_review < _REPLAN:
            return False
        best, self._since_review = self._best(self._plan), 0
        if best.first != self._plan.first:
            return True
        self._plan = best
        return False

    def shares(self) -> np.ndarray:
        return self._plan.shares

    def _best(self, previous: rate_plan.RatePlan | None) -> rate_plan.RatePlan:
        one, two = (
            rate_plan.Mode(m.bits, m.code / _native.RATE_UNIT)
            for m in (self._heard.s1.last, self._heard.s2.last)
        )
        return rate_plan.plan(_channel(self._heard), (one, two), self._any_phase, previous)


class _InTurns:
    """Time sharing needs no design."""

    turns_s1 = False

    def review(self, frames: float) -> bool:
        return False

    def shares(self) -> np.ndarray:
        return full_power()


class Designer:
    def __init__(self, criterion: str, clock: str, heard: Presence) -> None:
        self._criterion, self._clock, self._heard = criterion, clock, heard
        self._relative = RunningMean()  # h21 conj(h11)
        self.design: _ByDistance | _ByRate | _InTurns | None = None

        # First calls build tables and load libraries, which would stall a running link.
        flat = np.abs(smooth(full_power()[0], 1))
        Layout.best(subcarriers.problem((4, 4), flat, flat, None), self._by_distance())
        rate_plan.plan(rate_plan.Channel(flat, flat, flat), (rate_plan.Mode(4, 0.5),) * 2, False)

    def add_pair(self) -> None:
        """The newest gains of both users share a phase reference."""
        s1, s2 = self._heard.s1, self._heard.s2
        power = np.mean(np.abs([s1.gains, s2.gains]) ** 2)
        self._relative.add(s2.gains * s1.gains.conj(), power * s2.noise / 12)

    def renew(self) -> None:
        users = self._heard.s1.last, self._heard.s2.last
        if all(user.tdma for user in users):
            self.design = _InTurns()
        elif (
            self._criterion in ("auto", "rate")
            and min(u.code for u in users) >= _native.LOWEST_RATE
        ):
            self.design = _ByRate(self._heard, self._clock == "free")
        else:
            self.design = _ByDistance(self._heard, self._by_distance())

    def review(self, frames: float) -> bool:
        """Makes the changes that need no pause, and returns whether a new design is worth one."""
        return self.design is not None and self.design.review(frames)

    def scales(self) -> np.ndarray:
        """w exp(j phase) / W, for each user and subcarrier."""
        if self.design is None:
            return full_power()
        scales = self.design.shares().astype(complex)
        if self.design.turns_s1:  # D1's own phase is of no account, so S1 alone turns, onto S2
            scales[0] *= np.exp(1j * np.angle(self._relative.value))
        return scales

    def _by_distance(self) -> str:
        return checked_criterion(self._criterion.replace("rate", "auto"), self._clock, "none")
