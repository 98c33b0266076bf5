# SPDX-License-Identifier: GPL-3.0-or-later
"""The link picks its own modes."""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.simulation import Simulation
from harness import assert_refused, command_json
from link_harness import FRAME, STREAMS, run, setup_for

AUTO = {"qam": "auto", "fec": "ldpc", "feedback_loss": 0}
SYMBOL_RATE, SECOND = 8800e6 / FRAME, 1e6 / FRAME


def rates(h, snr, clock="shared", **options):
    result = run(setup_for(clock, h, snr, **AUTO | options), 150)
    return np.array(list(result["throughput"].values())) / SYMBOL_RATE


@pytest.mark.parametrize(
    ("h", "snr", "clock", "bound"),
    [
        ((1, 0.5, 1), 10, "shared", 1.81),
        ((1, 1.5, 1), 20, "free", 4.17),
        ((1, 5, 0.5), 25, "free", 6.32),
    ],
)
def test_the_worst_stream_nears_the_gaussian_bound(h, snr, clock, bound):
    assert 0.7 * bound < rates(h, snr, clock).min() < bound


def test_time_sharing_adapts_too_and_is_beaten_or_matched():
    tdma = rates((1, 0.5, 1), 20, scheme="tdma").min()
    assert 0.85 * 2.52 < tdma < 2.52 and rates((1, 0.5, 1), 20).min() > 1.15 * tdma
    assert rates((1, 1, 1), 25).min() > 0.97 * rates((1, 1, 1), 25, scheme="tdma").min()


@pytest.mark.parametrize(
    ("fading", "code_rate", "most_loss"),
    [
        ({"doppler": 2}, 0.5, 0.12),
        ({"doppler": 10}, 0.45, 1),
        ({"doppler": 10, "fading": "rayleigh"}, 0.4, 1),
    ],
    ids=str,
)
@pytest.mark.long(keep=1)
def test_in_fading_auto_keeps_up_with_a_well_chosen_fixed_mcs(fading, code_rate, most_loss):
    auto, fixed = (
        zcnoma.run_link(snr=18, fec="ldpc", frames=300, **fading, **mcs)
        for mcs in ({"qam": "auto"}, {"qam": 16, "code_rate": code_rate})
    )
    assert min(auto["throughput"].values()) > 0.95 * min(fixed["throughput"].values())
    assert max(auto["packet_loss"].values()) < most_loss


@pytest.mark.parametrize(
    ("snr", "doppler", "fec"), [(25, 1, "conv"), (14, 10, "ldpc"), (8, 1, "ldpc")]
)
@pytest.mark.long(keep=1)
def test_a_fade_is_not_blamed_on_the_radios(snr, doppler, fec):
    link, reasons = (
        Simulation(
            setup_for("shared", (1, 1.5, 1), snr, doppler=doppler, fading="rayleigh", fec=fec)
        ),
        Counter(),
    )
    link.wait(100)
    for _ in range(300):
        link.wait(1)
        reasons.update(link.status(stream).reason for stream in STREAMS)
    assert sum(count for reason, count in reasons.items() if "in a fade" in reason) > 20
    assert all(re.match("$|too little SNR|no signal|the users' points collide", r) for r in reasons)


def test_a_weight_and_a_lone_user_from_the_command_line():
    words = "link", "--qam", "auto", "--snr", 20, "--frames", 60
    s1, s2, _ = command_json(*words, "--weight", 0.5, "--h21", 1.5)["throughput"].values()
    assert s1 / s2 == pytest.approx(0.5, rel=0.15)
    alone = command_json(*words, "--h11", "none", "--h21", 1)
    assert alone["qam"]["s2_d2"] == 256 and alone["goodput"]["s2_d2"] > 5 * SYMBOL_RATE


def delivered(link, seconds):
    before, start = np.array([link.status(s).bytes for s in STREAMS]), link.now()
    link.wait(seconds * SECOND)
    return min([link.status(s).bytes for s in STREAMS] - before) / (link.now() - start)


def test_the_rate_follows_a_step_of_10_db_within_a_second():
    link = Simulation(setup_for("shared", (1, 1.5, 1), 20, **AUTO))
    link.wait(100)
    for snr in 10, 20:
        link.air.set_noise_power(10 ** (-snr / 10))
        link.wait(0.7 * SECOND)
        # The measure is another link, which has never known any other SNR.
        assert 8 * delivered(link, 1) / 8800 > 0.9 * rates((1, 1.5, 1), snr).min()


def test_an_idle_user_lends_its_share_and_gets_it_back():
    def s1_rate():
        link.wait(120)
        status = link.status("s1_d1")
        return np.log2(status.qam) * status.code_rate * status.rows / 100

    link = Simulation(setup_for("shared", (1, 1.5, 1), 20, **AUTO))
    link.feeds[2].limit = 0
    alone = s1_rate()
    link.feeds[2].limit = np.inf
    assert alone > 5 and s1_rate() == pytest.approx(3.4, abs=0.3)


@pytest.mark.parametrize("options", [AUTO, {"fec": "conv"}])
def test_s1_does_not_pause_in_rayleigh_fading(options):
    air = {"doppler": 1, "fading": "rayleigh"}
    link = Simulation(setup_for("shared", (1, 1, 1), 35, **air | options))
    assert link.wait(300, link.locked)
    link.wait(20)
    pace, start = link.feeds[1].pace, link.now()
    before = pace.last.frames
    link.wait(300)
    assert pace.last.frames - before > 0.95 * (link.now() - start)


def test_a_runs_snr_and_evm_are_its_averages(tmp_path):
    """S2 alone, at 30 dB for half of the run and at 20 dB for the other half."""
    (trace := tmp_path / "step.csv").write_text(
        "time,h21,h22\n0,1,1\n5,1,1\n5.01,.3162,.3162\n99,.3162,.3162"
    )
    result = zcnoma.run_link(
        h11=None, trace=trace, snr=30, fec="conv", frames=440, log=tmp_path / "log"
    )
    log = pd.read_csv(tmp_path / "log").query("stream == 's2_d2'")
    weak, weak_payloads = (log.time > 5).mean(), (log.time[log.outcome != "idle"] > 5).mean()
    assert 0.3 < weak < weak_payloads < 0.7
    assert result["snr_db"]["s2_d2"] == pytest.approx(30 - 10 * weak, abs=0.3)
    assert result["evm"]["s2_d2"] == pytest.approx(np.sqrt(1e-3 + 9e-3 * weak_payloads), rel=0.05)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("link --qam auto --fec none", "only with the FEC ldpc"),
        ("link --qam auto --fec ldpc --criterion maxmin", "needs fixed orders"),
        ("link --weight 2", "needs --qam auto"),
        ("design --qam auto", "qam1"),
    ],
)
def test_senseless_settings_are_refused(words, cause):
    assert_refused(words.split(), cause)
