# SPDX-License-Identifier: GPL-3.0-or-later
"""Rate regions, against published values, closed forms and brute force."""

import numpy as np
import pytest
from gnuradio.zcnoma.studies.rates.region import region
from gnuradio.zcnoma.studies.rates.study import RateStudy
from hypothesis import given, settings
from hypothesis import strategies as st
from rate_reference import brute_rate, labelled_points

#: Gains, SNR, and the common rates of the bound, NOMA, TDMA and TDMA at the same mean power.
REFERENCE = [
    ((1, 0.5, 1), 10, (1.81, 1.69, 1.10, 1.42)),
    ((1, 0.5, 1), 20, (3.49, 3.16, 2.52, 2.99)),
    ((1, 1.5, 1), 10, (2.53, 2.27, 1.58, 2.04)),
    ((1, 1.5, 1), 20, (4.17, 3.73, 3.12, 3.58)),
    ((1, 3, 1), 10, (3.33, 3.08, 1.58, 2.04)),
    ((1, 3, 1), 20, (4.98, 4.62, 3.12, 3.58)),
    ((1, 5, 0.5), 10, (1.81, 1.69, 1.10, 1.42)),
    ((1, 5, 0.5), 20, (4.70, 4.38, 2.52, 2.99)),
    ((1, 1, 1), 10, (2.20, 1.80, 1.58, 2.04)),
    ((1, 1, 1), 20, (3.83, 3.17, 3.12, 3.58)),
    ((1, None, 0.1), 30, (3.33, 3.06, 2.27)),
    ((1, None, 0.3), 20, (2.73, 2.55, 2.05)),
]


def study_of(gains, **more):
    topology = "downlink" if gains[1] is None else "uplink" if gains[2] is None else "z"
    return RateStudy(topology, gains, **more)


def room(point, rates):
    """How far the boundary lies beyond each pair of rates, for both users at once."""
    x, y = np.transpose(point["boundary"])
    rate1, rate2 = np.transpose(rates)
    edge = np.interp(rate1 - rate2, x - y, x)
    return np.minimum(edge - rate1, np.minimum(x.max() - rate1, y.max() - rate2))


@pytest.mark.parametrize(("gains", "snr_db", "rates"), REFERENCE)
def test_common_rates_match_the_reference(gains, snr_db, rates):
    # The reference searched coarse grids of power and time; the next test confirms the excess.
    above = {"gaussian": 0.006, "noma": 0.075, "tdma": 0.06, "tdma_mean_power": 0.02}
    for name, rate in zip(above, rates, strict=False):
        assert -0.006 <= region(study_of(gains), name, snr_db)["common_rate"] - rate <= above[name]


def test_brute_force_reaches_the_rates_that_most_exceed_the_reference():
    on_branch = by_brute_force((1, 3, 1), [(8, 1)] * 2, 50 * 0.565**2, 50)
    noma = region(study_of((1, 3, 1)), "noma", 20)["common_rate"]
    assert noma == pytest.approx(2 * np.min(on_branch, axis=1).max(), abs=0.005)

    def alone(snr):
        branches = [labelled_points((size, 1)) for size in (2, 4, 8, 16)]
        return max(2 * brute_rate(points * (snr / 2) ** 0.5, bits) for points, bits in branches)

    tdma = region(study_of((1, 0.5, 1)), "tdma", 20)["common_rate"]
    assert tdma == pytest.approx(1 / (1 / alone(100) + 1 / alone(25)), abs=0.002)


