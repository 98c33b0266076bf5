# SPDX-License-Identifier: GPL-3.0-or-later
"""What NOMA, TDMA and Gaussian inputs carry, in bits a symbol, from the links' SNRs.

``links`` holds the SNRs, as ratios, of S1 at D1, S2 at D1 and S2 at D2 at full power.
"""

from functools import cache
from typing import Any

import numpy as np

from ...scaling import point_rates, qam
from ...scaling.information import pam_rate, sum_rates
from .study import Pair, RateStudy

LABELS = {
    "gaussian": "Gaussian bound",
    "noma_time_shared": "NOMA, sharing time between settings",
    "noma": "NOMA with cancellation",
    "no_cancellation": "NOMA without cancellation",
    "tdma_mean_power": "TDMA, same mean power",
    "tdma": "TDMA, same peak power",
    "split": "NOMA at the split",
}

#: A lone user's rate is tabled at these SNRs, in dB. It is under 1e-9 bit at the first, full at
#: the last, and within 1e-4 bit of a straight line between any two.
_TABLED_DB = np.arange(-100, 45, 0.2)

Corner = tuple[np.ndarray, np.ndarray]  #: the rates of S1 and of S2


def decibels(ratio: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.maximum(ratio, 1e-300))


def _scale(pam: qam.Pam, snr: np.ndarray) -> np.ndarray:
    """In standard deviations of the noise on one branch."""
    return qam.largest_scale(pam, 2 * snr)


def _of_points(pair: Pair, snr1: np.ndarray, snr2: np.ndarray) -> np.ndarray:
    """The first user's rate beside the second, if one of them is not QAM."""
    own, other = (qam.points(each, np.full(2, qam.largest_scale(each, 1))) for each in pair)

    def rate(x: float, y: float) -> float:
        return point_rates.rate(own * x, other * y if y else np.zeros(1, complex))

    return np.vectorize(rate, [float])(np.sqrt(snr1), np.sqrt(snr2))


@cache
def _table(orders: tuple[qam.Alphabet, ...]) -> np.ndarray:
    snr = 10 ** (_TABLED_DB / 10)

    def rates(each: qam.Alphabet) -> Any:
        if isinstance(each, qam.Table):
            return _of_points((each, each), snr, np.zeros(1))
        return sum(pam_rate(size, _scale(each, snr)) for size in each)

    return rates(orders[0]) if len(orders) == 1 else np.max([_table((o,)) for o in orders], axis=0)


def alone(orders: tuple[qam.Alphabet, ...], snr: np.ndarray) -> np.ndarray:
    """A lone user's rate with the best of the orders."""
    return np.interp(decibels(snr), _TABLED_DB, _table(orders), left=0)


def beside(pair: Pair, snr1: np.ndarray, snr2: np.ndarray) -> np.ndarray:
    """The rates of both users at one receiver, each while the other is unknown."""
    one, two = pair
    if isinstance(one, qam.Table) or isinstance(two, qam.Table):
        return np.array([_of_points(pair, snr1, snr2), _of_points((two, one), snr2, snr1)])
    x, y = _scale(one, snr1), _scale(two, snr2)
    on_i, on_q = zip(one, two, strict=True)
    rates = sum_rates(*on_i, x, y)
    return rates + (rates if on_i == on_q else sum_rates(*on_q, x, y))


def decodings(
    downlink: bool, mixed: np.ndarray, cancelled: Corner, at_d2: np.ndarray | float
) -> list[Corner]:
    """The users' rates for each way in which D1 can decode. The first cancels nothing.

    Args:
        mixed: the users' rates at D1, each while the other is unknown,
        cancelled: and once it is cancelled.
    """
    s2_first = cancelled[0], np.minimum(mixed[1], at_d2)
    if downlink:  # D1 needs S2's stream only in order to cancel it
        return [(mixed[0], np.broadcast_to(at_d2, mixed[0].shape)), s2_first]
    return [(mixed[0], s2_first[1]), s2_first, (mixed[0], np.minimum(cancelled[1], at_d2))]


def noma(
    downlink: bool, pair: Pair, links: np.ndarray, share1: np.ndarray, share2: np.ndarray
) -> np.ndarray:
    """With these shares of full power. The axes are the decoding, the user and the shares'."""
    snr1, snr2, at_d2 = links[0] * share1, links[1] * share2, links[2] * share2
    at_d2 = beside(pair, links[2] * share1, at_d2)[1] if downlink else alone(pair[1:], at_d2)
    cancelled = alone(pair[:1], snr1), alone(pair[1:], snr2)
    return np.array(decodings(downlink, beside(pair, snr1, snr2), cancelled, at_d2))


def lone_snrs(study: RateStudy, links: np.ndarray) -> Corner:
    """Of each user at the worst receiver that wants its stream."""
    return links[0], links[2] if study.downlink else np.minimum(links[1], links[2])


def tdma(
    study: RateStudy, links: np.ndarray, time: np.ndarray, energy1: np.ndarray, energy2: np.ndarray
) -> Corner:
    """S1 has the share ``time``, and each user spends that share of its mean power limit."""
    (snr1, snr2), orders = lone_snrs(study, links), study.tdma_orders()
    return (
        time * alone(orders, snr1 * energy1 / time),
        (1 - time) * alone(orders, snr2 * energy2 / (1 - time)),
    )


def capacity(snr: np.ndarray) -> np.ndarray:
    return np.log1p(snr) / np.log(2)


def gaussian_common(study: RateStudy, links: np.ndarray) -> np.ndarray:
    """The most that both users can have with any inputs and any decoders."""
    snr1, snr2 = lone_snrs(study, links)
    if study.downlink:  # the SINR a of both solves a^2 / stronger + a (1/snr1 + 1/snr2) = 1
        both = 1 / snr1 + 1 / snr2
        return capacity(2 / (both + np.sqrt(both**2 + 4 / np.maximum(snr1, snr2))))
    return np.minimum(capacity(np.minimum(snr1, snr2)), capacity(links[0] + links[1]) / 2)
