# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of the packet link."""

import json

import numpy as np
import pandas as pd
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.bound import gaussian_bound
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.studies.link import plots
from gnuradio.zcnoma.studies.link.plan import Plan
from harness import assert_refused, command, command_json
from link_harness import FRAME
from scipy import special, stats

SYMBOL_RATE = 8800e6 / FRAME
QUICK = {"seeds": 1, "frames": 3, "workers": 1}


def bound(frames=100, **settings):
    return gaussian_bound(Setup.of(RunSettings.of(**settings)), 0, frames) / SYMBOL_RATE


def test_a_point_is_the_mean_of_its_runs_with_students_interval():
    given = {"qam": "auto", "h21": 1.5, "doppler": 3, "frames": 30, "snr": 15}
    (point,) = zcnoma.link_sweep(["noma"], seeds=3, seed=4, **given)["points"]
    runs = [zcnoma.run_link(seed=seed, **given) for seed in (4, 5, 6)]
    worst = [min(run["throughput"].values()) for run in runs]
    interval = stats.t.interval(0.95, 2, np.mean(worst), stats.sem(worst))
    assert (point["x"], point["throughput"]) == (15, pytest.approx(np.mean(worst)))
    assert [point["throughput_low"], point["throughput_high"]] == pytest.approx(interval)
    assert point["bound"] == pytest.approx(np.mean([run["bound"] for run in runs]))
    assert point["delay"] == pytest.approx(np.mean([max(run["delay"].values()) for run in runs]))


def test_the_command_saves_resumes_grows_and_can_be_run_again(tmp_path):
    flags = "sweep --qam auto --h21 1.5 --seeds 2 --frames 10 --out"
    words = *flags.split(), tmp_path
    first = command_json(*words, "--snr", "12", "--plot", "svg")
    by_scheme = {p["scheme"]: p for p in first["points"]}
    noma, mean_power, tdma = (
        by_scheme[s]["throughput"] for s in ("noma", "tdma_mean_power", "tdma")
    )
    assert by_scheme["noma"]["bound"] > noma > mean_power > 1.15 * tdma
    assert by_scheme["tdma_mean_power"]["bound"] == pytest.approx(by_scheme["noma"]["bound"])
    assert "<svg" in (tmp_path / "sweep.svg").read_text()
    assert zcnoma.link_sweep(**first["parameters"], workers=1) == first

    first["points"][0]["kept"] = True
    (tmp_path / "sweep.json").write_text(json.dumps(first))
    grown = command_json(*words, "--snr", "6", "--schemes", "noma", "--plot", "pdf")
    assert len(grown["points"]) == 6 and all(p in grown["points"] for p in first["points"])
    table = pd.read_csv(tmp_path / "sweep.csv")
    assert list(table.x) == [6, 12] * 3 and set(table.swept) == {"snr"} and set(table.h21) == {1.5}
    assert (tmp_path / "sweep.pdf").read_bytes().startswith(b"%PDF")
    assert_refused([*words, "--snr", 12, "--doppler", 1], "other doppler")
    assert_refused([*words, "--snr", 12, "--doppler", "0,1"], "other snr, doppler")

    axes = plots.curves(grown).axes[0]
    line, _, (bars,) = axes.containers[0]
    points = grown["points"][:2]
    assert list(line.get_ydata()) == pytest.approx([p["throughput"] / 1e6 for p in points])
    assert bars.get_segments()[1][:, 1] * 1e6 == pytest.approx(
        [points[1]["throughput_low"], points[1]["throughput_high"]]
    )


@pytest.mark.parametrize(
    ("words", "swept", "values"),
    [
        ("--feedback-delay 0ms:50ms:100ms", "feedback_delay", [0, 0.05, 0.1]),
        ("--h21 -6dB 1+1j", "h21", [pytest.approx(0.501, abs=1e-3), "1+1j"]),
        ("--phase-noise 0.5,0.1", "phase_noise", [0.1, 0.5]),
        ("--phase-noise 0.5,0.1 --qam 4,16", "qam", [4, 16]),
        ("--image-rejection none,30 none,20", "image_rejection", ["none,30.0", "none,20.0"]),
        ("--dc none,-20 --rx-ppm 1 2 --multipath", "dc", [None, -20]),
        ("--split 0.02,0.05 --schemes tdma", "split", [0.02, 0.05]),
    ],
)
def test_any_one_flag_takes_a_list(tmp_path, words, swept, values):
    quick = "sweep --schemes noma --seeds 1 --frames 2 --workers 1 --out"
    result = command_json(*quick.split(), tmp_path, *words.split())
    assert result["swept"] == swept and [p["x"] for p in result["points"]] == values
    assert (tmp_path / "sweep.png").exists()


def test_tdma_gets_twice_the_power_and_an_order_for_the_same_rate():
    plan = Plan.of({"p1": 0.5})
    noma, tdma = (plan.settings(scheme, 20) for scheme in ("noma", "tdma_mean_power"))
    assert (noma.order(1), tdma.order(1), tdma.p1, tdma.p2) == (16, 256, 1, 2)
    assert Plan.of({"topology": "downlink"}).settings("tdma_mean_power", 20).powers().p1 == 1


def test_a_dead_point_says_why_and_no_interval_claims_too_much():
    dead, clean = zcnoma.link_sweep(["noma"], snr=[-20, 40], **QUICK)["points"]
    assert (dead["throughput"], dead["packet_loss"], dead["delay"], dead["locked"]) == (
        0,
        1,
        None,
        0,
    )
    assert "no signal" in dead["reason"]
    assert (clean["throughput_low"], clean["throughput_high"]) == (0, clean["bound"])
    two = zcnoma.link_sweep(["noma"], snr=40, **QUICK | {"seeds": 2})["points"][0]
    assert two["packet_loss"] == 0 and 0.3 < two["packet_loss_high"] < 0.5  # from six frames
    assert (
        "no lock in 1 of 1"
        in command("sweep", "--snr=-20", "--schemes", "noma", "--seeds", 1).stdout
    )


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({"snr": 10}, 1.81),
        ({"h21": 1.5, "snr": 20}, 4.17),
        ({"h21": 5, "h22": 0.5, "snr": 20}, 4.70),
        ({"topology": "uplink", "h21": 5, "snr": 20}, np.log2(2601) / 2),
        ({"topology": "downlink", "h22": 0.1, "snr": 30}, 3.33),
        ({"topology": "downlink", "h11": 0.3, "h22": 1, "snr": 20}, 2.73),
        ({"h11": None, "h21": 1, "p2": 2, "snr": 0}, np.log2(3)),
    ],
)
def test_the_bound_of_a_steady_channel(settings, wanted):
    assert bound(**settings) == pytest.approx(wanted, abs=0.006)


def test_the_bound_in_rayleigh_fading_is_the_ergodic_capacity():
    found = bound(8000, h21=30, h22=30, snr=10, doppler=20, fading="rayleigh")
    assert found == pytest.approx(np.exp(0.1) * special.exp1(0.1) / np.log(2), rel=0.02)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--snr 10,20 --doppler 0,1", "--snr and --doppler have lists"),
        ("--doppler 0,1 --fading rayleigh", "--doppler must be above 0"),
        ("--schemes fdma", "noma, tdma_mean_power, tdma"),
        ("--seeds 0", "--seeds must be"),
        ("--h21 1,2 --trace any.csv", "changes nothing"),
        ("--snr 10,loud", "--snr must be a number"),
    ],
)
def test_what_cannot_be_swept_is_refused_before_any_run(words, cause):
    assert_refused(["sweep", *words.split()], cause)