def by_brute_force(gains, pams, power1, power2):
    """The rates with no cancellation, and then with each order of cancellation."""
    (one, bits1), (two, bits2) = map(labelled_points, pams)
    one, two = one * power1**0.5, two * power2**0.5
    h11, h21, h22 = gains
    x, y = h11 * one, (h21 or h11) * two
    s1, s2 = brute_rate(x, bits1, y), brute_rate(y, bits2, x)
    if h21 is None:
        at_d2 = brute_rate(h22 * two, bits2, h22 * one)
        return [(s1, at_d2), (brute_rate(x, bits1), min(s2, at_d2))]
    at_d2 = np.inf if h22 is None else brute_rate(h22 * two, bits2)
    s2 = min(s2, at_d2)
    return [(s1, s2), (brute_rate(x, bits1), s2), (s1, min(brute_rate(y, bits2), at_d2))]


@pytest.mark.parametrize("gains", [(1, 1.3, 0.6), (1, 0.7, None), (1, None, 0.5), (0.5, None, 1)])
def test_the_whole_boundary_matches_brute_force(gains):
    pams, shares = ((2, 2), (2, 1)), np.linspace(0, 1, 41) ** 2
    pairs = [(s, 1 - s) for s in shares]
    if gains[1]:
        pairs = [pair for s in shares for pair in ((1, s), (s, 1), (0.5, s))]
    points = np.array([by_brute_force(gains, pams, 4 * a, 4 * b) for a, b in pairs])
    study = study_of(gains, qam1=pams[0], qam2=pams[1])
    for name, ways in ("noma", points), ("no_cancellation", points[:, :1]):
        found, tried = region(study, name, 10 * np.log10(4)), ways.reshape(-1, 2)
        assert room(found, tried).min() > -0.015  # nothing beats it,
        for corner in found["boundary"]:  # and all of it can be had, up to the grid's step
            assert (corner - tried).max(axis=1).min() < 0.05


@pytest.mark.parametrize("gains", [(1, 1.3, 0.6), (1, 0.7, None), (1, None, 0.5)])
def test_the_split_is_marked_where_brute_force_puts_it(gains):
    study = study_of(gains, qam1=(2, 2), qam2=(2, 2), split=0.2)
    best = max(by_brute_force(gains, [(2, 2)] * 2, 2, 8), key=lambda p: (min(p), sum(p)))
    assert region(study, "split", 10)["boundary"] == [pytest.approx(best, abs=0.005)]


def test_the_gaussian_uplink_is_the_pentagon():
    a, b, both = np.log2([11, 41, 51])
    found = region(study_of((1, 2j, None)), "gaussian", 10)["boundary"]
    assert np.allclose(found, [[0, b], [both - b, b], [a, both - a], [a, 0]], atol=1e-5)


def test_the_gaussian_downlink_is_superposition():
    share = np.linspace(0, 1, 50)
    near, far = np.log2(1 + 100 * share), np.log2(1 + 9 * (1 - share) / (1 + 9 * share))
    for gains, rates in ((1, None, 0.3), [near, far]), ((0.3, None, 1), [far, near]):
        assert abs(room(region(study_of(gains), "gaussian", 20), np.transpose(rates))).max() < 0.01


def test_tdma_is_not_held_to_nomas_orders():
    assert region(study_of((1, 1, 1), qam1=(2, 1), qam2=(2, 1)), "tdma", 60)["boundary"] == [
        pytest.approx([0, 8], abs=1e-3),
        pytest.approx([8, 0], abs=1e-3),
    ]


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(st.floats(-2, 2), min_size=3, max_size=3), st.integers(0, 2), st.integers(-50, 150))
def test_regions_nest(exponents, absent, snr_db):
    gains = tuple(None if k == absent > 0 else 10**e for k, e in enumerate(exponents))
    study = study_of(gains, qam1=(4, 4), qam2=(4, 2))
    for chain in (
        ("gaussian", "noma_time_shared", "noma", "no_cancellation"),
        ("gaussian", "tdma_mean_power", "tdma"),
    ):
        found = [region(study, name, snr_db) for name in chain]
        for outer, inner in zip(found, found[1:], strict=False):
            assert room(outer, inner["boundary"]).min() > -0.002 * outer["sum_rate"] - 1e-5
            assert outer["common_rate"] > inner["common_rate"] - 2e-3
