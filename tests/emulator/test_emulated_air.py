# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator against closed forms."""

import numpy as np
import pytest
from gnuradio import zcnoma
from harness import run_block

CLEAN = {"noise_power": 0, "drift": 0, "phase_noise": 0, "ppm": (0, 0, 0, 0), "delays": (0, 0)}
TIME = np.arange(60_000)


def tone(frequency, time=TIME):
    return 0.5 * np.exp(2j * np.pi * frequency * time)


def air(x1, x2, **options):
    return [z[1000:50_000] for z in run_block(zcnoma.emulated_air(**CLEAN | options), [x1, x2])]


@pytest.mark.parametrize("frequency", [0.01, -0.37])
def test_one_oscillator_drives_the_carrier_and_the_sample_clock(frequency):
    options = {"clock": "free", "ppm": (0, 20, 0, -15), "delays": (0, 2.3), "h22": [0.6, 0, 0.3j]}
    _, z2 = air(0 * tone(0), tone(frequency), **options)
    true_time = TIME[1000:50_000] * (1 + 15e-6)
    wanted = tone(frequency, true_time * (1 + 20e-6) - 2.3) * np.exp(
        2j * np.pi * 915 * 35e-6 * true_time
    )
    wanted *= np.exp(-2j * np.pi * 915 * 15e-6 * 15e-6 * TIME[1000:50_000])
    gain = np.vdot(wanted, z2) / np.vdot(wanted, wanted)
    on_air = frequency + 915 * 20e-6
    assert abs(gain) == pytest.approx(abs(0.6 + 0.3j * np.exp(-4j * np.pi * on_air)), rel=2e-3)
    assert 20 * np.log10(np.linalg.norm(z2 - gain * wanted) / np.linalg.norm(z2)) < -55


def test_noise_power_is_per_subcarrier():
    z1, z2 = air(0 * tone(0), 0 * tone(0), noise_power=(1e-2, 1e-3))
    per_subcarrier = 128**2 * 10**-1.5 / 96
    assert [128 * np.var(z) / per_subcarrier for z in (z1, z2)] == pytest.approx(
        [1e-2, 1e-3], rel=0.02
    )


def test_phase_noise_adds_up_over_two_oscillators():
    _, z2 = air(tone(0), tone(0), phase_noise=2)
    assert np.degrees(np.std(np.angle(z2 / z2.mean()))) == pytest.approx(2 * np.sqrt(2), rel=0.08)


def test_converters_have_twelve_bits():
    _, z2 = air(tone(0), 1.9 * tone(0.001))
    assert np.diff(np.unique(z2.real)).min() == pytest.approx(2 / 4096, rel=1e-3)
