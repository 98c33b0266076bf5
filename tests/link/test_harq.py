# SPDX-License-Identifier: GPL-3.0-or-later
"""HARQ with late cancellation, in the closed loop. tests/cpp/test_harq.cc has its parts."""

import numpy as np
import pandas as pd
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.closed_loop import Load
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.link.nodes import Sending
from gnuradio.zcnoma.testbed import description
from harness import assert_refused, command_json
from link_harness import FRAME, STREAMS, assert_received, counts, run, setup_for, write_files

HARQ = {"qam": "auto", "reliable": True}
RAYLEIGH = {"doppler": 5, "fading": "rayleigh"}
SYMBOL_RATE = 8800e6 / FRAME


def worst(**settings):
    return min(zcnoma.run_link(**HARQ | settings)["throughput"].values()) / SYMBOL_RATE


def test_in_fading_noma_lies_between_tdma_and_the_bound_and_far_above_plain_arq():
    given = {"h21": 1.5, "snr": 20, "frames": 300, **RAYLEIGH}
    result = zcnoma.run_link(**HARQ, **given)
    noma, tdma = min(result["throughput"].values()) / SYMBOL_RATE, worst(**given, scheme="tdma")
    assert 2.5 < noma < 0.8 * result["bound"] / SYMBOL_RATE
    assert 2.1 < tdma < noma / 1.1 and worst(**given, harq=False) < 0.7 * noma
    assert result["packets_lost"] == dict.fromkeys(STREAMS, 0) and result["setup"]["harq"]


@pytest.mark.parametrize("channel", [{"h21": 3, "snr": 15}, {"snr": 4}], ids=str)
def test_a_steady_channel_loses_next_to_nothing(channel):
    assert worst(**channel, frames=150) > 0.97 * worst(**channel, frames=150, harq=False)


def test_a_long_round_trip_does_not_throttle_it():
    channel = {"h21": 1.5, "snr": 5, "frames": 200}
    assert worst(**channel, tx_buffer=2.5) > 0.85 * worst(**channel)


@pytest.mark.parametrize(
    "flags",
    ["--scheme tdma", "--topology uplink", "--topology downlink --h11 0.4 --h22 1", "--h12 0.3"],
)
def test_files_cross_deep_fades_with_lossy_feedback(tmp_path, flags):
    paths, log = write_files(tmp_path, (150_000, 100_001)), tmp_path / "log.csv"
    files = "--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out", "--log", log
    harsh = "--qam auto --reliable --snr 11 --doppler 5 --fading rayleigh --feedback-loss 0.3"
    result = command_json("link", *harsh.split(), *flags.split(), *files)
    for stream in result["packets"]:
        assert (tmp_path / f"out/{stream}.bin").read_bytes() == paths[int(stream[1])].read_bytes()
    records = pd.read_csv(log)
    assert {"missed", "pending", "good"} <= set(records.outcome)
    assert records.harq[records.outcome == "pending"].all() and records.pending.max() > 3


def test_files_survive_a_restart_of_each_node(tmp_path):
    paths = write_files(tmp_path, (300_000, 300_001))
    setup = setup_for("shared", (1, 1.5, 1), 15, **HARQ, **RAYLEIGH)
    link = Simulation(setup, Load(paths, tmp_path / "out"))

    def replace_s1():
        link.transmitters[1] = _native.TransmitChain(setup.sending(1).checked(1), 77)

    def replace_receiver(name):
        return lambda: link.receivers.update({name: _native.ReceiveChain(int(name[1]), 78)})

    for restart in link.transmitters[2].restart, replace_s1, *map(replace_receiver, ("d1", "d2")):
        link.wait(45)
        assert not any(file.complete for file in link.files().values())
        restart()
    assert link.wait(1500, lambda: all(file.complete for file in link.files().values()))
    assert_received(paths, tmp_path / "out")


def test_users_fall_back_to_plain_arq_when_one_cannot_and_take_it_up_again():
    link = Simulation(setup_for("shared", (1, 1.5, 1), 20, **HARQ, doppler=2))
    for seed, harq in enumerate([True, False, True]):
        if seed:
            sending = Sending(qam="auto", fec="ldpc", reliable=True, harq=harq)
            link.transmitters[1] = _native.TransmitChain(sending.checked(1), seed)
        link.wait(90)
        before = counts(link)
        link.wait(60)
        assert [link.status(s).harq for s in STREAMS] == [harq] * 3
        assert min(counts(link) - before) > 60
    assert link.status("s2_d1").lost == link.status("s2_d2").lost == 0


def test_one_user_alone_and_a_file_of_one_byte(tmp_path):
    paths = write_files(tmp_path, (1, 80_000))
    for user, path in paths.items():
        setup = setup_for("shared", snr=15, **HARQ, **RAYLEIGH)
        result = run(setup, send={user: path}, out=tmp_path / str(user))
        assert result["locked"] and all(file["complete"] for file in result["files"].values())


def test_the_design_never_has_a_user_above_its_power():
    link = Simulation(
        setup_for("shared", (1, None, 0.3), 20, **HARQ, topology="downlink", doppler=2)
    )
    totals = []
    for _ in range(80):
        link.wait(1)
        at_d1 = [link.receivers["d1"].status(user) for user in (1, 2)]
        if at_d1[0]["rows"] == 100:
            totals.append(sum(status["scale"] ** 2 for status in at_d1))
    assert np.median(totals) > 0.9 and max(totals) < 1.003


def test_harq_is_asked_for_only_where_it_can_be():
    assert_refused(["link", "--harq", "on"], "--harq on needs --reliable")
    assert not command_json("link", "--qam", "auto", "--reliable", "--harq", "off", "--frames", 1)[
        "setup"
    ]["harq"]
    node = b"reliable: yes\ns1: {radio: uhd, qam: auto}\n"
    assert description.parse(node).sending("s1").harq
    assert not description.parse(node + b"harq: off").sending("s1").harq
    with pytest.raises(ValueError, match="harq on needs reliable"):
        description.parse(b"harq: on")
