# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean of the common rate in fading, and its outage, with 95 % intervals."""

import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from ..ber.estimate import Tally
from ..channels.collisions import colliding_ratios, may_collide, towards_collisions
from ..channels.deep_fades import DeepFades
from ..channels.fading import RAYLEIGH, with_phases
from . import designed, schemes
from .study import Pair, RateStudy
from .tables import best_common

_BATCH = 2048
#: The share of each link's draws that come from a deep fade. No weight exceeds 1 / (1 - this).
_FADED = 0.3
#: Halvings of a share, on a scale of its log-odds from -_ODDS to _ODDS.
_HALVINGS, _ODDS = 16, 16.0
#: Steps in the log-odds of a downlink's division of time, from the best one at equal power.
_TIME_STEPS = 0.6 ** np.arange(10)


def common_rate(study: RateStudy, name: str, links: np.ndarray) -> np.ndarray:
    """The rate that both users can have, with the best setting for each column of ``links``."""
    if name == "gaussian":
        return schemes.gaussian_common(study, links)
    if name.startswith("tdma"):
        return _tdma(study, links, name == "tdma_mean_power")
    if name == "split":
        return _at_split(study, links)
    return best_common(study.downlink, study.pairs(), name == "noma", links)


def _at_split(study: RateStudy, links: np.ndarray) -> np.ndarray:
    assert study.split is not None
    share1, share2 = np.array(study.split), np.array(1 - study.split)
    if study.downlink:
        return best_common(True, study.pairs(), True, links, (float(share1 / share2),))
    # Here the channel sets the ratio at D1, so no table serves. Most orders cannot win, though.
    best, (snr1, snr2) = np.zeros(links.shape[1]), schemes.lone_snrs(study, links)
    for pair in study.pairs():
        most = schemes.alone(pair[:1], snr1 * share1), schemes.alone(pair[1:], snr2 * share2)
        at = np.minimum(*most) > best
        rates = schemes.noma(False, pair, links[:, at], share1, share2)
        best[at] = np.maximum(best[at], rates.min(axis=1).max(axis=0))
    return best


def _tdma(study: RateStudy, links: np.ndarray, mean_power: bool) -> np.ndarray:
    lone = schemes.alone(study.tdma_orders(), np.array(schemes.lone_snrs(study, links))) + 1e-12
    at_peak = lone.prod(axis=0) / lone.sum(axis=0)
    if not mean_power:
        return at_peak
    if not study.downlink:
        return _balanced(lambda time: schemes.tdma(study, links, time, np.ones(1), np.ones(1)))

    def at_time(odds: np.ndarray) -> np.ndarray:
        time = 1 / (1 + np.exp(-odds))
        return _balanced(lambda energy: schemes.tdma(study, links, time, energy, 1 - energy))

    odds, best = np.log(lone[1] / lone[0]), at_peak
    for step in _TIME_STEPS:
        for tried in odds - step, odds + step:
            rates = at_time(tried)
            odds, best = np.where(rates > best, tried, odds), np.maximum(rates, best)
    return best


def _balanced(rates: Callable[[np.ndarray], schemes.Corner]) -> np.ndarray:
    """The common rate at the best share, of which S1 gains what S2 loses."""
    odds, best = np.zeros(1), np.zeros(1)
    for halving in range(1, _HALVINGS + 1):
        rate1, rate2 = rates(1 / (1 + np.exp(-odds)))
        best = np.maximum(best, np.minimum(rate1, rate2))
        odds = odds + np.where(rate1 < rate2, _ODDS, -_ODDS) / 2**halving
    return best


