# SPDX-License-Identifier: GPL-3.0-or-later
"""Slow, obvious versions of the mathematics. Nothing here calls the module."""

import numpy as np


def constellation(pam, w, phase=0.0):
    """Points indexed by symbol, straight from the documented labelling."""
    points = np.zeros(pam[0] * pam[1], complex)
    for i in range(pam[0]):
        for q in range(pam[1]):
            symbol = ((i ^ (i >> 1)) << int(np.log2(pam[1]))) | (q ^ (q >> 1))
            points[symbol] = w[0] * (2 * i - pam[0] + 1) + 1j * w[1] * (2 * q - pam[1] + 1)
    return points * np.exp(1j * phase)


def sent(design):
    return (
        constellation(design.qam1, design.w1, design.phase1),
        constellation(design.qam2, design.w2, design.phase2),
    )


def sums(design, h11=None, h21=None):
    """D1's noise-free samples, indexed by [S1's symbol, S2's symbol]."""
    x1, x2 = sent(design)
    return (h11 or design.h11 or 0) * x1[:, None] + (h21 or design.h21) * x2


def half_distance(points):
    points = np.ravel(points)
    gaps = np.abs(points[:, None] - points)
    return gaps[np.triu_indices(points.size, 1)].min() / 2


def full_scale(pam, limit=1.0, power="average"):
    energy = np.abs(constellation(pam, (1, 1))) ** 2
    return np.sqrt(limit / (energy.mean() if power == "average" else energy.max()))


def power_boundary(full1, full2, centre, count):
    """Scalings at which one user is at its limit, with w2 / w1 from centre / 300 to 300 centre."""
    ratio = centre * np.geomspace(1 / 300, 300, count)
    ratio = np.concatenate([ratio, [full2 / full1]])
    w1 = np.minimum(full1, full2 / ratio)
    return w1, w1 * ratio


def best_distance(gains, steps1, steps2, full1, full2, count=6000):
    """The max-min distance by dense search. steps are the users' half differences, 0 first."""
    h11, h21, h22 = np.abs(gains)
    w1, w2 = power_boundary(full1, full2, h11 / h21, count)
    distance = h22 * w2
    for index, n in enumerate(steps1):
        for m in steps2[index == 0 :]:
            distance = np.minimum(distance, np.abs(h11 * w1 * n - h21 * w2 * m))
    return distance.max()


def complex_normal(rng, size, power=1.0):
    return np.sqrt(power / 2) * (rng.normal(size=size) + 1j * rng.normal(size=size))
