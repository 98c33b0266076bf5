# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma._native import Mcs
from gnuradio.zcnoma.control.link_adaptation import mcs_selection
from gnuradio.zcnoma.control.link_adaptation.margins import Margin
from gnuradio.zcnoma.control.link_adaptation.mcs_selection import Demand
from gnuradio.zcnoma.control.trend import Trend
from hypothesis import given, settings
from hypothesis import strategies as st


def demand(levels, weight=1, fixed=(None, None)):
    flat = np.repeat(np.array(levels, float)[:, None], 88, axis=1)
    return Demand(flat, flat, (0, 0, 0), fixed, weight)


def best(given):
    return max(
        (mcs_selection.superposed(given, k) for k in (1, 2)), key=lambda choice: choice.score
    )


def data_rates(choice):
    return np.array([f.bits * f.code / 240 * f.rows / 100 for f in choice.mcs_pair])


def exact_rates(levels, choice):
    """Of the real constellations, at the chosen scales and in the chosen order."""
    design = zcnoma.design(*10 ** (np.array(levels) / 20), *(1 << f.bits for f in choice.mcs_pair))
    for w, share, mcs in zip((design.w1, design.w2), choice.shares, choice.mcs_pair, strict=True):
        w[:] = share * np.sqrt(1.5 / (2**mcs.bits - 1))
    r = zcnoma.achievable_rates(design, 1)
    one, two = ("s1_d1", "s2_given_s1") if choice.first == 1 else ("s1_given_s2", "s2_d1")
    return np.array([r[one], min(r[two], r["s2_d2"])])


@settings(max_examples=40)
@given(st.tuples(*[st.floats(6, 36)] * 3))
def test_the_chosen_rates_are_just_within_what_the_real_constellations_carry(levels):
    choice = best(demand(levels))
    share = data_rates(choice) / exact_rates(levels, choice)
    assert share.max() < 1 and share.max() > 0.8


@pytest.mark.parametrize(
    ("h", "snr", "limit"), [((1, 0.5, 1), 10, 1.69), ((1, 1.5, 1), 20, 3.73), ((1, 3, 1), 20, 4.62)]
)
def test_the_common_rate_is_near_the_best_of_all_orders_and_shares(h, snr, limit):
    assert 0.88 * limit < data_rates(best(demand(20 * np.log10(h) + snr))).min() < limit


@pytest.mark.parametrize("weight", [0.5, 2])
def test_a_weight_sets_the_ratio_of_the_rates(weight):
    given = demand((20, 22, 25), weight)
    for choice in best(given), mcs_selection.in_turns(given):
        assert np.divide(*data_rates(choice)) == pytest.approx(weight, rel=0.06)


def test_a_fixed_user_gets_what_it_needs_and_the_other_the_rest():
    choice = best(demand((20, 22, 25), fixed=(Mcs(2, 120), None)))
    assert exact_rates((20, 22, 25), choice)[0] > 1.05 and data_rates(choice)[1] > 4.5


def test_a_margin_settles_where_few_frames_fail():
    margin, failures = Margin(), 0
    for _ in range(3000):
        failures += (fails := margin.db < 2)
        margin.failed() if fails else margin.succeeded()
    assert 1.9 < margin.db < 2.3 and failures < 100


@pytest.mark.parametrize("period", [120, 10])
def test_a_forecast_beats_the_last_value_in_slow_and_in_fast_fading(period):
    amplitudes, trend, errors = 1 + 0.4 * np.sin(2 * np.pi * np.arange(605) / period), Trend(), []
    for now in range(600):
        trend.add(amplitudes[now], 0, 1)
        errors.append(amplitudes[now + 5] - [trend.expected(amplitudes[now]), amplitudes[now]])
    forecast, last_value = np.std(errors[300:], axis=0)
    assert forecast < last_value / 3


def test_a_step_leaves_no_lasting_doubt():
    trend = Trend()
    for amplitude in [1] * 200 + [3] * 20:
        trend.add(amplitude, 0.001, 1)
    assert trend.is_steady and trend.expected(3) == 3
