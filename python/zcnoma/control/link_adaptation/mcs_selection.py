# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks orders, code rates, shares and the decoding order together.

The user who is decoded first sees the other as noise. Noise and a signal that could carry I bits
have together the entropy of a noise 2^I times as strong, so one table for each order serves all
pairs. Levels are received powers over the noise, in dB, by subcarrier.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._native import Mcs
from . import rate_model

#: Square orders lie close enough, with the code rate to fill in between.
_BITS = (2, 4, 6, 8)
#: S1's share over S2's, in dB: those that are searched, and the steps around the best of them.
_TILTS, _FINE_STEPS = np.arange(-36, 36.1, 1.5), np.arange(-1.5, 1.51, 0.125)
#: The subcarriers of the coarse search.
_SEARCHED = slice(4, None, 8)
#: Fewer rows would make code blocks too short.
_LEAST_ROWS = 6
#: The weight of the better user's rate in the score, which only settles ties.
_SPARE = 0.01
#: A first user with rate to spare takes only this share of it.
_CAUTION = 0.93
#: A sum fails if either link is off its forecast, so in fading it loses more frames than turns do.
#: That share, for each dB between the lowest and highest levels, and at most.
_LOSS_PER_DB, _MOST_LOSS = 0.02, 0.15
_DB_PER_BIT = 10 * np.log10(2)


@dataclass(frozen=True)
class Demand:
    """The channel at full power, and what is asked of it."""

    levels: np.ndarray  #: of S1 at D1, S2 at D1, and S2 at D2 if there is one: at their lowest
    highest: np.ndarray  #: the same at their highest, which is how they disturb
    margins: tuple[float, float, float]  #: of those streams, in dB
    fixed: tuple[Mcs | None, Mcs | None]  #: of a user who does not adapt
    weight: float  #: S1's rate over S2's
    leak: np.ndarray | None = None  #: S1's level at D2
    one_limit: bool = False  #: whether the users share one power limit


@dataclass(frozen=True)
class Choice:
    mcs_pair: tuple[Mcs, Mcs]
    shares: tuple[float, float]  #: w / W
    first: int | None  #: the user, 1 or 2, that D1 decodes first; None in time sharing
    score: float  #: about the lower of the weighted rates


class _Rates(NamedTuple):
    """A user's best order and its data bits a symbol, for each candidate."""

    bits: np.ndarray
    rate: np.ndarray

    def mcs(self, index: int, *rows: int) -> Mcs:
        bits = int(self.bits[index])
        code = int(self.rate[index] / bits * _native.RATE_UNIT + 1e-6)
        return Mcs(bits, max(code, _native.LOWEST_RATE), *rows)


def _rates(demand: Demand, user: int, *levels: np.ndarray) -> _Rates:
    """From the user's levels at each of its receivers, by candidate and subcarrier."""
    fixed = demand.fixed[user - 1]
    orders = np.array([fixed.bits] if fixed else _BITS)
    at_receivers = np.array(
        [x - m for x, m in zip(levels, demand.margins[user - 1 :], strict=False)]
    )
    rates = np.array(
        [
            rate_model.data_rate(bits, rate_model.rate_alone(bits, at_receivers).mean(2).min(0))
            for bits in orders.tolist()
        ]
    )
    return _Rates(orders[rates.argmax(0)], rates.max(0))


def _score(demand: Demand, rates: list[np.ndarray]) -> np.ndarray:
    one, two = demand.fixed
    if one and two:
        return np.minimum(rates[0] / one.data_bits, rates[1] / two.data_bits)
    worth = [rates[0] / demand.weight, rates[1]]
    for user, fixed in enumerate(demand.fixed):
        if fixed:  # its needs come first, and more is of no use to it
            worth[user] = np.where(rates[user] >= fixed.data_bits, 1e3, 1e-3 * rates[user])
    return np.minimum(*worth) + _SPARE * np.minimum(np.maximum(*worth), 2 * np.minimum(*worth))


