# SPDX-License-Identifier: GPL-3.0-or-later
"""Each scheme's BER against counting errors in NumPy, and against published figures."""

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from gnuradio.zcnoma.studies.ber.schemes import SCHEMES
from gnuradio.zcnoma.studies.ber.study import Study

COUNT = 150_000


def point(scheme, snr, **options):
    return zcnoma.ber_sweep(scheme, snr, workers=1, **options)["points"][0]


@pytest.mark.parametrize(
    ("qam", "variances", "snr", "wanted"),
    [
        (16, (1, 1, 1), 30, (1.05e-2, 1.98e-2, 3.6e-2)),
        (16, (1, 1, 1), 40, (1.10e-3, 2.17e-3, 1.1e-2)),
        (16, (1, 0.25, 1), 40, (2.17e-3, 4.26e-3, 1.3e-2)),
        (64, (1, 1, 1), 50, (1.26e-3, 2.44e-3, 1.5e-2)),
    ],
)
def test_reference_figures(qam, variances, snr, wanted):
    options = {"qam1": qam, "qam2": qam, "variances": variances, "precision": 0.03}
    found = [point(s, snr, **options)["ber"] for s in ("fdma", "tdma", "fullpower")]
    assert found == pytest.approx(wanted, rel=0.1)


def counted_on_the_designs_scales(qam, variances, noise_power, draws, symbols=4):
    """Bit errors of a nearest-sum search on one branch, which the other mirrors."""
    rng, size = np.random.default_rng(3), int(qam**0.5)
    h = np.abs(reference.complex_normal(rng, (3, draws))) * np.sqrt(variances)[:, None]
    d = zcnoma.design(*h, qam, qam)
    levels = reference.constellation((size, 1), (1, 0)).real
    one, two, alone = (
        np.outer(g * w[:, 0], levels) for g, w in zip(h, (d.w1, d.w2, d.w2), strict=True)
    )
    sums, trial, errors = (one[:, :, None] + two[:, None]).reshape(draws, -1), np.arange(draws), 0
    for _ in range(symbols):
        s1, s2 = rng.integers(size, size=(2, draws))
        noise = rng.normal(scale=np.sqrt(noise_power / 2), size=(2, draws))
        got1, got2 = np.divmod(nearest(sums[trial, s1 * size + s2] + noise[0], sums), size)
        wrong = [got1 ^ s1, got2 ^ s2, nearest(alone[trial, s2] + noise[1], alone) ^ s2]
        errors += np.unpackbits(np.array(wrong, np.uint8)).sum()
    return errors / (3 * draws * symbols * np.log2(size))


@pytest.mark.parametrize(
    ("qam", "variances", "snr"),
    [(16, (1, 1, 1), 30), (16, (1, 1, 1), 40), (16, (1, 0.25, 1), 40), (64, (1, 1, 1), 50)],
)
def test_the_design_in_rayleigh_fading_against_an_error_count(qam, variances, snr):
    found = point("farey", snr, qam1=qam, qam2=qam, variances=variances, precision=0.02)["ber"]
    counted = counted_on_the_designs_scales(qam, variances, 10 ** (-snr / 10), 1_000_000)
    assert found == pytest.approx(counted, rel=0.08)


def psk(size, turn):
    points = np.zeros(size, complex)
    for k in range(size):
        points[k ^ (k >> 1)] = np.exp(1j * (2 * np.pi * k + turn) / size)
    return points


def nearest(z, candidates):
    return np.argmin(np.abs(z[:, None] - candidates), axis=1)


def counted(h, x1, x2, noise_power, successive=False):
    rng = np.random.default_rng(1)
    s1, s2 = rng.integers(len(x1), size=COUNT), rng.integers(len(x2), size=COUNT)
    noise = reference.complex_normal(rng, (2, COUNT), noise_power)
    one, two, alone = h[0, :, None] * x1, h[1, :, None] * x2, h[2, :, None] * x2
    trial = np.arange(COUNT)
    z = one[trial, s1] + two[trial, s2] + noise[0]
    if successive:
        first1, first2 = nearest(z, one), nearest(z, two)
        after1, after2 = nearest(z - two[trial, first2], one), nearest(z - one[trial, first1], two)
        s1_first = np.abs(one).max(axis=1) > np.abs(two).max(axis=1)
        got = np.where(s1_first, [first1, after2], [after1, first2])
    else:
        got = np.divmod(nearest(z, (one[:, :, None] + two[:, None]).reshape(COUNT, -1)), len(x2))
    wrong = [got[0] ^ s1, got[1] ^ s2, nearest(alone[trial, s2] + noise[1], alone) ^ s2]
    bits = np.log2([len(x1), len(x2), len(x2)])
    return np.unpackbits(np.array(wrong, np.uint8), axis=1).sum(axis=1) / COUNT / bits


