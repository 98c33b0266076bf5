# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from harness import assert_refused, run_block


def lengths(pam):
    points = reference.constellation(pam, (1, 1))
    return np.unique(np.round(np.abs(points[:, None] - points) / 2, 12))


def channels(seed, count):
    return reference.complex_normal(np.random.default_rng(seed), (count, 3)) * [1, 1, 0.5]


@pytest.mark.parametrize(
    ("qam1", "qam2"),
    [(4, 4), (16, 16), (64, 64), (4, 16), (32, 8), (2, 2), ((4, 1), (1, 4)), (256, 16)],
)
def test_anyphase_is_never_beaten_by_a_search_over_scale(qam1, qam2):
    for h in channels(1, 60):
        d = zcnoma.design(*h, qam1, qam2, criterion="anyphase")
        steps, full = (
            [lengths(d.qam1), lengths(d.qam2)],
            map(reference.full_scale, [d.qam1, d.qam2]),
        )
        gaps = np.subtract.outer(
            abs(h[0]) * d.w1.max() * steps[0], abs(h[1]) * d.w2.max() * steps[1]
        )
        assert d.d1 == pytest.approx(np.abs(gaps).ravel()[1:].min(), rel=1e-8)
        assert min(d.d1, d.d2) >= reference.best_distance(h, *steps, *full, 3000) * (1 - 1e-9)
        assert all(np.mean(np.abs(points) ** 2) <= 1 + 1e-12 for points in reference.sent(d))


@pytest.mark.parametrize("qam", [4, 8, 16])
def test_anyphase_distance_is_the_worst_over_phase(qam):
    for h in channels(2, 6):
        d = zcnoma.design(*h, qam, qam, criterion="anyphase")
        one, two = (np.unique(np.round(p[:, None] - p, 12)) for p in reference.sent(d))
        turned = np.outer(np.exp(1j * np.linspace(0, np.pi, 7201)), h[1] * two)
        gaps = np.abs(turned[..., None] + h[0] * one) / 2
        assert d.d1 * (1 - 1e-9) <= gaps[gaps > 0].min() <= d.d1 * 1.002


@pytest.mark.parametrize(("qam", "decibels"), [(4, 1.63), (16, 2.35), (64, 2.69)])
def test_the_price_of_anyphase(qam, decibels):
    aligned, free = (zcnoma.design(1, 1, 1, qam, qam, criterion=c) for c in ("maxmin", "anyphase"))
    assert 20 * np.log10(aligned.d1 / free.d1) == pytest.approx(decibels, abs=0.006)


def test_anyphase_decodes_at_every_rotation():
    s1, s2 = np.divmod(np.arange(256), 16)
    for h in channels(3, 4):
        d = zcnoma.design(*h, criterion="anyphase")
        for h21 in h[1] * np.exp(1j * np.radians(np.arange(0, 360, 7.5))):
            z = reference.sums(d, h21=h21).ravel()
            assert np.array_equal(run_block(zcnoma.joint_demapper(d, h21=h21), [z]), [s1, s2])


def mean_ber(d, noise_power):
    return np.mean(list(zcnoma.exact_ber(d, noise_power).values()), axis=0)


@pytest.mark.parametrize("noise_power", [0.3, 0.01, 1e-3, (1e-3, 0.03), (0.02, 1e-4)])
@pytest.mark.parametrize(("qam1", "qam2"), [(4, 4), (16, 16), (4, 64)])
def test_lowest_ber_matches_a_dense_search(noise_power, qam1, qam2):
    for h in channels(4, 12):
        d = zcnoma.design(*h, qam1, qam2, criterion="ber", noise_power=noise_power)
        full = map(reference.full_scale, [d.qam1, d.qam2])
        w1, w2 = (
            np.outer(w, [1, 1]) for w in reference.power_boundary(*full, abs(h[0] / h[1]), 1500)
        )
        searched = mean_ber(dataclasses.replace(d, w1=w1, w2=w2), noise_power).min()
        assert mean_ber(d, noise_power) <= searched * 1.001
        assert d.d1 == pytest.approx(reference.half_distance(reference.sums(d)), abs=1e-9)


def test_lowest_ber_gains_a_fifth_in_rayleigh_fading_and_never_loses():
    h = reference.complex_normal(np.random.default_rng(5), (3, 6000))
    maxmin = mean_ber(zcnoma.design(*h), 1e-3)
    lowest = mean_ber(zcnoma.design(*h, criterion="ber", noise_power=1e-3), 1e-3)
    assert np.all(lowest <= maxmin)
    assert lowest.mean() < 0.8 * maxmin.mean()


@pytest.mark.parametrize("criterion", ["anyphase", "ber"])
@pytest.mark.parametrize("h", [(None, 1, 2), (1, 0.8, None), (1e-9, 1e9, 1), (1e9, 1e-9, 1e-9)])
def test_special_channels(criterion, h):
    d = zcnoma.design(*h, 8, 2, criterion=criterion, noise_power=1e-3)
    assert np.isfinite([*d.w1, *d.w2, d.d1]).all() and d.w2[0] > 0 == d.w2[1]


def test_lowest_ber_needs_the_noise():
    with pytest.raises(ValueError, match="noise_power"):
        zcnoma.design(1, 1, 1, criterion="ber")
    assert_refused(["loopback", "--criterion", "ber"], "--snr")
