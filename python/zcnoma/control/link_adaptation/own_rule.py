# SPDX-License-Identifier: GPL-3.0-or-later
"""The design that follows a user's own power rule."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

import numpy as np

from ...scaling.rule import Rule
from ..rule_thread import RuleThread
from . import mcs_selection
from .designs import FULL_POWER, Design
from .merits import Merits
from .situation import Situation

#: Seconds for which the commands, and the acknowledgements in them, wait for the rule's answer.
_LONGEST_WAIT = 0.003
#: A header cannot state a power much further below the full one.
_LEAST_POWER = 1e-6


class RulePowers:
    """A rule's last good answer.

    With ``warn`` the rule runs in a thread, and its errors are logged. Without, as in a stepped
    run, each call is waited for, and an error is raised.
    """

    def __init__(self, rule: Rule, warn: Callable[[str], None] | None) -> None:
        self.rule, self.thread = rule, RuleThread(rule, warn) if warn else None
        self.powers: np.ndarray | None = None  #: by user and subcarrier
        self._answer: Future[np.ndarray] | None = None

    @property
    def is_awaited(self) -> bool:
        """Whether the rule has been asked, and has yet to give its first good answer."""
        return self.powers is None and bool(self._answer or (self.thread and self.thread.error))

    def update(self, situation: Situation) -> bool:
        """Asks the rule, unless it is still at work. Returns whether there are any powers yet."""
        self._collect()
        if self._answer is None:
            gains, noise = situation.for_a_rule()
            work = partial(self.rule.powers, gains, noise, shared=situation.is_downlink)
            if self.thread:
                self._answer = self.thread.start(work, _LONGEST_WAIT)
                self._collect()
            else:
                self.powers = work()
        return self.powers is not None

    def _collect(self) -> None:
        if self.thread and self._answer and self._answer.done():
            if error := self._answer.exception():
                self.thread.fail(error)
            else:
                self.powers, self.thread.error = self._answer.result(), ""
            self._answer = None


class ByRule(Design):
    """The rule's powers on each subcarrier, with MCSs to suit them for those who adapt."""

    def __init__(self, situation: Situation, any_phase: bool, source: RulePowers) -> None:
        self._situation, self._source, self.turns_s1 = situation, source, not any_phase
        self._merits = Merits()
        self._take_powers()

    def follow(self) -> None:
        self._source.update(self._situation)
        self._take_powers()

    def shares(self) -> np.ndarray:
        return self._shares

    def _take_powers(self) -> None:
        situation, powers = self._situation, self._source.powers
        assert powers is not None
        if situation.uses_harq:  # Its frames have one scale, so each user keeps its mean power.
            powers = FULL_POWER * powers.mean(axis=1, keepdims=True)
        self._shares: np.ndarray = np.sqrt(np.maximum(powers, _LEAST_POWER))
        if any(measured.adaptive for measured in situation.users):
            demand = situation.demand(self._shares)
            options = [mcs_selection.superposed(demand, first, np.ones(2)) for first in (1, 2)]
            best = self._merits.best(options, self.first, situation)
            self.mcs_pair, self.first, self.outages = best.mcs_pair, best.first, best.outages
