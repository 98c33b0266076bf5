# SPDX-License-Identifier: GPL-3.0-or-later
"""What the choice of MCS is made from, and what each user could carry under it.

A level is a received power over the noise, in dB. The user who is decoded first sees the other as
noise. Noise and a signal that could carry I bits have together the entropy of a noise 2^I times as
strong, so one table for each order serves all pairs.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ... import _native
from ..._native import Mcs
from . import rate_model

DATA_SYMBOLS = _native.PAYLOAD_ROWS * len(_native.DATA_CARRIERS)  # in a frame

#: Square orders lie close enough, with the code rate to fill in between.
_BITS = (2, 4, 6, 8)
_DB_PER_BIT = 10 * np.log10(2)
#: The shares of frames that may be planned to fail, without HARQ.
_OUTAGES = np.array([0, 1, 2, 3, 5, 8, 12, 16]) / 32
#: The one of them for which the order is picked.
_USUAL = 3
#: In bytes. A packet that runs on into another frame is lost with either.
_PACKET = 1100
#: Up to the first share of lost packets, only goodput counts. At the second, losing them costs
#: this share of it more, so that a few per cent of goodput are given up for a far cleaner link.
_LOSSES, _LOSS_COST = (0.05, 0.11), 0.08
#: In dB and in bits a symbol: changes that are worth less than one step of the code rate.
_LEVEL_STEP, _LEAD_STEP = 0.04, 0.01


@dataclass(frozen=True)
class Demand:
    """The channel at full power when a command takes effect, and what is asked of it."""

    #: Of S1 at D1, S2 at D1, and S2 at D2 if there is one: by equally likely case, and subcarrier.
    levels: np.ndarray
    margins: tuple[float, float, float]  #: of those streams, in dB
    fixed: tuple[Mcs | None, Mcs | None]  #: of a user who does not adapt
    weight: float  #: S1's rate over S2's
    leak: np.ndarray | None = None  #: S1's level at D2, by subcarrier
    downlink: bool = False
    harq: bool = False
    lead: float = 0  #: bits a symbol, by which S1's weighted rate counts as higher than it is
    give: float = 0  #: bits a symbol, by which the rates may differ for a moment to gain in sum
    #: In dB, by user and subcarrier: what a rule takes off each user's power in a sum.
    shaping: np.ndarray | None = None

    def thinned(self, subcarriers: slice) -> "Demand":
        leak = None if self.leak is None else self.leak[subcarriers]
        return replace(self, levels=self.levels[:, :, subcarriers], leak=leak)

    def is_like(self, other: "Demand") -> bool:
        """Whether a search for the MCS would find nothing new, on a steady channel."""
        mine, theirs = (
            (d.levels.shape, d.leak is None, d.fixed, d.weight, d.downlink, d.harq, d.give)
            for d in (self, other)
        )
        if mine != theirs or self.levels.shape[1] > 1 or abs(self.lead - other.lead) > _LEAD_STEP:
            return False
        margins = np.subtract(self.margins, other.margins)[: len(self.levels), None]
        changes = [*((self.levels - other.levels)[:, 0] - margins)]
        if self.leak is not None:
            changes.append(self.leak - other.leak)
        return all(abs(c.mean()) < _LEVEL_STEP and abs(c).max() < 10 * _LEVEL_STEP for c in changes)


class Options(NamedTuple):
    """A user's ways to send, by candidate and then by the outage that is risked."""

    bits: np.ndarray
    rate: np.ndarray  #: data bits a symbol
    outage: np.ndarray  #: by outage alone

    def mcs(self, candidate: int, risk: int, *rows: int) -> Mcs:
        bits = int(self.bits[candidate, risk])
        code = int(self.rate[candidate, risk] / bits * _native.RATE_UNIT + 1e-6)
        return Mcs(bits, max(code, _native.LOWEST_RATE), *rows)

    @property
    def usual_bits(self) -> np.ndarray:
        return self.bits[:, min(_USUAL, len(self.outage) - 1)]


