# SPDX-License-Identifier: GPL-3.0-or-later
"""Each of the radios' flaws against its closed form."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zcnoma
from harness import run_block, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special, stats

CLEAN = {"noise_power": 0, "drift": 0, "phase_noise": 0, "ppm": (0, 0, 0, 0), "delays": (0, 0)}
CLEAN |= {"bits": 16, "clock": "free"}
FULL = 10 ** (-15 / 20)  # a user's rms at the default back-off
TIME = np.arange(52_000)
KEPT = slice(1000, 51_000)
SILENCE = np.zeros(TIME.size, complex)


def tone(hertz, level=0):
    return FULL * 10 ** (level / 20) * np.exp(2j * np.pi * hertz / 1e6 * TIME)


def air(x1, x2, **options):
    return run_block(zcnoma.emulated_air(**CLEAN | options), [x1, x2])


def level_at(z, hertz):
    window = signal.windows.blackmanharris(50_000)
    line = np.average(z[KEPT] * tone(-hertz)[KEPT], weights=window) / FULL**2
    return 20 * np.log10(abs(line) + 1e-12)


@settings(max_examples=10)
@given(st.floats(-40, 30), st.integers(0, 99))
def test_dc_stays_at_the_receivers_centre_and_clips_nothing(dc, seed):
    z1, z2 = air(SILENCE, tone(50e3, 14), dc=dc, ppm=(5, 10, 7, -10), seed=seed)
    assert [level_at(z, 0) for z in (z1, z2)] == pytest.approx([dc, dc], abs=0.05)
    assert np.abs(z2 - z2[KEPT].mean())[KEPT] == pytest.approx(FULL * 10**0.7, rel=2e-3)


def test_leakage_moves_with_its_transmitter_and_needs_no_signal():
    z1, z2 = air(SILENCE, SILENCE, lo_leakage=-18, ppm=(20, -10, 5, 0))
    assert level_at(z1, 915 * 15) == pytest.approx(-18, abs=0.05)
    assert level_at(z1, 915 * -15) == pytest.approx(-18 + 20 * np.log10(0.5), abs=0.05)
    assert level_at(z2, 915 * -10) == pytest.approx(-18, abs=0.05)
    assert level_at(z1, 0) < -80


def test_leakage_goes_on_through_an_underflow():
    block = zcnoma.emulated_air(**CLEAN, lo_leakage=-18)
    block.interrupt("s2", TIME.size)
    _, z2 = run_block(block, [np.tile(SILENCE, 2), tone(50e3)])
    assert level_at(z2, 0) == pytest.approx(-18, abs=0.05)
    assert level_at(z2, 50e3) < -80


def test_each_image_mirrors_about_its_own_radios_centre():
    _, z2 = air(SILENCE, tone(100e3), image_rejection=(30, 20), ppm=(0, 10, 0, 0))
    offset, sent = 915 * 10, 100e3 * (1 + 10e-6)
    lines = [offset + sent, offset - sent, -offset - sent, -offset + sent]
    assert [level_at(z2, f) for f in lines] == pytest.approx([0, -30, -20, -50], abs=0.05)


@pytest.mark.parametrize("bits", [(8, 16), (16, 7)])
def test_quantisation_noise_is_a_twelfth_of_a_step_squared(bits):
    x = FULL * np.random.default_rng(0).standard_normal(2 * TIME.size).view(complex) / np.sqrt(2)
    error = air(SILENCE, x, bits=bits)[1][KEPT] - air(SILENCE, x)[1][KEPT]
    assert np.var(error) == pytest.approx(2 * (2 / 2 ** min(bits)) ** 2 / 12, rel=0.03)


@pytest.mark.parametrize(("drive", "loss"), [(-20, 0), (0, 1), (8, 5 * np.log10(24.285))])
def test_the_amplifier_loses_one_db_at_its_compression_point(drive, loss):
    # Rapp's loss is 5 log10(1 + (10**0.2 - 1) 10**(drive / 5)) dB.
    _, z2 = air(SILENCE, tone(30e3, 6 + drive), compression=6)
    assert level_at(z2, 30e3) == pytest.approx(6 + drive - loss, abs=0.01)


@pytest.mark.parametrize(
    ("walk", "rate", "total"), [((-78, None), 1e6, -78), ((None, -70), 2e6, -70), (-78, 1e6, -75)]
)
def test_the_phase_walk_has_its_density_at_one_kilohertz(walk, rate, total):
    carrier = np.full(400_000, FULL, complex)
    _, z2 = air(carrier, carrier, phase_walk=walk, sample_rate=rate)
    hertz, density = signal.welch(z2[1000:] / FULL, rate, nperseg=8192, return_onesided=False)
    slope = (np.abs(hertz) > 900) & (np.abs(hertz) < 20e3)
    at_1_khz = np.mean((density * (hertz / 1e3) ** 2)[slope])
    assert 10 * np.log10(at_1_khz) == pytest.approx(total, abs=0.3)


def test_transmitters_on_one_clock_walk_together():
    def swing(clock):
        z1, _ = air(tone(0), tone(0), phase_walk=(-60, None), clock=clock)
        return np.ptp(np.abs(z1[KEPT])) / FULL

    assert swing("shared") < 0.01 < 0.2 < swing("free")


def test_tones_are_on_the_air_so_each_receiver_sees_its_own_offset():
    heard = air(SILENCE, SILENCE, tone=-15, tone_frequency=[-200e3, 40e3], ppm=(9, 9, 10, -20))
    for z, ppm in zip(heard, (10, -20), strict=True):
        lines = [(f - 915 * ppm) * (1 - ppm * 1e-6) for f in (-200e3, 40e3)]
        assert [level_at(z, f) for f in lines] == pytest.approx([-15, -15], abs=0.05)
        assert np.var(z[KEPT]) == pytest.approx(2 * FULL**2 * 10**-1.5, rel=0.01)


def test_bursts_have_their_level_length_and_period():
    z1, _ = air(SILENCE, SILENCE, burst=20, burst_length=1.1e-3, burst_period=5e-3)
    periods = z1[:50_000].reshape(10, 5000)
    assert not periods[:, :3900].any()
    assert periods[:, 3900:].all()
    assert np.var(periods[:, 3900:]) == pytest.approx(100 * FULL**2, rel=0.03)


@pytest.mark.parametrize("step", [6, -1])
def test_the_gain_steps_to_and_fro(step):
    _, z2 = air(SILENCE, tone(0, 14), gain_step=step, gain_step_period=7e-3)
    wanted = 14 + step * (TIME // 7000 % 2)
    assert np.abs(20 * np.log10(np.abs(z2[KEPT]) / FULL) - wanted[KEPT]).max() < 0.01


def test_rayleigh_fading_follows_clarke_on_each_link_apart():
    carrier = np.full(400_000, FULL, complex)
    options = {"fading": "rayleigh", "doppler": 1, "sample_rate": 1e3, "h11": None, "h21": 1}
    h21, h22 = (z[1000:390_000] / FULL for z in air(carrier, carrier, **options))
    assert stats.kstest(np.abs(h22[::50]) ** 2, "expon").statistic < 0.03
    lags = np.array([0, 100, 383, 600, 1100])
    found = [np.mean(h22[lag:] * h22[: h22.size - lag].conj()) for lag in lags]
    assert found == pytest.approx(special.j0(2 * np.pi * lags / 1e3), abs=0.05)
    assert abs(np.mean(h21 * h22.conj())) < 0.15
    assert abs(np.mean(h22**2)) < 0.15


def test_slow_fading_is_the_same_curve_at_any_sample_rate():
    carrier = np.full(301_000, FULL, complex)
    fast, slow = (
        air(carrier[:n], carrier[:n], fading="rayleigh", doppler=1, sample_rate=rate)[1]
        for n, rate in ((301_000, 1e6), (4000, 1e4))
    )
    assert fast[10_000:300_000:100] == pytest.approx(slow[100:3000], abs=1e-4)


def test_a_transmit_buffer_changes_and_loses_no_sample():
    plain, buffered = (air(tone(9e3), tone(-70e3), tx_buffer=seconds) for seconds in (0, 0.03))
    np.testing.assert_array_equal(plain, buffered)


def test_a_transmit_buffer_keeps_the_transmitter_that_far_ahead():
    top, block = gr.top_block(), zcnoma.emulated_air(**CLEAN, tx_buffer=0.5)
    sources = [blocks.vector_source_c([0.1] * 1000, True) for _ in range(2)]
    sinks = [blocks.null_sink(8) for _ in range(2)]
    for port in 0, 1:
        top.connect(sources[port], (block, port), sinks[port])
    top.start()
    try:
        wait_until(lambda: sinks[1].nitems_read(0) > 600_000)
    finally:
        top.stop()
        top.wait()
    in_the_scheduler = 7 * 8192
    assert 0 < sources[1].nitems_written(0) - sinks[1].nitems_read(0) - 500_000 < in_the_scheduler


def test_a_flaw_leaves_a_seeds_channel_and_noise_as_they_are():
    options = {"noise_power": 1e-2, "phase_noise": 1, "doppler": 5, "seed": 3}
    plain, flawed = (air(tone(9e3), tone(0), **options, **more)[0] for more in ({}, {"dc": -10}))
    assert np.std(flawed - plain) < 1e-4


@pytest.mark.parametrize(
    "wrong",
    [
        {"dc": float("nan")},
        {"lo_leakage": 30},
        {"image_rejection": -40},
        {"image_rejection": (20, 20, 20)},
        {"bits": 7.5},
        {"compression": "high"},
        {"phase_walk": 78},
        {"tone_frequency": 600e3, "tone": 0},
        {"burst_length": 1},
        {"gain_step_period": 0},
        {"tx_buffer": 1, "sample_rate": 1e9},
        {"fading": "nakagami"},
        {"doppler": 0, "fading": "rayleigh"},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(wrong):
    with pytest.raises((ValueError, TypeError), match=f"^{next(iter(wrong))} must"):
        zcnoma.emulated_air(**wrong)
