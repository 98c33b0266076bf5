# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts bit errors on plain channel draws, with none of the studies' weights or formulas."""

import numpy as np
import reference
from gnuradio import zcnoma
from scipy import stats


def plain_draws(
    rng, count, fading="rayleigh", k_factor=10, nakagami_m=2, variances=(1, 1, 1), **rest
):
    """Of shape (3, count), for the keywords of `ber_sweep`."""
    if "channels" in rest or "gains" in rest:
        rows = np.atleast_2d(rest.get("channels", rest.get("gains")))
        return rows[rng.integers(len(rows), size=count)].T
    law = {
        "rayleigh": stats.rayleigh(scale=0.5**0.5),
        "rician": stats.rice((2 * k_factor) ** 0.5, scale=(2 * k_factor + 2) ** -0.5),
        "nakagami": stats.nakagami(nakagami_m),
    }[fading]
    turns = np.exp(2j * np.pi * rng.random((3, count)))
    return law.rvs((3, count), rng) * turns * np.sqrt(variances)[:, None]


def _sent(scheme, known, noise_power, qam1, qam2, criterion):
    if scheme in ("unaligned", "tdma"):
        pams = [(2, 2), (2, 2)] if scheme == "unaligned" else [(4, 4), (4, 4)]
        return [reference.constellation(p, (1, 1))[None] * reference.full_scale(p) for p in pams]
    found = zcnoma.design(*known, qam1, qam2, criterion=criterion, noise_power=noise_power)
    return found.points(1), found.points(2)


def counted_ber(scheme, snr_db, count, qam1=4, qam2=4, criterion="maxmin", **channel):
    """The mean BER of a Z-channel's streams and its standard error, with one symbol a draw.

    "unaligned" and "tdma" are for two users of 4-QAM.
    """
    rng, noise_power, rates = np.random.default_rng(7), 10 ** (-snr_db / 10), []
    error, trial = 10 ** (channel.get("csi_error_db", -np.inf) / 10), np.arange(10_000)
    for _ in range(count // trial.size):
        h = plain_draws(rng, trial.size, **channel)
        spread = np.sqrt(error * np.mean(np.abs(h) ** 2, axis=1, keepdims=True))
        known = h + spread * reference.complex_normal(rng, h.shape)
        x1, x2 = _sent(scheme, known, noise_power, qam1, qam2, criterion)
        one, two, alone = h[0, :, None] * x1, h[1, :, None] * x2, h[2, :, None] * x2
        s1, s2 = (rng.integers(x.shape[1], size=trial.size) for x in (x1, x2))

        def decided(points, sent):
            z = points[trial, sent] + reference.complex_normal(rng, trial.size, noise_power)
            return np.argmin(np.abs(z[:, None] - points), axis=1)

        if scheme == "tdma":
            got = decided(one, s1), decided(two, s2)
        else:
            sums = (one[:, :, None] + two[:, None]).reshape(trial.size, -1)
            got = np.divmod(decided(sums, s1 * x2.shape[1] + s2), x2.shape[1])
        wrong = np.array([got[0] ^ s1, got[1] ^ s2, decided(alone, s2) ^ s2], np.uint8)
        bits = np.log2([[x1.shape[1]], [x2.shape[1]], [x2.shape[1]]])
        rates.append(np.mean(np.unpackbits(wrong[..., None], axis=2).sum(axis=2) / bits, axis=0))
    return np.mean(rates), np.std(rates) / np.sqrt(np.size(rates))
