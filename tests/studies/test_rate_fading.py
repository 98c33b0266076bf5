# SPDX-License-Identifier: GPL-3.0-or-later
"""Ergodic rate and outage, against closed forms and the regions of single channels."""

import numpy as np
import pytest
from gnuradio.zcnoma.studies.rates.fading import common_rate, in_fading
from gnuradio.zcnoma.studies.rates.region import region
from gnuradio.zcnoma.studies.rates.study import RateStudy
from scipy.integrate import quad
from scipy.special import exp1


def gaussian_survival(rate, snr, at_d2):
    """P(common rate > rate), where both links to D1 have the mean SNR ``snr``."""
    each = 2**rate - 1
    rest = each**2 / snr  # what the sum needs beyond twice that
    return np.exp(-2 * each / snr - rest - each / at_d2) * (1 + rest)


@pytest.mark.parametrize(("topology", "v22"), [("z", 0.25), ("uplink", None)])
@pytest.mark.parametrize("snr_db", [5, 20, 60])
def test_the_gaussian_intervals_cover_the_closed_forms(topology, v22, snr_db):
    snr = 10 ** (snr_db / 10)
    means = snr, snr * (v22 or np.inf)
    truth = {
        "rate": quad(gaussian_survival, 0, 30, means)[0],
        "outage": 1 - gaussian_survival(1.5, *means),
    }
    studies = (RateStudy(topology, None, (1, 1, v22), target=1.5, seed=s) for s in range(60))
    points = [in_fading(study, "gaussian", snr_db) for study in studies]
    assert all(p["converged"] for p in points)
    for key, value in truth.items():
        assert sum(p[f"{key}_low"] <= value <= p[f"{key}_high"] for p in points) >= 52
        assert np.mean([p[key] for p in points]) == pytest.approx(value, rel=0.01)


@pytest.mark.parametrize(("topology", "v21"), [("z", 1e9), ("downlink", None)])
def test_one_weak_link_has_the_textbook_rate_and_outage(topology, v21):
    study = RateStudy(topology, None, (1e9, v21, 1), precision=0.01)
    point = in_fading(study, "gaussian", 10)
    assert point["rate"] == pytest.approx(np.exp(0.1) * exp1(0.1) / np.log(2), rel=0.01)
    assert point["outage"] == pytest.approx(1 - np.exp(-0.1), rel=0.015)


@pytest.mark.parametrize(("topology", "absent"), [("z", None), ("uplink", 2), ("downlink", 1)])
@pytest.mark.long(keep=2)
def test_each_draw_gets_the_common_rate_of_its_region(topology, absent):
    rng = np.random.default_rng(1)
    #: Tables hold NOMA to a grid of power ratios, which costs it a little.
    below = {"noma": 0.05, "no_cancellation": 0.05, "split": 0.02, "tdma_mean_power": 0.02}
    for snr_db in 0, 12, 25, 40:
        gains = tuple(None if k == absent else rng.rayleigh() for k in range(3))
        study = RateStudy(topology, gains, split=0.15)
        for name in *below, "tdma", "gaussian":
            fast = common_rate(study, name, study.link_snrs(snr_db)[:, None])[0]
            error = fast - region(study, name, snr_db)["common_rate"]
            assert -below.get(name, 1e-3) < error < 0.02, (name, snr_db)


@pytest.mark.parametrize("far", [0.03, 0.1, 0.5])
@pytest.mark.parametrize("snr_db", [10, 30, 36, 42])
def test_a_downlinks_tdma_gets_its_best_even_where_the_orders_run_out(far, snr_db):
    study = RateStudy("downlink", (1, None, far))
    fast = common_rate(study, "tdma_mean_power", study.link_snrs(snr_db)[:, None])[0]
    assert fast == pytest.approx(region(study, "tdma_mean_power", snr_db)["common_rate"], abs=0.01)


def test_weighted_draws_agree_with_plain_ones():
    study = RateStudy("downlink", None, (1, None, 0.1), (2, 2), (4, 4), precision=0.02)
    near, far = np.random.default_rng(2).exponential([[100], [10]], (2, 40_000))
    rates = common_rate(study, "noma", np.array([near, near, far]))
    point = in_fading(study, "noma", 20)
    assert point["rate"] == pytest.approx(rates.mean(), rel=0.01)
    assert point["outage"] == pytest.approx(np.mean(rates < 1), rel=0.05)


def test_a_target_out_of_the_orders_reach_is_always_an_outage():
    study = RateStudy("z", None, (1, 1, 1), (2, 2), (2, 2), target=2.5)
    point = in_fading(study, "noma", 60)
    assert point["outage"] == pytest.approx(1, abs=1e-9)
    assert point["rate"] == pytest.approx(2, abs=1e-3)