def _draw(
    study: RateStudy, snr_db: float, rng: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """The links' SNRs in Rayleigh fading, and weights. Fades into outage are drawn more often."""
    means = study.link_snrs(snr_db)
    links, weights = np.full((3, count), np.inf), np.ones(count)
    for link in (0, 2) if study.downlink else np.flatnonzero(np.isfinite(means)):
        mean = means[link]
        faded = min(mean, 4**study.target - 1)  # what a user needs in half the time
        snr = rng.exponential(np.where(rng.random(count) < _FADED, faded, mean))
        weights /= 1 - _FADED + _FADED * mean / faded * np.exp(snr / mean - snr / faded)
        links[link] = snr
    if study.downlink:
        links[1] = links[0]
    return links, weights


@cache
def _ratios(pair: Pair) -> np.ndarray:
    return colliding_ratios(*pair)


def _draw_gains(
    study: RateStudy, criterion: Any, snr_db: float, rng: np.random.Generator, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Complex gains and their weights, for any fading and any rule."""
    if study.draws:
        return study.draws.pick(rng, count), np.ones(count)
    variances = np.array([[v] for v in study.variances or () if v is not None])
    # Below the knee, a link is in outage even if it has the channel to itself.
    knee = (2**study.target - 1) * 10 ** (-snr_db / 10) / (variances * max(study.p1, study.p2))
    fades = DeepFades(study.fading, variances, knee)
    magnitudes = fades.draw(rng, count)
    gains, weights = with_phases(rng, magnitudes), 1 / fades.boost(magnitudes)
    if not may_collide(criterion):
        return gains, weights
    # Sums that collide can cause an outage at any SNR, if even the highest orders suffer from it.
    pair = study.pairs()[-1]
    designs = partial(designed.designs, study, criterion, pair, snr_db=snr_db)
    gains, factors = towards_collisions(rng, fades, gains, designs, _ratios(pair))
    return gains, weights * factors


def in_fading(study: RateStudy, name: str, snr_db: float, criterion: Any = None) -> dict[str, Any]:
    """Depends on its arguments alone, so any worker gives the same numbers."""

    def rates_of(gains: np.ndarray) -> np.ndarray:
        if criterion is None:
            return common_rate(study, name, study.snrs_of(gains, snr_db))
        return designed.common_rate(study, criterion, gains, snr_db)

    point = {"scheme": name, "snr_db": snr_db}
    if study.draws and len(study.draws) <= study.max_trials:  # Each draw counts once.
        rates = np.concatenate([rates_of(gains) for gains in study.draws.batches()])
        means = {"rate": float(rates.mean()), "outage": float(np.mean(rates < study.target))}
        figures = {key + end: means[key] for key in means for end in ("", "_low", "_high")}
        return point | figures | {"trials": len(rates), "converged": True}
    rng = np.random.default_rng([study.seed, zlib.crc32(f"{name} {snr_db}".encode())])
    outages, successes = Tally(), Tally()
    sums, products = np.zeros(2), np.zeros((2, 2))
    while True:
        count = min(_BATCH, study.max_trials - outages.trials)
        if criterion is None and study.fading == RAYLEIGH and not study.draws:
            links, weights = _draw(study, snr_db, rng, count)
            rates = common_rate(study, name, links)
        else:
            gains, weights = _draw_gains(study, criterion, snr_db, rng, count)
            rates = rates_of(gains)
        outages.add(np.where(rates < study.target, weights, 0)[None])
        successes.add(np.where(rates < study.target, 0, weights)[None])
        terms = np.array([weights * rates, weights])
        sums += terms.sum(axis=1)
        products += terms @ terms.T
        # A ratio of two means, with its interval by the delta method.
        rate = float(sums[0] / sums[1])
        slope = np.array([1, -rate]) / sums[1]
        margin = 1.96 * float(max(slope @ products @ slope, 0)) ** 0.5
        outage, (low, high) = float(outages.streams[0] / outages.trials), outages.interval()
        if outage > 0.5:  # the rarer event is the better known
            outage = 1 - float(successes.streams[0] / successes.trials)
            high, low = (1 - end for end in successes.interval())
        converged = high - low <= 2 * study.precision * outage and margin <= study.precision * rate
        if converged or outages.trials >= study.max_trials:
            return point | {
                "rate": rate,
                "rate_low": max(rate - margin, 0.0),
                "rate_high": rate + margin,
                "outage": outage,
                "outage_low": min(low, outage),
                "outage_high": max(high, outage),
                "trials": outages.trials,
                "converged": bool(converged),
            }
