# SPDX-License-Identifier: GPL-3.0-or-later
"""One seed gives one result, and that result is the flowgraphs'."""

import json
import os
import subprocess

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.simulation import Simulation
from link_harness import FRAME, counts, setup_for, write_files

HARSH = "--qam auto --reliable --snr 15 --doppler 5 --fading rayleigh --feedback-loss 0.3"


@pytest.mark.parametrize(
    "flags",
    [
        f"{HARSH} --clock free --frames 60",
        f"{HARSH} --multipath --send1 ../file1 --send2 ../file2 --out out",
        "--fec ldpc --snr 14 --doppler 2 --radio pluto --frames 60",
    ],
)
@pytest.mark.long(keep=2)
def test_runs_that_compete_for_one_core_agree_byte_for_byte(tmp_path, flags):
    write_files(tmp_path, (60_000, 50_000))
    words = ["zcnoma", "link", *flags.split(), "--json", "--log", "log.csv", "--log-gains"]
    core, runs = min(os.sched_getaffinity(0)), []
    for name, seed in ("a", 1), ("b", 1), ("other", 2):
        (folder := tmp_path / name).mkdir()
        pinned = ["taskset", "-c", str(core)] if name != "a" else []
        fresh = os.environ | {"HOME": str(folder)}  # which holds no FFT plans
        runs.append(
            subprocess.Popen(
                [*pinned, *words, "--seed", str(seed)],
                cwd=folder,
                env=fresh,
                stdout=subprocess.PIPE,
            )
        )
    a, b, other = (run.communicate(timeout=100)[0] for run in runs)
    assert a == b and json.loads(a)["snr_db"] != json.loads(other)["snr_db"]
    assert min(json.loads(a)["packets"].values()) > 20
    assert (tmp_path / "a/log.csv").read_bytes() == (tmp_path / "b/log.csv").read_bytes()


def test_python_repeats_the_command_whatever_it_ran_before():
    words = "zcnoma link --fec ldpc --h21 1.5+1i --snr 12 --doppler 1 --frames 30 --json"
    printed = json.loads(subprocess.check_output(words.split(), timeout=100))
    zcnoma.run_link(fec="ldpc", h21=1.4, snr=13, frames=5)  # This fills some of the rate tables.
    assert zcnoma.run_link(**printed["settings"]) == printed


@pytest.mark.long
def test_a_flowgraph_carries_as_much_and_has_the_same_round_trip():
    """In fading, where the age of the feedback decides the rate."""

    def carried(link):
        link.wait(60)
        before, start = counts(link, "bytes"), link.now()
        link.wait(200)
        return min(counts(link, "bytes") - before) / (link.now() - start)

    stepped, threaded, trips = [], [], []
    for seed in range(3):
        setup = setup_for("shared", (1, 1.5, 1), 20, qam="auto", doppler=2, seed=seed)
        stepped.append(carried(simulation := Simulation(setup)))
        with Emulation(setup) as flowgraph:
            threaded.append(carried(flowgraph))
        loops = simulation.coordinator, flowgraph.design._coordinator
        trips.append([loop.reconfiguration.round_trip for loop in loops])
    assert np.mean(stepped) == pytest.approx(np.mean(threaded), rel=0.1)
    assert abs(np.subtract(*np.median(trips, axis=0))) < 2


@pytest.mark.parametrize(
    ("options", "scatter"),
    [
        ({}, 0.05),
        ({"qam": "auto"}, 0.05),
        ({"qam": "auto", "reliable": True, "harq": False}, 0.05),
        ({"qam": "auto", "reliable": True}, 0.15),  # HARQ takes 1.5 frames' packets at a time.
    ],
    ids=str,
)
@pytest.mark.long(keep=2)
def test_a_short_run_has_the_throughput_of_a_long_one(options, scatter):
    short, long = (zcnoma.run_link(snr=36, frames=n, **options)["throughput"] for n in (10, 200))
    assert short == pytest.approx(long, rel=scatter)


def test_throughput_and_delay_of_a_clean_link_follow_from_its_frames():
    """Four packets of 1,090 bytes fill a frame."""
    plain, buffered = (zcnoma.run_link(frames=20, tx_buffer=seconds) for seconds in (0, 0.2))
    for result in plain, buffered:
        assert result["throughput"]["s1_d1"] == pytest.approx(8 * 4 * 1090 * 1e6 / FRAME)
        assert result["packet_loss"]["s1_d1"] == 0
    assert 3 < plain["delay"]["s1_d1"] * 1e6 / FRAME < 3.7  # two in buffers, and its own
    assert buffered["delay"]["s1_d1"] - plain["delay"]["s1_d1"] == pytest.approx(0.2, abs=0.004)


def test_arq_trades_loss_for_delay():
    plain, arq = (zcnoma.run_link(snr=30.5, frames=100, reliable=each) for each in (False, True))
    lost, arrived = plain["packets_lost"]["s2_d1"], plain["packets"]["s2_d1"]
    assert plain["packet_loss"]["s2_d1"] == pytest.approx(lost / (lost + arrived)) and lost > 20
    assert arq["packet_loss"]["s2_d1"] == 0
    assert arq["delay_p95"]["s2_d1"] > arq["delay_median"]["s2_d1"] > plain["delay_p95"]["s2_d1"]


def test_a_run_leaves_its_callers_arithmetic_as_it_was():
    zcnoma.run_link(frames=2)
    assert np.frombuffer(b"\1\0\0\0\0\0\0\0")[0] * 2 > 0  # a subnormal number
