# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit-metric rates by brute force, from the complex points and Gauss-Hermite quadrature."""

import numpy as np
from scipy.special import logsumexp


def labelled_points(pam, w=None):
    """The points, at unit power unless ``w`` is given, and the bits of each."""
    i, q = np.divmod(np.arange(pam[0] * pam[1]), pam[1])
    on_i, on_q = 2 * i - pam[0] + 1, 2 * q - pam[1] + 1
    if w is None:
        w = [np.mean(on_i**2 + on_q**2) ** -0.5] * 2
    words = (i ^ i >> 1) * pam[1] + (q ^ q >> 1)
    bits = words[:, None] >> np.arange(len(words).bit_length() - 1) & 1
    return w[0] * on_i + 1j * w[1] * on_q, bits


def brute_rate(points, bits, others=(0,), nodes=16):
    """Of the user with these points, beside an unknown one, in noise of power 1."""
    sums = np.add.outer(points, others)
    x, weights = np.polynomial.hermite.hermgauss(nodes)
    weights = weights / weights.sum()
    if sums.imag.any():
        x, weights = np.add.outer(x, 1j * x).ravel(), np.outer(weights, weights).ravel()
    lost = 0.0
    for own, row in zip(bits, sums, strict=True):
        received = np.add.outer(row, x)
        each = logsumexp(-(np.abs(received[..., None, None] - sums) ** 2), axis=-1)
        each = np.exp(each - each.max(axis=-1, keepdims=True))
        right = each @ (bits == own) / each.sum(axis=-1, keepdims=True)
        lost -= np.mean(np.log2(right).sum(axis=-1) @ weights)
    return bits.shape[1] - lost / len(points)
