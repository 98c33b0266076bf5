# SPDX-License-Identifier: GPL-3.0-or-later
"""The shares and the decoding order that give two coded users the most margin.

More power for both users never lowers a rate, so one of them sends at full power. For each decoding
order that leaves one unknown, the cut: by how many dB the user who is decoded second is turned
down. A negative cut turns down the first instead.
"""

from dataclasses import dataclass

import numpy as np

from . import rate_model


@dataclass(frozen=True)
class Mode:
    bits: int  #: of a symbol, 1 to 8
    code_rate: float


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
_FINE_CUTS = np.concatenate([np.arange(-80, 280) / 20, np.arange(140, 421) / 10])
#: The gains are known to about this many dB, so a peak of the rate counts only if it is wider.
_GAIN_ERROR = 0.3
#: The gains in margin that are worth another decoding order, and a jump of over `_NEAR` dB.
_WORTH_AN_ORDER, _WORTH_A_JUMP, _NEAR = 0.02, 0.005, 1.5
#: The margin that D2 keeps, if it can, when D1 is beyond help.
_SAFE_MARGIN = 1.15
#: Beside the worst stream's margin, the weights of what breaks ties: the worse stream at D1, all
#: streams, and the distances, which still tell plans apart when every rate is full.
_WEIGHT_D1, _WEIGHT_ALL, _WEIGHT_DISTANCE = 0.05, 0.002, 1e-4
#: Lower margins are all alike: the tables end about here.
_HOPELESS = 0.02
#: Magnitudes are held within about this factor of the noise.
_RANGE = 1e6


def plan(
    channel: Channel, modes: tuple[Mode, Mode], any_phase: bool, previous: RatePlan | None = None
) -> RatePlan:
    """The best plan, with the same shares on all subcarriers.

    Args:
        any_phase: whether to serve the worst phase between the users, or aligned phases.
        previous: the plan in use. Its order, and shares near its own, win unless clearly beaten.
    """
    levels = _levels(channel)
    # Neighbouring subcarriers are so alike that every second one will do for the search.
    margins = np.array([_search(levels[:, ::2], modes, any_phase, first) for first in (1, 2)])
    score = _score(margins)
    for first in 1, 2:
        score[first - 1] += _WEIGHT_DISTANCE * _distance_score(levels, modes, any_phase, first)
    if previous is not None:
        share1, share2 = np.mean(previous.shares, axis=1)
        cut = 20 * np.log10(share1 / share2 if previous.first == 1 else share2 / share1)
        near = np.abs(_FINE_CUTS - cut) < _NEAR
        score[previous.first - 1] += _WORTH_AN_ORDER + np.where(near, _WORTH_A_JUMP, 0)
    order, index = divmod(int(np.argmax(score)), len(_FINE_CUTS))
    first, decibels = order + 1, _decibels(_FINE_CUTS[index : index + 1], order + 1)
    margin = _margins(levels, modes, any_phase, first, decibels).min()
    return RatePlan(
        np.repeat(10 ** (decibels / 20), len(channel.h21), axis=1), first, float(margin)
    )


def _levels(channel: Channel) -> np.ndarray:
    """Of h11, h21 and, if there is a D2, h22, in dB. A gain that is not a number counts as none."""
    gains = np.array([h for h in (channel.h11, channel.h21, channel.h22) if h is not None], float)
    gains = np.fmin(np.fmax(gains, 1 / _RANGE), 1e300)
    # D1's gains come down together, because their ratio still matters.
    gains[:2] /= max(1, gains[:2].min() / _RANGE)
    return 20 * np.log10(np.minimum(gains, _RANGE**2))


def _decibels(cuts: np.ndarray, first: int) -> np.ndarray:
    """The shares of S1 and S2, in dB."""
    by_order = np.minimum([cuts, -cuts], 0)
    return by_order if first == 1 else by_order[::-1]


def _margins(
    levels: np.ndarray, modes: tuple[Mode, Mode], any_phase: bool, first: int, shares: np.ndarray
) -> np.ndarray:
    """Of the first and the second stream at D1, and of D2's, for each column of shares in dB."""
    one, two = first - 1, 2 - first
    at_d1 = levels[:2, None] + shares[..., None]
    rates = [
        rate_model.rate_beside(modes[one].bits, at_d1[one], modes[two].bits, at_d1[two], any_phase),
        rate_model.rate_alone(modes[two].bits, at_d1[two]),
    ]
    if len(levels) > 2:
        rates.append(rate_model.rate_alone(modes[1].bits, levels[2] + shares[1, :, None]))
    margins = np.full((3, shares.shape[1]), _RANGE)
    for stream, (rate, user) in enumerate(zip(rates, (one, two, 1), strict=False)):
        needed = rate_model.needed_rate(modes[user].bits, modes[user].code_rate)
        margins[stream] = rate.sum(axis=1) / (levels.shape[1] * needed)
    return margins


def _search(
    levels: np.ndarray, modes: tuple[Mode, Mode], any_phase: bool, first: int
) -> list[np.ndarray]:
    """The three margins at each of the fine cuts."""
    beside, *alone = _margins(levels, modes, any_phase, first, _decibels(_CUTS, first))
    below, middle, above = (
        np.interp(_FINE_CUTS + error, _CUTS, beside) for error in (-_GAIN_ERROR, 0, _GAIN_ERROR)
    )
    # This leaves a slope as it is, and takes the top off a ridge.
    beside = np.minimum(middle, (below + above) / 2)
    return [beside, *(np.interp(_FINE_CUTS, _CUTS, margin) for margin in alone)]


def _score(margins: np.ndarray) -> np.ndarray:
    """From margins by order, stream and cut: about the logarithm of the worst one."""
    logs = np.log(np.maximum(margins, _HOPELESS))
    at_d1, at_d2 = np.minimum(logs[:, 0], logs[:, 1]), logs[:, 2]
    worst = np.minimum(at_d1, at_d2)
    score = worst + _WEIGHT_D1 * at_d1 + _WEIGHT_ALL * logs.sum(axis=1)
    # The further the streams are from all decoding, the less D2 gives up for D1's sake.
    kept = min(-worst.max(), np.log(_SAFE_MARGIN), at_d2.max())
    return np.where(at_d2 >= kept - 1e-9, score, -np.inf)


def _distance_score(
    levels: np.ndarray, modes: tuple[Mode, Mode], any_phase: bool, first: int
) -> np.ndarray:
    """Favours the nested sum with the largest distance, and then the most power."""
    one, two = first - 1, 2 - first
    shares = _decibels(_FINE_CUTS, first)
    at_d1 = levels[:2].mean(axis=1)[:, None] + shares
    outer, inner = (rate_model.amplitude(modes[user].bits, at_d1[user]) for user in (one, two))
    size_i, size_q = rate_model.pam_of(modes[two].bits)
    extent = np.hypot(size_i - 1, size_q - 1) if any_phase else size_i - 1
    distance = np.clip(outer - extent * inner, 0, inner)
    return np.log1p(distance) + 0.01 * shares.sum(axis=0)