def _disturbance(bits: np.ndarray, level: np.ndarray) -> np.ndarray:
    """By how many dB an unknown user raises the noise. ``bits`` has each candidate's order."""
    carried = np.empty_like(level)
    for each in set(bits.tolist()):
        carried[bits == each] = rate_model.rate_alone(each, level[bits == each])
    # A saturated constellation's points can still collide with the other's.
    return np.maximum(_DB_PER_BIT * carried, level - rate_model.SHAPING_DB)


def _shares(demand: Demand, tilts: np.ndarray) -> np.ndarray:
    """In dB, by user and tilt."""
    shares = np.minimum([tilts, -tilts], 0)
    return shares - 10 * np.log10(1 + 10 ** (-np.abs(tilts) / 10)) if demand.one_limit else shares


def _superposed(demand: Demand, first: int, shares: np.ndarray, at: slice) -> tuple[Choice, float]:
    at_d1 = list(demand.levels[:2, None, at] + shares[:, :, None])
    at_d2 = list(demand.levels[2:, None, at] + shares[1, :, None])
    if demand.leak is not None:
        order = demand.fixed[0].bits if demand.fixed[0] else _BITS[-1]
        level = demand.leak[at] + shares[0, :, None]
        at_d2[0] = at_d2[0] - _disturbance(np.full(len(level), order), level)
    second, found = 3 - first, {}
    for user in second, first:
        found[user] = _rates(demand, user, at_d1[user - 1], *(at_d2 if user == 2 else []))
        if user == second:
            level = demand.highest[user - 1, at] + shares[user - 1, :, None]
            at_d1[first - 1] = at_d1[first - 1] - _disturbance(found[user].bits, level)
    scores = _score(demand, [found[1].rate, found[2].rate])
    spread = np.mean(demand.highest[:2, 0] - demand.levels[:2, 0])
    scores *= 1 - min(_LOSS_PER_DB * spread, _MOST_LOSS)
    best = int(np.argmax(scores))
    if not any(demand.fixed):  # the first user's errors are the second's too
        match = found[second].rate * (demand.weight if first == 1 else 1 / demand.weight)
        rate = found[first].rate
        found[first] = found[first]._replace(rate=np.clip(match, _CAUTION * rate, rate))
    mcs_pair = found[1].mcs(best), found[2].mcs(best)
    share1, share2 = 10 ** (shares[:, best] / 20)
    return Choice(mcs_pair, (share1, share2), first, float(scores[best])), float(
        shares[0, best] - shares[1, best]
    )


def superposed(demand: Demand, first: int, shares: np.ndarray | None = None) -> Choice:
    """The best sum with this decoding order, and with these shares if they are given."""
    if shares is not None:
        return _superposed(demand, first, 20 * np.log10(shares)[:, None], slice(None))[0]
    tilt = _superposed(demand, first, _shares(demand, _TILTS), _SEARCHED)[1]
    return _superposed(demand, first, _shares(demand, tilt + _FINE_STEPS), slice(None))[0]


def alone(demand: Demand, user: int) -> Mcs:
    return _alone(demand, user).mcs(0)


def _alone(demand: Demand, user: int) -> _Rates:
    return _rates(demand, user, *(demand.levels[:1] if user == 1 else demand.levels[1:])[:, None])


def in_turns(demand: Demand, rows: int | None = None) -> Choice:
    """Time sharing in which S1 has these rows, or the best number of them."""
    one, two, whole = _alone(demand, 1), _alone(demand, 2), _native.PAYLOAD_ROWS
    options = np.arange(_LEAST_ROWS, whole - _LEAST_ROWS + 1) if rows is None else np.array([rows])
    scores = _score(demand, [one.rate * options / whole, two.rate * (1 - options / whole)])
    rows = int(options[np.argmax(scores)])
    mcs_pair = one.mcs(0, 0, rows), two.mcs(0, rows, whole - rows)
    return Choice(mcs_pair, (1, 1), None, float(scores.max()))
