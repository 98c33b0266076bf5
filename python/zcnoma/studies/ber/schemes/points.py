# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER of joint ML detection for any two sets of points.

No closed form exists, and errors are rare at high SNR. So each trial is made to err: it picks a
rival of the sent pair, and draws channel and noise on the condition that this rival is nearer.
Dividing by the number of rivals that turn out nearer makes the estimate unbiased (Owen, Maximov
and Chertkov, "Importance sampling the union of rare events", 2019).
"""

from collections.abc import Callable

import numpy as np

from ....scaling import qam
from ....scaling.errors import tail
from ....topology import Topology
from ...channels.fading import complex_normal

_DISTANCES_AT_A_TIME = 1 << 17
#: This slight turn of S2 separates sums that coincide, which shares the tie evenly.
TURN = np.exp(1e-9j)

#: Both users' points, with the symbol on the last axis; a row for each trial, or one for all.
Users = list[np.ndarray]


def trials_at_a_time(sums: int) -> int:
    """So few that their distances to all the sums stay in the cache."""
    return max(1, _DISTANCES_AT_A_TIME // sums)


def in_parts(sample: Callable[[int], np.ndarray], count: int, sums: int) -> np.ndarray:
    step = trials_at_a_time(sums)
    return np.hstack([sample(min(step, count - at)) for at in range(0, count, step)])


def pairs(of_s1: np.ndarray, of_s2: np.ndarray) -> np.ndarray:
    return (of_s1[:, :, None] + of_s2[:, None, :]).reshape(len(of_s1), -1)


def random_symbols(rng: np.random.Generator, count: int, users: Users) -> list[np.ndarray]:
    return [rng.integers(points.shape[-1], size=count) for points in users]


def steps_from(users: Users, sent: list[np.ndarray]) -> Users:
    """From each trial's sent point to all the others."""
    trial = np.arange(len(sent[0]))
    rows = (np.broadcast_to(points, (len(trial), points.shape[-1])) for points in users)
    return [points - points[trial, s, None] for points, s in zip(rows, sent, strict=True)]


def stream_rates(
    rng: np.random.Generator,
    layout: Topology,
    gains: np.ndarray,
    users: Users,
    sent: list[np.ndarray],
) -> np.ndarray:
    """Each stream's BER for each column of ``gains``, which are over the noise's sigma."""
    x1, x2 = users
    h = layout.links(*layout.with_all_gains(gains[..., None]))
    bits = np.log2([[x1.shape[-1]], [x2.shape[-1]]])
    at_d1 = bit_errors(rng, [h["h11"] * x1, h["h21"] * x2 * TURN], sent) / bits
    rates = {"s1_d1": at_d1[0], "s2_d1": at_d1[1]}
    if h["h22"] is not None:
        at_d2 = [np.zeros(1) if h["h12"] is None else h["h12"] * x1, h["h22"] * x2 * TURN]
        symbols = random_symbols(rng, gains.shape[1], at_d2)
        rates["s2_d2"] = bit_errors(rng, at_d2, symbols)[1] / bits[1]
    return np.array([rates[name] for name in layout.streams])


def bit_errors(
    rng: np.random.Generator, users: Users, sent: list[np.ndarray], fading: bool = False
) -> np.ndarray:
    """Of both users. Their points include the gain (its rms, in Rayleigh fading) over sigma."""
    from scipy import special

    count, size2 = len(sent[0]), users[1].shape[-1]
    trial, itself = np.arange(count), sent[0] * size2 + sent[1]
    e1, e2 = steps_from(users, sent)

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
    steps = np.array([e1[trial, rival // size2], e2[trial, rival % size2]])
    gap = steps.sum(axis=0)
    if fading:
        variance = spread[trial, rival]
        gap = complex_normal(rng, count) * np.sqrt(variance / (1 + variance / 8))
        weight *= special.erfcx(np.abs(gap) / np.sqrt(8))
        gains = complex_normal(rng, 2, count)
        gains += steps.conj() * (gap - (gains * steps).sum(axis=0)) / variance
        e1, e2 = gains[0, :, None] * e1, gains[1, :, None] * e2

    along = -special.ndtri_exp(special.log_ndtr(-np.abs(gap) / 2) + np.log1p(-rng.random(count)))
    noise = (along + 1j * rng.normal(size=count)) * np.exp(1j * np.angle(gap))
    offsets = pairs(e1 - noise[:, None], e2)
    distance = offsets.real**2 + offsets.imag**2
    nearer = np.count_nonzero(distance < distance[trial, itself, None], axis=1)
    decided = np.divmod(np.argmin(distance, axis=1), size2)
    return qam.count_ones(np.array(decided) ^ sent) * weight / np.maximum(nearer, 1)
