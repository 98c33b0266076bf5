# SPDX-License-Identifier: GPL-3.0-or-later
from fractions import Fraction

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from hypothesis import given
from hypothesis import strategies as st

PAM_PAIRS = [(2, 2), (4, 4), (8, 8), (16, 16), (2, 8), (8, 2), (4, 8), (16, 4)]
magnitudes = st.floats(-1.5, 1.5).map(lambda exponent: 10**exponent)
gains = st.builds(lambda size, angle: size * np.exp(1j * angle), magnitudes, st.floats(-3.1, 3.1))
small_orders = st.sampled_from([2, 4, 8, 16, 32, (4, 1), (1, 4), (2, 8)])


def test_farey_sequences_match_their_definition():
    for order in range(1, 12):
        fractions = sorted({Fraction(n, m) for n in range(order + 1) for m in range(1, order + 1)})
        pairs = [(f.numerator, f.denominator) for f in fractions]
        assert zcnoma.extended_farey_sequence(order) == [*pairs, (1, 0)]
        assert zcnoma.farey_sequence(order) == [(n, m) for n, m in pairs if n <= m]
    assert zcnoma.extended_farey_sequence(1, 3) == [(0, 1), (1, 3), (1, 2), (1, 1), (1, 0)]


@pytest.mark.parametrize(
    ("h", "printed", "scenario"),
    [
        ((1, 0.5, 1), (0.4472, 0.2236), "weak"),
        ((1, 1.5, 1), (0.1677, 0.4472), "strong"),
        ((1, 3, 1), (0.3354, 0.4472), "strong"),
        ((1, 5, 0.5), (0.2236, 0.4472), "very strong"),
    ],
)
def test_the_papers_examples(h, printed, scenario):
    for d in zcnoma.design(*h, p1=2, p2=2), zcnoma.design(*h, (4, 1), (4, 1)):
        assert (d.w1[0], d.w2[0]) == pytest.approx(printed, abs=5e-5)
        assert d.scenario == scenario


def test_an_interleaved_optimum():
    d = zcnoma.design(1, 1, 0.2)
    assert (*d.w1, *d.w2) == pytest.approx([0.2319, 0.2319, 0.3162, 0.3162], abs=5e-5)


def check_optimal(h, size1, size2):
    d = zcnoma.design(*h, (size1, 1), (size2, 1))
    full1, full2 = reference.full_scale(d.qam1), reference.full_scale(d.qam2)
    achieved = min(reference.half_distance(reference.sums(d)), abs(h[2]) * d.w2[0])
    searched = reference.best_distance(h, range(size1), range(size2), full1, full2)
    assert achieved >= searched * (1 - 1e-9), h
    assert achieved == pytest.approx(min(d.d1, d.d2), rel=1e-9, abs=0)
    assert max(d.w1[0] / full1, d.w2[0] / full2) == pytest.approx(1, rel=1e-12)


@pytest.mark.parametrize(("size1", "size2"), PAM_PAIRS)
def test_brute_force_never_wins(size1, size2):
    for h in reference.complex_normal(np.random.default_rng(size1 + size2), (150, 3)):
        check_optimal(h * [1, 1, 0.5], size1, size2)


@pytest.mark.parametrize(("size1", "size2"), [(2, 2), (4, 4), (4, 8)])
def test_brute_force_never_wins_on_the_boundaries_between_cases(size1, size2):
    balance = reference.full_scale((size2, 1)) / reference.full_scale((size1, 1))
    for cross in range(1, 2 * size1 + 1):
        for ratio in {Fraction(a, b) for a in range(1, 8) for b in range(1, 6)}:
            for nudge in 1 - 1e-13, 1, 1 + 1e-13:
                check_optimal((float(ratio) * balance, 1, nudge / cross), size1, size2)


def test_gains_from_1e_minus_9_to_1e9():
    exponents = np.arange(-9, 10, 3)
    h = 10.0 ** np.stack(np.meshgrid(exponents, exponents, exponents), -1).reshape(-1, 3)
    d, full = zcnoma.design(*h.T), reference.full_scale((4, 4))
    for (h11, h21, h22), w1, w2 in zip(h, d.w1[:, 0], d.w2[:, 0], strict=True):
        gaps = [abs(h11 * w1 * n - h21 * w2 * m) for n in range(4) for m in range(4)][1:]
        searched = reference.best_distance((h11, h21, h22), range(4), range(4), full, full, 500)
        assert min(*gaps, h22 * w2) >= searched * (1 - 1e-9)
        assert 0 < w1 <= full * (1 + 1e-12) and 0 < w2 <= full * (1 + 1e-12)


