# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference
from gnuradio import digital, zcnoma
from harness import run_block
from hypothesis import given
from hypothesis import strategies as st

ORDERS = [2, 4, 8, 16, 32, 64, 128, 256, (4, 1), (1, 8), (256, 1)]


def assert_nearest(points, z, chosen):
    """Float32 may break an exact tie either way, and nothing else."""
    best = np.abs(z[:, None] - points.ravel()).min(axis=1)
    assert np.all(np.abs(z - chosen) <= best + 2e-6 * np.abs(points).max())


def samples_around(points, count, seed=0):
    noise = reference.complex_normal(np.random.default_rng(seed), count)
    return (noise * np.abs(points).max() * 0.7).astype(np.complex64)


@pytest.mark.parametrize("qam", ORDERS)
def test_mapper_follows_the_labelling_and_ignores_high_bits(simd, qam):
    d = zcnoma.design(1 + 2j, -0.5j, 1, qam, qam)
    symbols = np.arange(1001) % 256
    for user, points in enumerate(reference.sent(d), 1):
        (x,) = run_block(zcnoma.mapper(d, user), [symbols])
        np.testing.assert_allclose(x, points[symbols % points.size], atol=4e-7 * abs(points).max())


def check_joint(d, h11=None, h21=None, count=1203):
    points = reference.sums(d, h11, h21)
    z = samples_around(points, count)
    s1, s2 = run_block(zcnoma.joint_demapper(d, h11, h21), [z])
    assert_nearest(points, z, points[s1, s2])


@pytest.mark.parametrize("h", [(1, 0.5, 1), (1j, 3, 1), (1, 1, 0.2), (1, 5, 0.5), (1e-9, 1e-9, 1)])
@pytest.mark.parametrize("turn", [1, -1, 1j, 1.1 * np.exp(0.4j), np.exp(1e-4j)])
def test_joint_demapper_is_exhaustive_ml(simd, h, turn):
    check_joint(zcnoma.design(*h), h21=h[1] * turn)


@given(
    st.sampled_from(ORDERS),
    st.sampled_from(ORDERS),
    st.integers(0, 1000),
    st.booleans(),
    st.sampled_from([1e-9, 1, 1e9]),
)
def test_joint_demapper_at_any_order_and_gain(simd, qam1, qam2, seed, mismatched, scale):
    h = scale * reference.complex_normal(np.random.default_rng(seed), 5)
    check_joint(zcnoma.design(*h[:3], qam1, qam2), *(h[3:] if mismatched else ()), count=70)


def test_joint_demapper_agrees_with_the_stock_decoder():
    d = zcnoma.design(1, 1, 0.2)
    points = reference.sums(d, h21=np.exp(0.3j)).ravel()
    stock = digital.constellation_calcdist(points, [], 1, 1, digital.constellation.NO_NORMALIZATION)
    z = samples_around(points, 3000)
    s1, s2 = run_block(zcnoma.joint_demapper(d, h21=np.exp(0.3j)), [z])
    assert np.array_equal(16 * s1 + s2, *run_block(digital.constellation_decoder_cb(stock), [z]))


def test_joint_demapper_without_s1():
    d = zcnoma.design(None, 1j, 1)
    s1, s2 = run_block(zcnoma.joint_demapper(d), [1j * reference.sent(d)[1]])
    assert not s1.any() and s2.tolist() == list(range(16))


@pytest.mark.parametrize("qam", ORDERS)
@pytest.mark.parametrize("h22", [None, 0.3 - 2j])
def test_demapper_is_exhaustive_ml(simd, qam, h22):
    d = zcnoma.design(1, 1 + 1j, -2, 8, qam)
    points = (h22 or -2) * reference.sent(d)[1]
    z = samples_around(points, 777)
    assert_nearest(points, z, points[run_block(zcnoma.demapper(d, h22), [z])[0]])


@pytest.mark.parametrize("h21", [None, 0.4 + 0.2j])
def test_wild_samples_leave_their_neighbours_alone(simd, h21):
    d = zcnoma.design(1, 0.5, 1)
    clean = samples_around(reference.sums(d), 500)
    wild = clean.copy()
    wild[::5] = np.resize([np.nan, np.inf, complex(-np.inf, np.nan), 3e38 - 3e38j], 100)
    for make in lambda: zcnoma.joint_demapper(d, h21=h21), lambda: zcnoma.demapper(d):
        for good, got in zip(run_block(make(), [clean]), run_block(make(), [wild]), strict=True):
            assert np.array_equal(good[wild == clean], got[wild == clean])
            assert got.max() < 16


def test_ber_meter_counts_bits():
    got = np.zeros(1000, int)
    got[::10] = 0b0111
    assert run_block(zcnoma.ber_meter(16, 100), [0 * got, got])[0][-1] == pytest.approx(3 / 40)


@pytest.mark.parametrize(
    ("name", "make"),
    [
        ("user", lambda d: zcnoma.mapper(d, 3)),
        ("design", lambda d: zcnoma.mapper("d", 1)),
        ("design", lambda d: zcnoma.mapper(zcnoma.design([1, 2], 1, 1), 1)),
        ("h21", lambda d: zcnoma.joint_demapper(d, h21=0)),
        ("h11", lambda d: zcnoma.joint_demapper(d).set_h11(np.nan)),
        ("h22", lambda d: zcnoma.demapper(zcnoma.design(1, 1, None))),
        ("qam1", lambda d: zcnoma.mapper(d, 1).set_design(zcnoma.design(1, 1, 1, qam1=4))),
        ("h11", lambda d: zcnoma.farey_design([1, 2], 1, 1)),
        ("h22", lambda d: zcnoma.z_channel(1, 1, 0)),
        ("noise_power", lambda d: zcnoma.z_channel(1, 1, 1, -1)),
        ("seed", lambda d: zcnoma.z_channel(1, 1, 1, seed=-1)),
        ("variances", lambda d: zcnoma.z_channel(1, 1, 1, variances=(1, 1))),
    ],
)
def test_bad_arguments_are_named(name, make):
    with pytest.raises((ValueError, TypeError), match=name):
        make(zcnoma.design(1, 1, 1))


def test_an_unknown_vector_path_is_refused(monkeypatch):
    monkeypatch.setenv("ZCNOMA_SIMD", "mmx")
    with pytest.raises(ValueError, match="ZCNOMA_SIMD"):
        zcnoma.z_channel(1, 1, 1)
