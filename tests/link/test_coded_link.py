# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop with the LDPC code and cancellation."""

import numpy as np
import pytest
from gnuradio.zcnoma.emulator.simulation import Simulation
from harness import assert_refused, command_json, peak_memory
from link_harness import STREAMS, assert_received, run, setup_for, write_files


def delivered(result):
    return min(
        result["packets"][s] / (result["packets"][s] + result["packets_lost"][s]) for s in STREAMS
    )


@pytest.mark.parametrize(
    ("flags", "snr"),
    [
        ("--h21 1.5", 10.5),
        ("--h21 1.5 --clock free", 11),
        ("--h21 0.5", 14),
        ("--h21 3", 7.3),
        ("--h21 5 --h22 0.5", 13),
        ("--h21 1.5 --scheme tdma", 15.2),
    ],
)
def test_full_rate_near_the_codes_limit(flags, snr):
    result = command_json("link", "--fec", "ldpc", "--frames", 50, "--snr", snr, *flags.split())
    assert delivered(result) >= 0.95 and min(result["goodput"].values()) > 0.9e6


def test_at_the_same_snr_neither_time_sharing_nor_the_distance_design_gets_through():
    for options in {"scheme": "tdma", "qam": 256}, {"criterion": "maxmin"}:
        setup = setup_for("shared", (1, 1.5, 1), 11.5, fec="ldpc", **options)
        assert run(setup, 10)["packets"]["s1_d1"] == 0


@pytest.mark.parametrize("flags", [[], ["--processes"]])
def test_two_files_cross_at_12_db(tmp_path, flags):
    paths = write_files(tmp_path, (300_000, 200_001))
    files = ["--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out"]
    command_json("link", "--fec", "ldpc", "--h21", 1.5, "--snr", 12, *files, *flags)
    assert_received(paths, tmp_path / "out")


@pytest.mark.parametrize("clock", ["shared", "free"])
def test_multipath_and_unequal_orders(clock):
    h = ([0.8, 0, 0.5j, 0, -0.33], [0.9, 0.9j, 0, 0, 0, 0.75], [0.7, 0, -0.7, 0.1])
    setup = setup_for(clock, h, 20, fec="ldpc", qam1=8, qam2=32, code_rate=0.4)
    assert delivered(run(setup, 30)) == 1


def test_the_design_follows_when_the_stronger_user_changes():
    link = Simulation(setup_for("shared", (1, 0.6, 1), 17, fec="ldpc"))
    assert link.wait(300, link.locked)
    for h21 in np.geomspace(0.6, 2, 60):
        link.air.set_gains(1, h21, 1)
        link.wait(4)
    link.wait(40)
    received = np.abs(link.coordinator.scales).mean(axis=1) * [1, 2]
    assert received[1] > 2 * received[0]
    assert [link.status(s).lost for s in STREAMS] == [0, 0, 0]


@pytest.mark.parametrize("more", [[], ["--qam", "auto", "--reliable", "--feedback-loss", 0.3]])
@pytest.mark.long
def test_memory_is_flat_with_the_code(more):
    words = "link", "--fec", "ldpc", "--h21", 1.5, "--snr", 10, *more, "--frames"
    assert peak_memory(*words, 800) - peak_memory(*words, 80) < 10_000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--fec ldpc --code-rate 1/6", "1/5 to 11/12"),
        ("--fec ldpc --code-rate half", "such as 0.75 or 3/4"),
        ("--code-rate 3/4", "needs the FEC ldpc"),
        ("--fec conv --criterion rate", "needs the FEC ldpc"),
    ],
)
def test_senseless_coding_is_refused(words, cause):
    assert_refused(["link", *words.split()], cause)
