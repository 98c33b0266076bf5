# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixed constellations at full power, with no pre-rotation, and joint ML detection.

No closed form exists, and errors are rare at high SNR. So each trial is made to err: it picks a
rival of the sent pair, and draws channel and noise on the condition that this rival is nearer.
Dividing by the number of rivals that turn out nearer makes the estimate unbiased (Owen, Maximov
and Chertkov, "Importance sampling the union of rare events", 2019).
"""

import math

import numpy as np

from ....scaling import qam
from ....scaling.errors import tail
from .base import Scheme

_DISTANCES_AT_A_TIME = 1 << 17


def _complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def _trials(
    rng: np.random.Generator, count: int, users: list[np.ndarray], fading: bool
) -> np.ndarray:
    """Bit errors of both users. Their points include the gain (its rms, if fading) over sigma."""
    from scipy import special

    trial = np.arange(count)
    sent = [rng.integers(len(points), size=count) for points in users]
    e1, e2 = (points - points[s, None] for points, s in zip(users, sent, strict=True))
    itself = sent[0] * len(users[1]) + sent[1]

    def pairs(of_s1: np.ndarray, of_s2: np.ndarray) -> np.ndarray:
        return (of_s1[:, :, None] + of_s2[:, None, :]).reshape(count, -1)

    # The chance that each rival is nearer: exact on a fixed channel; in fading its Chernoff bound,
    # which a weight corrects below.
    if fading:
        spread = pairs(np.abs(e1) ** 2, np.abs(e2) ** 2)
        chance = 0.5 / (1 + spread / 8)
    else:
        chance = tail(np.abs(pairs(e1, e2)) / 2)
    chance[trial, itself] = 0
    running = np.cumsum(chance, axis=1)
    weight = running[:, -1].copy()
    rival = np.count_nonzero(running < ((1 - rng.random(count)) * weight)[:, None], axis=1)
    steps = np.array([e1[trial, rival // len(users[1])], e2[trial, rival % len(users[1])]])
    gap = steps.sum(axis=0)
    if fading:
        variance = spread[trial, rival]
        gap = _complex_normal(rng, count) * np.sqrt(variance / (1 + variance / 8))
        weight *= special.erfcx(np.abs(gap) / np.sqrt(8))
        gains = _complex_normal(rng, 2, count)
        gains += steps.conj() * (gap - (gains * steps).sum(axis=0)) / variance
        e1, e2 = gains[0, :, None] * e1, gains[1, :, None] * e2

    along = -special.ndtri_exp(special.log_ndtr(-np.abs(gap) / 2) + np.log1p(-rng.random(count)))
    noise = (along + 1j * rng.normal(size=count)) * np.exp(1j * np.angle(gap))
    offsets = pairs(e1 - noise[:, None], e2)
    distance = offsets.real**2 + offsets.imag**2
    nearer = np.count_nonzero(distance < distance[trial, itself, None], axis=1)
    decided = np.divmod(np.argmin(distance, axis=1), len(users[1]))
    return qam.count_ones(np.array(decided) ^ sent) * weight / np.maximum(nearer, 1)


class Unaligned(Scheme):
    label = "full power, unaligned"

    def constellations(self) -> list[np.ndarray]:
        """Each user's points, indexed by symbol."""
        orders = self.study.qam1, self.study.qam2
        scales = self.study.full_scales()
        return [qam.points(pam, np.full(2, w)) for pam, w in zip(orders, scales, strict=True)]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        study, (x1, x2) = self.study, self.constellations()
        links = np.array(study.gains or np.sqrt(np.array(study.variances)))
        # The slight turn separates sums that coincide, which shares the tie evenly.
        turns = [1, np.exp(1e-9j), 1][: len(links)]
        h11, h21, *to_d2 = links * turns / np.sqrt(self.noise_power / 2)
        at_d1, fading = [h11 * x1, h21 * x2], study.gains is None
        step = max(1, _DISTANCES_AT_A_TIME // (x1.size * x2.size))
        parts = [_trials(rng, min(step, count - at), at_d1, fading) for at in range(0, count, step)]
        at_d2 = [_trials(rng, count, [np.zeros(1), h22 * x2], fading)[1] for h22 in to_d2]
        errors = np.vstack([np.hstack(parts), *at_d2])
        return errors / np.log2([[x1.size], [x2.size], [x2.size]])[: len(links)]


class ConstellationRotation(Unaligned):
    """Gray-labelled PSK of the same order N, with S2 turned by pi / N."""

    label = "constellation rotation (PSK)"

    def constellations(self) -> list[np.ndarray]:
        def psk(pam: qam.Pam, power: float, turn: float) -> np.ndarray:
            size = math.prod(pam)
            return np.sqrt(power) * np.exp(
                2j * np.pi * (np.argsort(qam.labels(size)) + turn) / size
            )

        return [psk(self.study.qam1, self.study.p1, 0), psk(self.study.qam2, self.study.p2, 0.5)]
