# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that users stored with a release still open, whole."""

import json
import shutil

import pandas as pd
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.link.files import Feed
from gnuradio.zcnoma.testbed import description
from harness import STORED, command_json, compiled, drive

#: The file that file_v1.partial and frame_v2.sigmf-data were made from.
CONTENT = bytes(k % 251 + 1 for k in range(1000))


def test_a_partial_file_is_resumed(tmp_path):
    (tmp_path / "sent").write_bytes(CONTENT)
    partial = shutil.copy(STORED / "file_v1.partial", tmp_path / "got.partial")
    assert partial.read_bytes()[100:300] == CONTENT[100:200] + bytes(100)
    saver, feed = zcnoma.file_saver(tmp_path / "got", resume=True), Feed(tmp_path / "sent")
    for offset in range(0, 1000, 100):
        saver._on_packet(_native.make_pdu(feed.packet(offset, 115)))
    assert (tmp_path / "got").read_bytes() == CONTENT and not partial.exists()


def test_a_recording_of_frame_version_2_replays(tmp_path):
    command_json("rx", "--replay", STORED / "frame_v2.sigmf-meta", "--out", tmp_path)
    assert (tmp_path / "s2_d2.bin").read_bytes() == CONTENT


def test_a_study_against_the_split_is_resumed(tmp_path):
    stored = json.loads(
        shutil.copy(STORED / "ber_splits_v1.json", tmp_path / "ber.json").read_text()
    )
    stored["points"][0]["kept"] = True
    (tmp_path / "ber.json").write_text(json.dumps(stored))
    words = ["ber", "--split", "0.1", "0.2", "--snr", "20", "--h21", "1", "--qam", "4", "--out"]
    assert command_json(*words, tmp_path)["points"] == stored["points"]


def test_a_testbed_file_with_a_downlink_and_traffic_reads():
    testbed = description.load(STORED / "testbed_downlink_v1.yml")
    one, two, design = testbed.sending("s1"), testbed.sending("s2"), testbed.designing()
    assert (one.qam, one.code_rate, one.reliable, one.downlink) == ("auto", 2 / 3, True, True)
    assert (two.qam, two.code_rate, two.fec) == (16, 3 / 4, "ldpc")
    assert (design.criterion, design.p1, design.p2, design.weight) == ("manual", 0.25, 0.75, 2)
    s1, s2, d1, d2 = testbed.nodes.values()
    assert (s1.ppm, s1.stream_args, s1.send.port) == (-3.5, "bufflen=4096", 5001)
    assert (d1.receive1.port, d1.log, d1.log_gains) == (6001, STORED / "d1.csv", True)
    assert str(s2.send) == str(d2.receive2) == "-"


def test_a_flowgraph_with_the_dashboard_runs(tmp_path):
    script = compiled("emulated_downlink", tmp_path, STORED / "emulated_downlink_v1.grc")
    levels = drive(script, {"far": 0.3}, ["s1_d1/Packets", "s2_d2/SNR (dB)"])
    assert levels["s1_d1/Packets"] >= 10 and 17 <= levels["s2_d2/SNR (dB)"] <= 22


STUDIES = {
    "sweep_v1": "sweep --schemes noma --trace trace_v1.csv --qam auto --reliable --snr 15,20 "
    "--seeds 1 --frames 5",
    "ber_rule_v1": "ber --qam1 8psk --qam2 4 --criterion maxmin anyphase --schemes tdma "
    "--fading nakagami --nakagami-m 2 --snr 20 --precision 0.3",
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_sweep_over_a_trace_and_a_study_of_a_rule_keep_their_points(name, tmp_path, monkeypatch):
    """The rule is not given again, since another Python would give it another fingerprint."""
    words = STUDIES[name].split()
    stored = json.loads((STORED / f"{name}.json").read_text())
    for point in stored["points"]:
        point["kept"] = True
    (tmp_path / f"{words[0]}.json").write_text(json.dumps(stored))
    monkeypatch.chdir(STORED)
    points = command_json(*words, "--workers", 1, "--out", tmp_path)["points"]
    assert [point for point in stored["points"] if point not in points] == []


def test_the_trace_of_a_check_plays():
    found = zcnoma.run_link(trace=STORED / "trace_check_v1.csv", snr=30, qam=4, frames=5)["snr_db"]
    assert found == pytest.approx({"s1_d1": 30, "s2_d1": 24, "s2_d2": 30}, abs=1)


def test_a_log_with_harq_has_the_columns_of_a_new_one(tmp_path):
    command_json("link", "--frames", 1, "--log", tmp_path / "log.csv")
    stored, new = pd.read_csv(STORED / "log_harq_v1.csv"), pd.read_csv(tmp_path / "log.csv")
    assert stored.harq.all() and list(new.columns[: stored.columns.size]) == list(stored.columns)


def test_a_testbed_file_with_a_pluto_and_a_key_reads():
    testbed = description.load(STORED / "testbed_pluto_v1.yml")
    sending, (s1, d1) = testbed.sending("s1"), testbed.nodes.values()
    assert (sending.qam, sending.reliable, sending.harq) == ("auto", True, False)
    assert (s1.radio, s1.ppm, d1.threads, testbed.key_file) == (
        "iio",
        -3,
        2,
        STORED / "feedback.key",
    )


def test_a_flowgraph_with_a_constellation_object_runs(tmp_path):
    script = compiled("psk", tmp_path, STORED / "psk_v1.grc")
    levels = drive(script, {"snr": 10}, ["ber_s1_d1", "ber_s2_d2"])
    assert all(0.001 < ber < 0.45 for ber in levels.values())
