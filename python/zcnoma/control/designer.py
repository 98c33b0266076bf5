# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the design of two aligned users in step with their measured gains."""

import numpy as np

from .. import _native
from . import subcarriers
from .estimates import RunningMean, smooth
from .presence import Presence
from .subcarriers import Layout

#: Frames between searches for a better layout, and the gain in distance that is worth a pause.
_REVIEW, _WORTHWHILE = 16, 1.15


def full_power() -> np.ndarray:
    return np.ones((2, len(_native.DATA_CARRIERS)), complex)


class Designer:
    def __init__(self, criterion: str, heard: Presence) -> None:
        self._criterion, self._heard = criterion, heard
        self._relative = RunningMean()  # h21 conj(h11)
        self._since_review = 0.0
        self.layout: Layout | None = None

        # First calls build tables and load libraries, which would stall a running link.
        flat = np.abs(smooth(full_power()[0], 1))
        Layout.best(subcarriers.problem((4, 4), flat, flat, None), criterion)

    def add_pair(self) -> None:
        """The newest gains of both users share a phase reference."""
        s1, s2 = self._heard.s1, self._heard.s2
        power = np.mean(np.abs([s1.gains, s2.gains]) ** 2)
        self._relative.add(s2.gains * s1.gains.conj(), power * s2.noise / 4)

    def renew(self) -> None:
        self.layout, self._since_review = Layout.best(self._problem(), self._criterion), 0

    def review(self, frames: float) -> bool:
        """Makes the changes that need no pause, and returns whether a new layout is worth one."""
        self._since_review += frames
        if self.layout is None or self._since_review <= _REVIEW:
            return False
        given = self._problem()
        best, self._since_review = Layout.best(given, self._criterion), 0
        self.layout = self.layout.eased_towards(best, given)
        gain = best.distance(given) / self.layout.distance(given)
        return not self._is_tdma() and bool(gain.max() > _WORTHWHILE)

    def scales(self) -> np.ndarray:
        """w exp(j phase) / W, for each user and subcarrier."""
        if self.layout is None or self._is_tdma():
            return full_power()
        scales = np.array(self.layout.shares(self._problem()), complex)
        # D1's own phase is of no account, so S1 alone turns, onto S2.
        if self._criterion != "anyphase":
            scales[0] *= np.exp(1j * np.angle(self._relative.value))
        return scales

    def _is_tdma(self) -> bool:
        return self._heard.s1.last.tdma and self._heard.s2.last.tdma

    def _problem(self) -> subcarriers.Problem:
        s1, s2, d2 = self._heard.s1, self._heard.s2, self._heard.s2_at_d2
        at_d1 = np.sqrt(max(s1.noise, s2.noise))
        return subcarriers.problem(
            (1 << s1.last.bits, 1 << s2.last.bits),
            s1.magnitudes.value / at_d1,
            s2.magnitudes.value / at_d1,
            None if d2.last is None else d2.magnitudes.value / np.sqrt(d2.noise),
        )
