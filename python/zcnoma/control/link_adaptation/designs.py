# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of design for two aligned users.

Each follows the channel with changes that the transmitters may take up at different moments. A
change that they must make together is a new design, which `better` offers.
"""

from abc import ABC, abstractmethod

import numpy as np

from ... import _native
from ..._native import Mcs
from ...scaling import qam
from ...scaling.design import design
from . import mcs_selection, rate_plan, subcarriers
from .mcs_selection import Choice
from .merits import Merits, is_worthwhile
from .situation import Situation
from .subcarriers import Layout

FULL_POWER = np.ones((2, len(_native.DATA_CARRIERS)))


class Design(ABC):
    #: Frames between calls of `follow`, and of `better`.
    follow_every, review_every = 2.0, 8.0
    risk = 1e-3  #: accepted, that a user misses the change to this design
    turns_s1 = False  #: whether S1 is to arrive in phase with S2
    mcs_pair = (Mcs(), Mcs())  #: for transmitters that adapt
    first: int | None = None  #: the user whom D1 decodes first, if the design says
    outages = (0.0, 0.0)  #: the share of each user's frames that is planned to fail

    @abstractmethod
    def follow(self) -> None: ...

    def better(self) -> "Design | None":
        return None

    @abstractmethod
    def shares(self) -> np.ndarray:
        """w / W, for each user and subcarrier."""


class InHalves(Design):
    """Time sharing between fixed MCSs."""

    mcs_pair = (Mcs(rows=50), Mcs(skipped_rows=50, rows=50))

    def follow(self) -> None:
        """There is nothing to change."""

    def shares(self) -> np.ndarray:
        return FULL_POWER


class Manual(Design):
    """Exactly the powers that are asked for, with MCSs to suit them for those who adapt."""

    def __init__(self, situation: Situation, any_phase: bool) -> None:
        self._situation, self.turns_s1 = situation, not any_phase
        self._merits = Merits()
        self.follow()

    def follow(self) -> None:
        if any(measured.adaptive for measured in self._situation.users):
            demand, shares = self._situation.demand(), self._situation.manual_shares()
            options = [mcs_selection.superposed(demand, first, shares) for first in (1, 2)]
            best = self._merits.best(options, self.first, self._situation)
            self.mcs_pair, self.first, self.outages = best.mcs_pair, best.first, best.outages

    def shares(self) -> np.ndarray:
        return FULL_POWER * self._situation.manual_shares()[:, None]


class ByDistance(Design):
    """Keeps the sums apart on every subcarrier."""

    follow_every = review_every = 16.0
    _WORTHWHILE = 1.15  # the gain in distance on some subcarrier

    def __init__(self, situation: Situation, criterion: str) -> None:
        self._situation, self._criterion = situation, criterion
        self.turns_s1 = criterion != "anyphase"
        self._layout = self._best = Layout.best(self._problem(), criterion)

    def follow(self) -> None:
        given = self._problem()
        self._best = Layout.best(given, self._criterion)
        self._layout = self._layout.eased_towards(self._best, given)

    def better(self) -> Design | None:
        given = self._problem()
        if np.max(self._best.distance(given) / self._layout.distance(given)) > self._WORTHWHILE:
            return ByDistance(self._situation, self._criterion)
        return None

    def shares(self) -> np.ndarray:
        return np.array(self._layout.shares(self._problem()))

    def _problem(self) -> subcarriers.Problem:
        (one, two), h = self._situation.users, self._situation.channel()
        return subcarriers.problem((1 << one.bits, 1 << two.bits), h.h11, h.h21, h.h22)


class DownlinkByDistance(Design):
    """One split for all subcarriers: both users take the same way to each receiver."""

    follow_every = 16.0

    def __init__(self, situation: Situation, criterion: str) -> None:
        self._situation, self._criterion = situation, "ber" if criterion == "ber" else "maxmin"
        self.follow()

    def follow(self) -> None:
        h, orders = self._situation.channel(), [1 << m.bits for m in self._situation.users]
        near, far = (
            np.clip(np.sqrt(np.mean(g**2)), 1e-6, 1e12)
            for g in (h.h11, h.h11 if h.h22 is None else h.h22)
        )
        found = design(
            near,
            None,
            far,
            orders[0],
            orders[1],
            criterion=self._criterion,
            noise_power=1,
            topology="downlink",
        )
        # The frame has one scale for both branches. I has the more levels, so its scale suits Q.
        shares = np.array(
            [
                w[0] / qam.largest_scale(pam, 1)
                for w, pam in ((found.w1, found.qam1), (found.w2, found.qam2))
            ]
        )
        self._shares = shares / np.linalg.norm(shares)

    def shares(self) -> np.ndarray:
        return FULL_POWER * self._shares[:, None]


class ByRate(Design):
    """Lets the sums of two fixed LDPC MCSs overlap, so that D1 can decode one and cancel it."""

    review_every = 2.0

    def __init__(
        self, situation: Situation, any_phase: bool, plan: rate_plan.RatePlan | None = None
    ) -> None:
        self._situation, self.turns_s1 = situation, not any_phase
        self._plan = self._best = plan or self._search(None)

    def follow(self) -> None:
        self._best = self._search(self._plan)
        if self._best.first == self._plan.first:
            self._plan = self._best

    def better(self) -> Design | None:
        if self._best.first == self._plan.first:
            return None
        return ByRate(self._situation, not self.turns_s1, self._best)

    def shares(self) -> np.ndarray:
        return self._plan.shares

    def _search(self, previous: rate_plan.RatePlan | None) -> rate_plan.RatePlan:
        one, two = (Mcs(m.bits, m.code) for m in self._situation.users)
        channel = self._situation.forecast()
        return rate_plan.plan(channel, (one, two), not self.turns_s1, previous)


class Adaptive(Design):
    """Chooses the MCSs too. Whether the users take turns, and in which rows, stays as it is.

    It goes with a fading channel, where a late change costs more frames than a missed one.
    """

    risk, review_every = 0.2, 8.0

    def __init__(
        self,
        situation: Situation,
        any_phase: bool,
        choice: Choice | None = None,
        merits: Merits | None = None,
    ) -> None:
        self._situation, self._any_phase, self._merits = situation, any_phase, merits or Merits()
        self._demand = situation.demand()
        self._sums: dict[int, Choice] = {}  # the best ones for that demand, by decoding order
        self._take(choice or max(self._options(), key=lambda each: each.score))

    def follow(self) -> None:
        demand, steady = self._situation.demand(), self._situation.is_steady
        self.follow_every = 4.0 if steady else 2.0
        if not demand.is_like(self._demand):
            self._demand, self._sums = demand, {}
        if not self.first:
            self._take(mcs_selection.in_turns(demand, self.mcs_pair[0].rows))
        elif demand.harq or steady:  # Open blocks count on the order, so `better` changes it.
            self._take(self._sum(self.first))
        else:
            own, other = self._sum(self.first), self._sum(3 - self.first)
            self._take(other if is_worthwhile(other.score, own.score) else own)

    def better(self) -> Design | None:
        """It always comes right after `follow`."""
        options, by_order = self._options(), self._demand.harq or self._situation.is_steady
        if not by_order:  # Then a sum is as good as its better order.
            sums = sorted((each for each in options if each.first), key=lambda each: each.score)
            options = [each for each in options if not each.first] + sums[-1:]
        best = self._merits.best(options, self.first, self._situation, by_order)
        if best.first and self.first:
            self._take(best if by_order else self._choice)
            return None
        if not (best.first or self.first) and not is_worthwhile(best.score, self._choice.score):
            return None
        return Adaptive(self._situation, self._any_phase, best, self._merits)

    def shares(self) -> np.ndarray:
        return FULL_POWER * np.array(self._choice.shares)[:, None]

    def _take(self, choice: Choice) -> None:
        self._choice, self.mcs_pair, self.first = choice, choice.mcs_pair, choice.first
        self.outages = choice.outages
        self.turns_s1 = choice.first is not None and not self._any_phase

    def _sum(self, first: int) -> Choice:
        if first not in self._sums:
            self._sums[first] = mcs_selection.superposed(self._demand, first)
        return self._sums[first]

    def _options(self) -> list[Choice]:
        demand, users = self._demand, self._situation.users
        options = [mcs_selection.in_turns(demand)] if all(m.adaptive for m in users) else []
        if not all(m.tdma for m in users):
            options += [self._sum(1), self._sum(2)]
        return options or [mcs_selection.in_turns(demand, 50)]
