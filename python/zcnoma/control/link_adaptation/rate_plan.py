# SPDX-License-Identifier: GPL-3.0-or-later
"""The shares and the decoding order that give two coded users the most margin.

More power for both users never lowers a rate, so one of them sends at full power. For each decoding
order that leaves one unknown, the cut: by how many dB the user who is decoded second is turned
down. A negative cut turns down the first instead. At high code rates the cut is eased on the
subcarriers where the second user is weak beside the first.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._native import Mcs
from . import rate_model


@dataclass(frozen=True)
class Channel:
    """Each subcarrier's magnitude at full power, in units of its receiver's noise amplitude."""

    h11: np.ndarray
    h21: np.ndarray
    h22: np.ndarray | None


@dataclass(frozen=True)
class RatePlan:
    shares: np.ndarray  #: w / W, for each user and subcarrier
    first: int  #: the user, 1 or 2, that D1 decodes first
    margin: float  #: the worst stream's rate over what its code needs; from 1 on it should decode


#: The cuts whose rates are looked up, in dB. Sums collide only while the users are of a size.
_CUTS = np.concatenate([np.arange(-4, 14, 0.5), np.arange(14, 24, 1), np.arange(24, 43, 2)])
#: The cuts that are compared. Their steps are too small for the receiver to notice.
_FINE_CUTS = np.concatenate(
    [np.arange(-80, 240) / 20, np.arange(120, 240) / 10, np.arange(48, 85) / 2]
)
#: The gains are known to about this many dB, so a peak of the rate counts only if it is wider.
_GAIN_ERROR = 0.3
_BLURRED_CUTS = np.add.outer([-_GAIN_ERROR, 0, _GAIN_ERROR], _FINE_CUTS)
#: Neighbouring subcarriers are so alike that every third will do for the search.
_SEARCHED = slice(1, None, 3)
#: The gains in margin that are worth another decoding order, and a jump of over `_NEAR` dB.
_WORTH_AN_ORDER, _WORTH_A_JUMP, _NEAR = 0.02, 0.005, 1.5
#: The margin that D2 keeps, if it can, when D1 is beyond help.
_SAFE_MARGIN = 1.15
#: Beside the worst stream's margin, the weights of what breaks ties: the worse stream at D1, all
#: streams, and the distances, which still tell plans apart when every rate is full.
_WEIGHT_D1, _WEIGHT_ALL, _WEIGHT_DISTANCE = 0.05, 0.002, 1e-4
#: Of a dB of power beside a neper of distance: enough to settle a tie.
_WEIGHT_POWER = 0.01
#: The share of the gain ratio's ripple that the cut follows, by code rate. In multipath, following
#: it saves 1 to 2 dB at rate 11/12, where every subcarrier must be clean, and costs power at 1/2.
_FOLLOWED = (0.62, 0.92), (0.0, 0.75)
#: The most dB of ripple that is followed, so that a null leaves the shares smooth.
_MOST_RIPPLE = 9
#: Lower margins are all alike: the tables end about here.
_HOPELESS = 0.02
#: Magnitudes are held within about this factor of the noise.
_RANGE = 1e6


def plan(
    channel: Channel, mcs_pair: tuple[Mcs, Mcs], any_phase: bool, previous: RatePlan | None = None
) -> RatePlan:
    """The best plan. Up to code rate 0.62, its shares are the same on all subcarriers.

    Args:
        any_phase: whether to serve the worst phase between the users, or aligned phases.
        previous: the plan in use. Its order, and shares near its own, win unless clearly beaten.
    """
    levels = _levels(channel)
    orders = [_Order(levels, mcs_pair, any_phase, first) for first in (1, 2)]
    score = _score(np.array([order.search() for order in orders]))
    score += [_WEIGHT_DISTANCE * order.distance_score() for order in orders]
    if previous is not None:
        lowest = 20 * np.log10(previous.shares.min(axis=1))
        cut = lowest[previous.first - 1] - lowest[2 - previous.first]
        near = np.abs(_FINE_CUTS - cut) < _NEAR
        score[previous.first - 1] += _WORTH_AN_ORDER + np.where(near, _WORTH_A_JUMP, 0)
    order, index = divmod(int(np.argmax(score)), len(_FINE_CUTS))
    return orders[order].plan(_FINE_CUTS[index])


def _levels(channel: Channel) -> np.ndarray:
    """Of h11, h21 and, if there is a D2, h22, in dB. A gain that is not a number counts as none."""
    gains = np.array([h for h in (channel.h11, channel.h21, channel.h22) if h is not None], float)
    gains = np.fmin(np.fmax(gains, 1 / _RANGE), 1e300)
    # D1's gains come down together, because their ratio still matters.
    gains[:2] /= max(1, gains[:2].min() / _RANGE)
    return 20 * np.log10(np.minimum(gains, _RANGE**2))


class _Order:
    """The plans with one decoding order. Pairs of values are in that order, and shares in dB."""

    def __init__(
        self, levels: np.ndarray, mcs_pair: tuple[Mcs, Mcs], any_phase: bool, first: int
    ) -> None:
        self._first, self._any_phase = first, any_phase
        self._in_order = slice(None, None, 1 if first == 1 else -1)
        self._mcs_pair, self._mcs_d2 = (mcs_pair[first - 1], mcs_pair[2 - first]), mcs_pair[1]
        self._at_d1, self._at_d2 = levels[:2][self._in_order], levels[2:]
        ratio = self._at_d1[1] - self._at_d1[0]
        ripple = _MOST_RIPPLE * np.tanh((ratio - ratio.mean()) / _MOST_RIPPLE)
        followed = np.interp(min(mcs.code_rate for mcs in mcs_pair), *_FOLLOWED)
        #: How much less than the cut each subcarrier is turned down.
        self._eased = followed * (ripple.max() - ripple)

    def search(self) -> list[np.ndarray]:
        """The three margins at each of the fine cuts."""
        beside, *alone = self._margins(_CUTS, _SEARCHED)
        below, middle, above = np.interp(_BLURRED_CUTS, _CUTS, beside)
        # This leaves a slope as it is, and takes the top off a ridge.
        beside = np.minimum(middle, (below + above) / 2)
        return [beside, *(np.interp(_FINE_CUTS, _CUTS, margin) for margin in alone)]

    def distance_score(self) -> np.ndarray:
        """Favours the nested sum with the largest distance, and then the most power."""
        shares = np.minimum([_FINE_CUTS, self._eased.mean() - _FINE_CUTS], 0)
        levels = self._at_d1.mean(axis=1, keepdims=True) + shares
        outer, inner = (rate_model.amplitude(self._mcs_pair[k].bits, levels[k]) for k in (0, 1))
        size_i, size_q = rate_model.pam_of(self._mcs_pair[1].bits)
        extent = math.hypot(size_i - 1, size_q - 1) if self._any_phase else size_i - 1
        distance = np.minimum(np.maximum(outer - extent * inner, 0), inner)
        return np.log1p(distance) + _WEIGHT_POWER * (shares[0] + shares[1])

    def plan(self, cut: float) -> RatePlan:
        cuts = np.array([cut])
        shares = np.broadcast_arrays(*self._shares(cuts, slice(None)))[self._in_order]
        margin = np.min(self._margins(cuts, slice(None)))
        return RatePlan(10 ** (np.vstack(shares) / 20), self._first, float(margin))

    def _shares(self, cuts: np.ndarray, at: slice) -> tuple[np.ndarray, np.ndarray]:
        """By cut and subcarrier."""
        return np.minimum(cuts[:, None], 0), np.minimum(self._eased[at] - cuts[:, None], 0)

    def _margins(self, cuts: np.ndarray, at: slice) -> list[np.ndarray]:
        """Of the first and the second stream at D1, and of D2's, over the subcarriers ``at``."""
        shares, (first, second) = self._shares(cuts, at), self._mcs_pair
        one, two = self._at_d1[0, at] + shares[0], self._at_d1[1, at] + shares[1]
        beside = rate_model.rate_beside(first.bits, one, second.bits, two, self._any_phase)
        at_d2 = np.full(len(cuts), _RANGE)
        if self._at_d2.size:
            level = self._at_d2[0, at] + shares[self._in_order][1]
            at_d2 = _margin(self._mcs_d2, rate_model.rate_alone(self._mcs_d2.bits, level))
        alone = rate_model.rate_alone(second.bits, two)
        return [_margin(first, beside), _margin(second, alone), at_d2]


def _margin(mcs: Mcs, rates: np.ndarray) -> np.ndarray:
    """A codeword spans the subcarriers, so their mean rate counts."""
    return rates.sum(axis=1) / (rates.shape[1] * rate_model.needed_rate(mcs.bits, mcs.code_rate))


def _score(margins: np.ndarray) -> np.ndarray:
    """From margins by order, stream and cut: about the logarithm of the worst one."""
    logs = np.log(np.maximum(margins, _HOPELESS))
    at_d1, at_d2 = np.minimum(logs[:, 0], logs[:, 1]), logs[:, 2]
    worst = np.minimum(at_d1, at_d2)
    score = worst + _WEIGHT_D1 * at_d1 + _WEIGHT_ALL * logs.sum(axis=1)
    # The further the streams are from all decoding, the less D2 gives up for D1's sake.
    kept = min(-worst.max(), np.log(_SAFE_MARGIN), at_d2.max())
    return np.where(at_d2 >= kept - 1e-9, score, -np.inf)
