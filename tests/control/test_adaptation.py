# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma._native import Mcs
from gnuradio.zcnoma.control.link_adaptation import mcs_selection
from gnuradio.zcnoma.control.link_adaptation.demand import Demand
from gnuradio.zcnoma.control.link_adaptation.fairness import Fairness
from gnuradio.zcnoma.control.link_adaptation.margins import Margin
from gnuradio.zcnoma.control.prediction import Predictor
from hypothesis import given, settings
from hypothesis import strategies as st


def demand(levels, weight=1, fixed=(None, None)):
    flat = np.repeat(np.array(levels, float)[:, None, None], 88, axis=2)
    return Demand(flat, (0, 0, 0), fixed, weight)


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
        margin.learn(fails)
    assert 1.9 < margin.db < 2.3 and failures < 100


@pytest.mark.parametrize("period", [120, 10])
def test_a_forecast_beats_the_last_value_in_slow_and_in_fast_fading(period):
    amplitudes, predictor, errors = (
        1 + 0.4 * np.sin(2 * np.pi * np.arange(605) / period),
        Predictor(),
        [],
    )
    for now in range(600):
        predictor.add(amplitudes[now], 0, 1)
        errors.append(amplitudes[now + 5] - [predictor.expected(amplitudes[now]), amplitudes[now]])
    forecast, last_value = np.std(errors[300:], axis=0)
    assert forecast < last_value / 3


def test_a_step_leaves_no_lasting_doubt():
    predictor = Predictor()
    for amplitude in [1] * 200 + [3] * 20:
        predictor.add(amplitude, 0.001, 1)
    assert not predictor.errors.any() and predictor.expected(3) == 3


def test_in_fading_a_margin_settles_at_the_planned_bler():
    """The channel is 2 dB weaker than it is thought to be, and scatters by 1 dB."""
    margin, rng, failed = Margin(), np.random.default_rng(0), []
    for _ in range(3000):
        failed.append(margin.db + rng.normal() < 2)
        margin.learn(failed[-1], planned=0.15)
    assert 0.1 < np.mean(failed[1000:]) < 0.25 and 2.5 < margin.db < 3.3


@pytest.mark.parametrize("doppler", [0.02, 0.2])
def test_the_prediction_errors_are_honest(doppler):
    """One case in eight is said to lie below the fourth, whether or not fading can be foretold."""
    rng, predictor, lows = np.random.default_rng(1), Predictor(), []
    shifts = doppler * np.cos(rng.uniform(0, np.pi, 50))
    true = np.abs(np.exp(2j * np.pi * (np.outer(np.arange(3000), shifts) + rng.random(50))).sum(1))
    for amplitude in true + rng.normal(0, 0.02, true.size):
        predictor.add(amplitude, 0.02, 1)
        lows.append(predictor.expected(amplitude) + predictor.errors[3:5].mean())
    assert np.mean(true[306:] < lows[300:-6]) == pytest.approx(1 / 8, abs=0.04)


def test_without_harq_a_rate_leaves_room_for_the_fades_and_with_it_none():
    levels = np.full((3, 32, 1), 15.0)
    levels[0, :, 0] += np.linspace(-6, 6, 32)
    steady = mcs_selection.alone(demand((15, 15, 15)), 1).data_bits
    plain, harq = (
        mcs_selection.alone(Demand(levels, (0, 0, 0), (None, None), 1, harq=each), 1).data_bits
        for each in (False, True)
    )
    assert plain < 0.75 * steady and harq == pytest.approx(steady, rel=0.04)


def test_a_lead_goes_to_the_user_who_is_ahead_and_s2_counts_at_its_slower_receiver():
    fairness = Fairness()
    for _ in range(10):
        for stream, rate in ("s1_d1", 4), ("s2_d1", 2), ("s2_d2", 5):
            fairness.serve(stream, rate)
        fairness.settle(1, 2, ["s2_d1", "s2_d2"])
    assert fairness.lead == 0
    fairness.serve("s1_d1", 4)
    fairness.settle(1, 2, ["s2_d1", "s2_d2"])
    assert fairness.lead > 0
