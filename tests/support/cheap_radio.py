# SPDX-License-Identifier: GPL-3.0-or-later
"""A cheap receiver's flaws in NumPy, written apart from the emulator.

Levels are in dB against a user's full power.
"""

import numpy as np
import reference
from link_harness import FRAME

FULL = 10 ** (-15 / 20)  # a user's rms


def amplitude(level_db):
    return FULL * 10 ** (level_db / 20)


def noise(count, snr_db, seed=0):
    """For that SNR on each subcarrier."""
    power = amplitude(-snr_db) ** 2 * 128 / 96
    return reference.complex_normal(np.random.default_rng(seed), count, power)


def turned(x, hertz, per_second=0):
    """At 1 MS/s."""
    t = np.arange(np.size(x)) / 1e6
    return x * np.exp(2j * np.pi * (hertz + per_second * t / 2) * t)


def dc(level_db):
    return lambda z: z + amplitude(level_db) * (0.6 + 0.8j)


def tone(level_db, hertz=123_456, per_second=0):
    return lambda z: z + turned(np.full(z.size, amplitude(level_db)), hertz, per_second)


def imbalance(rejection_db):
    """A gain error and a phase error of the Q branch, which share the blame."""
    error = np.sqrt(2) * 10 ** (-rejection_db / 20)
    return lambda z: z.real + 1j * (1 + error) * (z.imag * np.cos(error) + z.real * np.sin(error))


def bursts(level_db, length=1000, period=FRAME, start=9000):
    def add(z):
        during = (np.arange(z.size) - start) % period < length
        return z + during * reference.complex_normal(np.random.default_rng(1), z.size) * amplitude(
            level_db
        )

    return add


def gain_steps(size_db, period=50_003):
    return lambda z: z * 10 ** (size_db / 20 * (np.arange(z.size) // period % 2))


def phase_walk(dbc_at_1_khz):
    step = 2 * np.pi * 10 ** (dbc_at_1_khz / 20)  # radians per sample
    return lambda z: z * np.exp(1j * np.cumsum(np.random.default_rng(2).normal(0, step, z.size)))


def clipping(limit_db):
    return lambda z: z.view(float).clip(-amplitude(limit_db), amplitude(limit_db)).view(complex)