def options(demand: Demand, user: int, levels: list[np.ndarray]) -> Options:
    """``levels`` are at each receiver that must decode it, by candidate, case and subcarrier."""
    fixed, cases = demand.fixed[user - 1], demand.levels.shape[1]
    orders = (fixed.bits,) if fixed else _BITS
    outages = np.zeros(1) if demand.harq or cases == 1 else _OUTAGES[1:2] if fixed else _OUTAGES
    bits = np.array(orders)[:, None, None]
    # By order, receiver, candidate and case.
    carried = rate_model.rates_alone(orders, np.array(levels))
    carried = carried.sum(axis=-1) / carried.shape[-1]
    if demand.harq:
        # A block spans some fades but not all, so two receivers' fades partly average out.
        carried = np.minimum(carried, bits[..., None] * rate_model.needed_rate(1, 1))
        both = carried.min(axis=1).sum(axis=-1) + carried.sum(axis=-1).min(axis=1)
        carried = both[..., None] / (2 * cases)
    else:
        carried = np.sort(carried.min(axis=1))[..., (outages * cases).astype(int)]
    rates = rate_model.data_rate(bits, carried)
    # Even below the weakest of the cases there is a little more to come.
    risked = outages + 0.5 / cases if len(outages) > 1 else np.zeros(1)
    return Options(bits.ravel()[rates.argmax(axis=0)], rates.max(axis=0), risked)


def goodput(rate: np.ndarray, success: np.ndarray) -> np.ndarray:
    """What a rate is worth if only this share of its frames gets through."""
    if success.size == 1 and success.item() == 1:
        return rate
    frame_bytes = np.maximum(rate, 0.3) * DATA_SYMBOLS / 8
    arrives = success ** (1 + 0.7 * _PACKET / frame_bytes)  # Frames in a row tend to fail together.
    return rate * arrives * (1 - np.interp(1 - arrives, _LOSSES, (0, _LOSS_COST)))


def disturbance(bits: np.ndarray, level: np.ndarray) -> np.ndarray:
    """By how many dB an unknown user raises the noise. ``bits`` has each candidate's order."""
    orders = tuple(sorted(set(bits.tolist())))
    by_order = rate_model.rates_alone(orders, level)
    carried = by_order[np.searchsorted(orders, bits), np.arange(len(bits))]
    # A saturated constellation's points can still collide with the other's.
    return np.maximum(_DB_PER_BIT * carried, level - rate_model.SHAPING_DB)


def alone(demand: Demand, user: int, share: np.ndarray) -> Options:
    """Of a user who has the channel to itself once the other is cancelled. ``share`` is in dB."""
    return options(demand, user, _own_levels(demand, user, share[:, None, None], None))


def in_a_sum(demand: Demand, first: int, shares: np.ndarray) -> tuple[Options, Options]:
    """Of S1 and of S2. ``shares`` is in dB, by user and candidate."""
    second, share = 3 - first, shares[:, :, None, None]
    if demand.shaping is not None:
        share = share + demand.shaping[:, None, None, :]
    at_d2 = None
    if demand.leak is not None:
        order = demand.fixed[0].bits if demand.fixed[0] else _BITS[-1]
        at_d2 = disturbance(np.full(shares.shape[1], order), demand.leak + share[0])
    later = options(demand, second, _own_levels(demand, second, share[second - 1], at_d2))

    def beside(own: np.ndarray, other: np.ndarray, margin: float) -> np.ndarray:
        return (
            own
            + share[first - 1]
            - disturbance(later.usual_bits, other + share[second - 1])
            - margin
        )

    levels, margins = demand.levels, demand.margins
    heard = [beside(levels[first - 1], levels[second - 1], margins[first - 1])]
    if len(levels) > 2 and demand.downlink:  # Both receivers decode the first user.
        heard.append(beside(levels[2], levels[2], margins[2]))
    elif first == 2:
        heard += _own_levels(demand, 2, share[1], at_d2)[1:]
    earlier = options(demand, first, heard)
    return (earlier, later) if first == 1 else (later, earlier)


def _own_levels(
    demand: Demand, user: int, share: np.ndarray, at_d2: np.ndarray | None
) -> list[np.ndarray]:
    """At the receivers that want the user's data, less the margins and what leaks to D2."""
    links = [0] if user == 1 else [1, 2][: len(demand.levels) - 1]
    if demand.downlink:
        links = links[-1:]
    levels = [demand.levels[link] + share - demand.margins[link] for link in links]
    if at_d2 is not None and user == 2:
        levels[-1] = levels[-1] - at_d2
    return levels
