# SPDX-License-Identifier: GPL-3.0-or-later
"""The rates at the powers that a criterion or a rule picks."""

from typing import Any

import numpy as np

from ...analysis.rates import achievable_rates
from ...scaling.design import Design, design
from . import schemes
from .study import Pair, RateStudy


def designs(
    study: RateStudy, criterion: Any, pair: Pair, gains: np.ndarray, snr_db: float
) -> Design:
    """For each column of the topology's own gains."""
    p1, p2 = study.p1, study.p2
    if criterion == "manual" and study.split is not None:
        p1, p2 = study.split, 1 - study.split
    elif criterion != "manual" and study.downlink:
        p1 = p2 = 1.0
    h11, h21, h22 = study.layout.with_all_gains(gains)
    noise_power = 10 ** (-snr_db / 10)
    return design(h11, h21, h22, *pair, p1, p2, criterion, "average", noise_power, study.topology)


def corners(study: RateStudy, found: Design) -> np.ndarray:
    """The axes are the decoding, the user and the channel."""
    rates = achievable_rates(found, found.noise_power)
    mixed = np.array([rates["s1_d1"], rates["s2_d1"]])
    cancelled = rates["s1_given_s2"], rates["s2_given_s1"]
    return np.array(schemes.decodings(study.downlink, mixed, cancelled, rates.get("s2_d2", np.inf)))


def common_rate(study: RateStudy, criterion: Any, gains: np.ndarray, snr_db: float) -> np.ndarray:
    """With the orders and the decoding that are best for each draw."""
    best = np.zeros(gains.shape[1])
    snr1, snr2 = schemes.lone_snrs(study, study.snrs_of(gains, snr_db))
    for pair in study.pairs():
        # Orders that would not win even with each user alone need no design.
        at = np.minimum(schemes.alone(pair[:1], snr1), schemes.alone(pair[1:], snr2)) > best
        if at.any():
            rates = corners(study, designs(study, criterion, pair, gains[:, at], snr_db))
            best[at] = np.maximum(best[at], rates.min(axis=1).max(axis=0))
    return best