def channel(gains):
    if gains:
        return np.tile(np.array(gains)[:, None], COUNT), {"gains": gains}
    fading = reference.complex_normal(np.random.default_rng(2), (3, COUNT))
    return fading * [[1], [0.5], [2**-0.5]], {"variances": (1, 0.25, 0.5)}


def full_power(pam):
    return reference.constellation(pam, (1, 1)) * reference.full_scale(pam)


def assert_streams(found, wanted):
    assert [found[name] for name in ("s1_d1", "s2_d1", "s2_d2")] == pytest.approx(wanted, rel=0.06)


@pytest.mark.parametrize("gains", [None, (1, 0.6 + 0.3j, 0.4)])
@pytest.mark.parametrize("scheme", ["cr", "unaligned"])
def test_schemes_without_pre_rotation(scheme, gains):
    h, options = channel(gains)
    users = (psk(4, 0), psk(8, np.pi)) if scheme == "cr" else map(full_power, [(2, 2), (4, 2)])
    found = point(scheme, 17, qam1=4, qam2=8, precision=0.01, **options)
    assert_streams(found, counted(h, *users, 10**-1.7))


@pytest.mark.parametrize("gains", [None, (1, 1.5, 0.5)])
def test_successive_cancellation(gains):
    h, options = channel(gains)
    fields = (
        4,
        16,
        options.get("variances"),
        gains,
        1,
        1,
        "maxmin",
        "average",
        "exact",
        0.1,
        1000,
        0,
    )
    split = SCHEMES["sic"](Study(*fields).checked(), 10**-1.7)._split_db
    x1 = full_power((2, 2)) * 10 ** (-max(split, 0) / 20)
    x2 = full_power((4, 4)) * 10 ** (min(split, 0) / 20)
    found = point("sic", 17, qam1=4, qam2=16, precision=0.01, **options)
    assert_streams(found, counted(np.abs(h), x1, x2, 10**-1.7, successive=True))


def test_on_a_fixed_channel_the_best_split_is_as_good_as_the_nested_design():
    sic, farey = (point(name, 28, gains=(1, 1.5, 1))["ber"] for name in ("sic", "farey"))
    assert sic == pytest.approx(farey, rel=0.15)


@pytest.mark.parametrize("options", [{"variances": (1, 4, 1)}, {"gains": (1j, 0.8, 0.5)}])
@pytest.mark.parametrize("scheme", ["farey", "tdma", "fdma", "fullpower"])
def test_counting_through_the_blocks_agrees(scheme, options):
    exact = point(scheme, 24, precision=0.01, **options)
    blocks = point(scheme, 24, mode="blocks", precision=0.03, **options)
    assert blocks["trials"] > 0
    assert blocks["ber"] == pytest.approx(exact["ber"], rel=0.06)


def coverage(scheme, snr, truth, runs, **options):
    points = [point(scheme, snr, seed=seed, **options) for seed in range(1, runs + 1)]
    return np.mean([p["ber_low"] <= truth <= p["ber_high"] for p in points])


@pytest.mark.parametrize(("scheme", "snr"), [("farey", 60), ("cr", 50), ("fullpower", 70)])
def test_intervals_cover_the_truth(scheme, snr):
    orders = {"qam1": 4, "qam2": 4}
    truth = point(scheme, snr, precision=0.005, max_trials=10**7, **orders)["ber"]
    assert 0.92 <= coverage(scheme, snr, truth, 300, precision=0.15, max_trials=8000, **orders) < 1


def test_intervals_cover_the_truth_when_few_fades_hold_all_counted_errors():
    truth = point("fdma", 45)["ber"]
    assert coverage("fdma", 45, truth, 100, mode="blocks", max_trials=1000) >= 0.92