@given(
    st.tuples(gains, gains, gains),
    small_orders,
    small_orders,
    st.tuples(magnitudes, magnitudes),
    st.sampled_from(["average", "peak"]),
)
def test_distances_and_powers_are_as_stated(h, qam1, qam2, limits, power):
    d = zcnoma.design(*h, qam1, qam2, *limits, power=power)
    assert d.d1 == pytest.approx(reference.half_distance(reference.sums(d)), rel=1e-8)
    assert d.d2 == pytest.approx(reference.half_distance(h[2] * reference.sent(d)[1]), rel=1e-8)
    for points, limit in zip(reference.sent(d), limits, strict=True):
        used = np.abs(points) ** 2
        assert (used.mean() if power == "average" else used.max()) <= limit * (1 + 1e-12)
    assert np.array_equal(d.w1 > 0, np.array(d.qam1) > 1)


@given(st.tuples(gains, gains, gains), st.floats(-9, 9))
def test_a_common_factor_changes_nothing(h, exponent):
    plain, scaled = zcnoma.design(*h), zcnoma.design(*(np.array(h) * 10**exponent))
    assert (*scaled.w1, *scaled.w2) == pytest.approx((*plain.w1, *plain.w2), rel=1e-9)


@pytest.mark.parametrize("orders", [(4, 4), (16, 16), (64, 4), (4, 16), (8, 2)])
@pytest.mark.parametrize("options", [{}, {"power": "peak"}, {"criterion": "anyphase"}])
def test_rounding_decides_no_tie_between_round_gains(orders, options):
    round_gains = [0.001, 0.1, 0.2, 0.25, 0.3, 1 / 3, 0.5, 0.75, 0.9821718891880378, 1, 1.5, 2, 8]
    h = np.reshape(np.meshgrid(1, round_gains, round_gains), (3, -1))
    plain, rng = zcnoma.design(*h, *orders, **options), np.random.default_rng(1)
    for factor in 10 ** rng.uniform(-3, 3, 8):
        turned = h * factor * np.exp(1j * rng.uniform(0, 7, h.shape))
        other = zcnoma.design(*turned, *orders, **options)
        np.testing.assert_allclose([other.w1, other.w2], [plain.w1, plain.w2], rtol=1e-9)
        assert np.array_equal(other.scenario, plain.scenario)


def test_arrays_broadcast_like_single_channels():
    h11, h21, p2 = np.array([[0.2], [1j], [3]]), np.array([0.5, -2, 9, 1]), [1, 2, 3, 4]
    d = zcnoma.design(h11, h21, 1, qam1=8, p2=p2)
    assert d.w1.shape == (3, 4, 2)
    for i, j in np.ndindex(3, 4):
        one = zcnoma.design(h11[i, 0], h21[j], 1, qam1=8, p2=p2[j])
        for name in "w1", "w2", "phase1", "phase2", "d1", "d2", "scenario":
            assert np.array_equal(getattr(d, name)[i, j], getattr(one, name))


def test_multiple_access_and_broadcast():
    access, far = zcnoma.design(1, 0.7, None), zcnoma.design(1, 0.7, 1e9)
    assert (access.d1, access.d2, *access.w2) == (far.d1, np.inf, *far.w2)
    broadcast = zcnoma.design(None, 2, 0.5)
    assert not broadcast.w1.any()
    assert (broadcast.d1, broadcast.d2) == pytest.approx(np.sqrt(0.1) * np.array([2, 0.5]))


@pytest.mark.parametrize(("text", "value"), [("0.5", 0.5), ("-1+2j", -1 + 2j), ("1 + 2i", 1 + 2j)])
def test_gains_as_text(text, value):
    assert zcnoma.design(text, 1, 1).h11 == value


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[
            (name, bad)
            for name in ("h11", "h21", "h22")
            for bad in (0, np.nan, np.inf, "x", [1, 0])
        ],
        *[
            ("qam1", bad)
            for bad in (0, 1, 3, 512, 16.5, "sixteen", (3, 2), (32, 16), (1, 1), (4,), True)
        ],
        *[("p2", bad) for bad in (0, -1, np.nan, 1j, None)],
        ("h21", None),
        ("h21", [1, 2, 3]),
        ("criterion", "best"),
        ("power", "mean"),
        ("noise_power", -1),
        ("noise_power", (1, 2, 3)),
    ],
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        zcnoma.design(**{"h11": 1, "h21": 1, "h22": 1, "p1": [1, 1], name: value})
