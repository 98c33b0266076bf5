# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER of users whose phases at D1 are not lined up, in any fading.

Two sums then collide only near single complex values of a gain, which plain draws miss at high SNR.
So two trials in three fix what the transmitters know and send, and then draw one of D1's true gains
near such a value. The weights are those of the mixture of all three kinds of trial.
"""

from collections.abc import Callable

import numpy as np

from ...channels.fading import complex_normal, with_phases
from . import points
from .base import Scheme


def _log_normal(offset: np.ndarray, variance: float) -> np.ndarray:
    return -(np.abs(offset) ** 2) / variance - np.log(np.pi * variance)


def _squared(z: np.ndarray) -> np.ndarray:
    return z.real**2 + z.imag**2


def _log_sum(terms: np.ndarray) -> np.ndarray:
    largest = terms.max(axis=1)
    return largest + np.log(np.exp(np.maximum(terms - largest[:, None], -50)).sum(axis=1))


class _Rivals:
    """The gaps from the sent sum to its rivals, as `fixed + slope * h` for one link's gain h.

    A Gaussian guess at h, times the Chernoff bound exp(-|gap|^2 / 8) on a rival's chance, is again
    Gaussian. So the sum of those products over the rivals is a density that is easy to draw from.
    """

    def __init__(
        self, link: int, steps: points.Users, other: np.ndarray, mean: np.ndarray, variance: float
    ) -> None:
        scaled = [
            np.zeros_like(e) if k == link else other[:, None] * e for k, e in enumerate(steps)
        ]
        moving = [e if k == link else np.zeros_like(e) for k, e in enumerate(steps)]
        self._fixed, self._slope = points.pairs(*scaled), points.pairs(*moving)
        self._mean, self._variance = mean, variance
        self._widening = 1 + variance / 8 * _squared(self._slope)
        self._gaps = self._fixed + self._slope * mean[:, None]
        self._itself = (self._fixed == 0) & (self._slope == 0)
        self._log_shares = -_squared(self._gaps) / (8 * self._widening) - np.log(self._widening)
        self._log_shares[self._itself] = -np.inf

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        count = len(self._mean)
        shares = np.exp(self._log_shares - self._log_shares.max(axis=1, keepdims=True))
        running = np.cumsum(shares, axis=1)
        below = running < (1 - rng.random((count, 1))) * running[:, -1:]
        at = np.arange(count), np.count_nonzero(below, axis=1)
        variance = self._variance / self._widening[at]
        centre = self._mean - variance / 8 * self._slope[at].conj() * self._gaps[at]
        return centre + np.sqrt(variance) * complex_normal(rng, count)

    def log_density(self, h: np.ndarray) -> np.ndarray:
        bounds = np.where(
            self._itself, -np.inf, _squared(self._fixed + self._slope * h[:, None]) / -8
        )
        guess = _log_normal(h - self._mean, self._variance)
        return guess + _log_sum(bounds) - _log_sum(self._log_shares)


def misaligned_trials(
    scheme: Scheme,
    rng: np.random.Generator,
    count: int,
    transmit: Callable[[np.ndarray], points.Users],
    csi_error: float | None,
) -> np.ndarray:
    """``transmit`` gives the points for the gains that the transmitters know.

    ``csi_error`` is the variance of their error over a link's mean power. With None they know
    nothing, and are given gains that have nothing to do with the true ones.
    """
    fades, sigma = scheme.fades(), np.sqrt(scheme.noise_power / 2)
    variances, links = fades.variances, len(fades.variances)
    drawn = with_phases(rng, fades.draw(rng, count))
    if csi_error is None:
        stretch = 1.0
        known = with_phases(rng, np.sqrt(fades.fading.powers(rng, links, count) * variances))
    else:
        stretch = np.sqrt(1 + csi_error)
        known = drawn + np.sqrt(csi_error * variances) * complex_normal(rng, links, count)
    # Where a link's true gain is drawn last, its first draw stands for what is known of it.
    last = rng.integers(3, size=count) == np.arange(links)[:, None]
    last[2:] = False
    known = np.where(last, stretch * drawn, known)
    users = transmit(known)
    sent = points.random_symbols(rng, count, users)
    steps = points.steps_from([x / sigma for x in users], sent)

    def rivals(link: int, at: np.ndarray | slice) -> _Rivals:
        # The guess is what Rayleigh fading would make of the known gain.
        trust = 0 if csi_error is None else 1 / (1 + csi_error)
        guess = trust * known[link, at], (1 - trust) * variances[link, 0]
        return _Rivals(link, [e[at] for e in steps], gains[1 - link, at], *guess)

    gains = drawn.copy()
    for link in 0, 1:
        gains[link, last[link]] = rivals(link, last[link]).draw(rng) if last[link].any() else []
    plain, as_known = fades.log_density(gains), fades.log_density(known / stretch)
    boost = fades.boost(np.abs(gains))
    for link in 0, 1:
        log_ratio = rivals(link, slice(None)).log_density(gains[link]) - plain[link]
        if csi_error is not None:
            error = _log_normal(known[link] - gains[link], csi_error * variances[link, 0])
            log_ratio += as_known[link] - 2 * np.log(stretch) - error
        first_draw = np.abs(gains)
        first_draw[link] = np.abs(known[link]) / stretch
        boost += np.exp(np.minimum(log_ratio + np.log(fades.boost(first_draw)), 600))
    return points.stream_rates(rng, scheme.study.layout, gains / sigma, users, sent) * 3 / boost
