# SPDX-License-Identifier: GPL-3.0-or-later
import math

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from gnuradio.zcnoma.analysis.loopback import run_loopback
from harness import command_json
from hypothesis import given
from hypothesis import strategies as st


def by_regions(points, noise_power):
    """The BER of the user on the first axis of real `points`, region by region."""
    found = sorted((point, symbol) for (symbol, _), point in np.ndenumerate(points))
    middles = [(a[0] + b[0]) / 2 for a, b in zip(found, found[1:], strict=False)]
    edges, total = [-math.inf, *middles, math.inf], 0
    for point, sent in found:
        for (_, got), low, high in zip(found, edges, edges[1:], strict=False):
            near, far = sorted(abs(edge - point) / math.sqrt(noise_power) for edge in (low, high))
            total += (sent ^ got).bit_count() * (math.erfc(near) - math.erfc(far)) / 2
    return total / len(found) / math.log2(len(points))


sizes = st.sampled_from([2, 4, 8])


@given(sizes, sizes, st.integers(0, 999), st.floats(-1, 9))
def test_against_integration_over_the_regions(size1, size2, seed, sigmas):
    h = np.abs(reference.complex_normal(np.random.default_rng(seed), 3))
    d = zcnoma.design(*h, (size1, 1), (size2, 1))
    noise = (2 * (d.d1 / 2 ** (sigmas / 2.8)) ** 2, 2 * (d.d2 / 2 ** (sigmas / 2.8)) ** 2)
    points = reference.sums(d).real
    wanted = {
        "s1_d1": by_regions(points, noise[0]),
        "s2_d1": by_regions(points.T, noise[0]),
        "s2_d2": by_regions(h[2] * reference.sent(d)[1].real[:, None], noise[1]),
    }
    assert zcnoma.exact_ber(d, noise) == pytest.approx(wanted, rel=1e-8, abs=1e-300)


def test_qpsk_at_1e_minus_15():
    ber = zcnoma.exact_ber(zcnoma.design(None, 1, 1, qam2=4), 1 / 63)
    wanted = math.erfc(math.sqrt(63 / 2)) / 2
    assert 1e-15 < wanted < 2e-15
    assert ber == pytest.approx({"s2_d1": wanted, "s2_d2": wanted}, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("h", "qam1", "qam2", "criterion"),
    [
        ((1, 0.5j, 1), 16, 16, "maxmin"),
        ((1, 1, 0.2), 16, 16, "maxmin"),
        ((1j, -2, 0.5), 8, 32, "ber"),
        ((1, 1, 0.3), 2, 64, "anyphase"),
        ((1, 1, 0.1), (4, 1), (2, 1), "maxmin"),
    ],
)
def test_the_blocks_measure_the_same(h, qam1, qam2, criterion):
    d = zcnoma.design(*h, qam1, qam2, criterion=criterion, noise_power=0.01)
    exact = zcnoma.exact_ber(d, 0.01)
    for name, count in run_loopback(d, 0.01, 1, 500_000).items():
        expected = exact[name] * count.bits
        # A symbol error can carry several bit errors, which at most doubles the deviation.
        assert abs(count.errors - expected) <= 4 * 2 * math.sqrt(expected) + 1


def test_arrays_of_channels():
    h = reference.complex_normal(np.random.default_rng(0), (3, 2, 5))
    ber = zcnoma.exact_ber(zcnoma.design(*h, 8, 16), 0.01)
    for index in np.ndindex(2, 5):
        one = zcnoma.exact_ber(zcnoma.design(*(link[index] for link in h), 8, 16), 0.01)
        assert {name: rates[index] for name, rates in ber.items()} == pytest.approx(one)


@pytest.mark.parametrize("words", [["design"], ["loopback", "--symbols", 10]])
def test_the_commands_print_it(words):
    d = zcnoma.design(1, 0.5, 1, criterion="ber", noise_power=0.01)
    printed = command_json(*words, "--snr", 20, "--criterion", "ber")["exact_ber"]
    assert printed == pytest.approx(zcnoma.exact_ber(d, 0.01))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="noise_power"):
        zcnoma.exact_ber(zcnoma.design(1, 1, 1), -1)
    with pytest.raises(TypeError, match="design"):
        zcnoma.exact_ber(None, 1)
