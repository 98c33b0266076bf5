# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks orders, code rates, shares and the decoding order together.

Without HARQ a frame decodes or is lost, so each rate is weighed against the chance that the channel
turns out too weak for it. With HARQ nothing is lost, and the mean over the likely channels counts.
"""

from dataclasses import dataclass

import numpy as np

from ... import _native
from ..._native import Mcs
from . import demand as model
from .demand import Demand, Options

#: S1's share over S2's, in dB: those that are searched, and the steps around the best of them. A
#: channel that moves has more cases to work through, and broader peaks.
_STEADY_TILTS = np.arange(-36, 36.1, 1.5), np.arange(-1.5, 1.51, 0.125)
_MOVING_TILTS = np.arange(-36, 36.1, 3), np.arange(-2, 2.1, 0.5)
#: The subcarriers of the coarse search on a steady channel.
_SEARCHED = slice(4, None, 8)
#: Fewer rows would make code blocks too short.
_LEAST_ROWS = 6
#: The weight of the better user's rate in the score, which only settles ties.
_SPARE = 0.01
#: A first user with rate to spare takes only this share of it.
_CAUTION = 0.93


@dataclass(frozen=True)
class Choice:
    mcs_pair: tuple[Mcs, Mcs]
    shares: tuple[float, float]  #: w / W
    first: int | None  #: the user, 1 or 2, that D1 decodes first; None in time sharing
    score: float  #: about the lower of the weighted rates
    outages: tuple[float, float]  #: the share of each user's frames that is planned to fail


def _score(demand: Demand, one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """From both users' goodputs."""
    if demand.fixed[0] and demand.fixed[1]:
        return np.minimum(one / demand.fixed[0].data_bits, two / demand.fixed[1].data_bits)
    worth = [one / demand.weight, two]
    for user, (fixed, rate) in enumerate(zip(demand.fixed, (one, two), strict=True)):
        if fixed:  # its needs come first, and more is of no use to it
            worth[user] = np.where(rate >= fixed.data_bits, 1e3, 1e-3 * rate)
    if not any(demand.fixed):
        worth = [worth[0] + demand.lead / 2, worth[1] - demand.lead / 2]
    lower, higher = np.minimum(*worth), np.maximum(*worth)
    if demand.give and not any(demand.fixed):  # a soft minimum, which tends to the mean
        return lower - demand.give * np.log((1 + np.exp((lower - higher) / demand.give)) / 2)
    return lower + _SPARE * np.minimum(higher, 2 * lower)


def _shares(demand: Demand, tilts: np.ndarray) -> np.ndarray:
    """In dB, by user and tilt."""
    shares = np.minimum([tilts, -tilts], 0)
    return shares - 10 * np.log10(1 + 10 ** (-np.abs(tilts) / 10)) if demand.downlink else shares


def _superposed(demand: Demand, first: int, shares: np.ndarray) -> Choice:
    one, two = model.in_a_sum(demand, first, shares)
    # By candidate, S1's risk and S2's risk. The first user's failures are the second's too.
    success = [1 - one.outage[:, None], 1 - two.outage[None, :]]
    success[2 - first] = success[0] * success[1]
    goodputs = (
        model.goodput(one.rate[:, :, None], success[0]),
        model.goodput(two.rate[:, None, :], success[1]),
    )
    scores = _score(demand, *goodputs)
    best, risk1, risk2 = map(int, np.unravel_index(np.argmax(scores), scores.shape))
    if not (any(demand.fixed) or demand.harq or demand.give):
        earlier, later = (one.rate, two.rate) if first == 1 else (two.rate, one.rate)
        match = later * (demand.weight if first == 1 else 1 / demand.weight)
        earlier[:] = np.clip(match, _CAUTION * earlier, earlier)
    share1, share2 = 10 ** (shares[:, best] / 20)
    return Choice(
        (one.mcs(best, risk1), two.mcs(best, risk2)),
        (share1, share2),
        first,
        float(scores[best, risk1, risk2]),
        (one.outage[risk1], two.outage[risk2]),
    )


def superposed(demand: Demand, first: int, shares: np.ndarray | None = None) -> Choice:
    """The best sum with this decoding order, and with these shares if they are given."""
    if shares is not None:
        return _superposed(demand, first, 20 * np.log10(shares)[:, None])
    coarse, fine = _STEADY_TILTS if demand.levels.shape[1] == 1 else _MOVING_TILTS
    rough = demand.thinned(_SEARCHED) if demand.levels.shape[2] > _SEARCHED.step else demand
    share1, share2 = _superposed(rough, first, _shares(demand, coarse)).shares
    return _superposed(demand, first, _shares(demand, 20 * np.log10(share1 / share2) + fine))


def _alone(demand: Demand, user: int) -> tuple[Options, int, float]:
    """The options at full power, the best risk among them, and its goodput."""
    found = model.alone(demand, user, np.zeros(1))
    goodputs = model.goodput(found.rate[0], 1 - found.outage)
    return found, int(np.argmax(goodputs)), float(goodputs.max())


def alone(demand: Demand, user: int) -> Mcs:
    found, risk, _ = _alone(demand, user)
    return found.mcs(0, risk)


def in_turns(demand: Demand, rows: int | None = None) -> Choice:
    """Time sharing in which S1 has these rows, or the best number of them."""
    (one, risk1, goodput1), (two, risk2, goodput2) = _alone(demand, 1), _alone(demand, 2)
    whole = _native.PAYLOAD_ROWS
    options = np.arange(_LEAST_ROWS, whole - _LEAST_ROWS + 1) if rows is None else np.array([rows])
    scores = _score(demand, goodput1 * options / whole, goodput2 * (1 - options / whole))
    rows = int(options[np.argmax(scores)])
    mcs_pair = one.mcs(0, risk1, 0, rows), two.mcs(0, risk2, rows, whole - rows)
    return Choice(
        mcs_pair, (1, 1), None, float(scores.max()), (one.outage[risk1], two.outage[risk2])
    )
