# SPDX-License-Identifier: GPL-3.0-or-later
"""zcnoma tx and rx on files and sockets."""

import json
import time

import numpy as np
import pytest
import zmq
from gnuradio import gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.processes import Rig, free_addresses, report_of
from harness import assert_refused, command_json, wait_until
from link_harness import FRAME, collector, post, setup_for, write_files
from sigmf import sigmffile

ON_FILES = """
frequency: 915 MHz
fec: conv
feedback: none
s1: {radio: file, path: s1.cf32}
s2: {radio: file, path: s2}
d1: {radio: file, path: sum.ci16}
d2: {radio: file, path: s2.sigmf-data}
"""


def test_transmit_to_files_then_receive_record_and_replay(tmp_path):
    paths, testbed = write_files(tmp_path, (9000, 30_000)), tmp_path / "testbed.yml"
    testbed.write_text(ON_FILES)
    send = ["tx", testbed, "--send1", paths[1], "--send2", paths[2]]
    assert command_json(*send)["packets"] == {"s1": 9, "s2": 28}
    assert_refused(send, "exists already")
    x1, x2 = (
        np.fromfile(tmp_path / "s1.cf32", "c8"),
        sigmffile.fromfile(tmp_path / "s2").read_samples(),
    )
    length = min(x1.size, x2.size)
    (16384 * (x1[:length] + x2[:length])).view("f4").round().astype("<i2").tofile(
        tmp_path / "sum.ci16"
    )

    command_json(
        "rx", testbed, "--out", tmp_path / "a", "--record", tmp_path / "take", "--duration", 9
    )
    recording = sigmffile.fromfile(tmp_path / "take_d1")
    recording.validate()
    assert (recording.sample_count, recording.get_captures()[0]["core:frequency"]) == (
        length,
        915e6,
    )
    command_json("rx", "--replay", tmp_path / "take_d1.sigmf-meta", "--out", tmp_path / "b")
    for name, user in ("a/s1_d1", 1), ("a/s2_d2", 2), ("b/s1_d1", 1), ("b/s2_d1", 2):
        assert (tmp_path / f"{name}.bin").read_bytes() == paths[user].read_bytes()

    x2[: 6 * FRAME].tofile(tmp_path / "cut.cf32")
    words = ["rx", "--replay", tmp_path / "cut.cf32", "--node", "d2", "--out", tmp_path / "c"]
    assert not command_json(*words, status=1)["files"]["s2_d2"]["complete"]


@pytest.mark.parametrize(
    ("about", "cause"),
    [
        ({"core:datatype": "ru8"}, "core:datatype must be"),
        ({"core:datatype": "cf32_le", "zcnoma:frame_version": 4}, "version 4"),
        ({}, "not SigMF"),
        ({"core:datatype": "cf32_le"}, "x.sigmf-data does not exist"),
    ],
)
def test_unreadable_recordings_are_refused(tmp_path, about, cause):
    (tmp_path / "x.sigmf-meta").write_text(json.dumps({"global": about}))
    assert_refused(["rx", "--replay", tmp_path / "x.sigmf-meta"], cause)


def test_sockets_carry_feedback_and_count_what_is_oversized():
    (address,), top = free_addresses(1), gr.top_block()
    source, sink = (
        zcnoma.feedback_source(address.split(":")[-1], bind=True),
        zcnoma.feedback_sink(address),
    )
    with pytest.raises(ValueError, match="in use"):
        zcnoma.feedback_sink(address, bind=True)
    arrived = collector(top, source, "out")
    top.msg_connect(zcnoma.link_design(), "commands", sink, "in")
    top.start()
    with zmq.Context() as context, context.socket(zmq.PUB) as stranger:
        stranger.linger = 0
        stranger.connect(address)

        def offer():
            post(sink, "in", _native.make_pdu(b"fine"))
            stranger.send(bytes(100_000))
            time.sleep(0.01)
            return source.rejected and arrived()

        wait_until(offer)
    top.stop()
    top.wait()
    assert {_native.pdu_bytes(message) for message in arrived()} == {b"fine"}


def test_restarted_processes_rejoin(tmp_path):
    paths = write_files(tmp_path, (20_000, 20_000))

    def start_d1(folder):
        return rig.start("d1", "--out", tmp_path / folder, "--duration", 1e6)

    with Rig(setup_for("free", fec="conv")) as rig:
        d1, _ = start_d1("first"), rig.start("d2")
        s1 = rig.start("s1")
        rig.start("s2", "--send2", paths[2], "--repeat")
        wait_until((tmp_path / "first" / "s2_d1.bin").exists, 60)
        s1.kill()
        s1.wait()
        rig.start("s1", "--send1", paths[1], "--repeat")
        wait_until((tmp_path / "first" / "s1_d1.bin").exists, 60)
        report_of(d1)
        start_d1("second")
        wait_until(lambda: len(list(tmp_path.glob("second/*.bin"))) == 2, 60)
    assert (tmp_path / "second" / "s1_d1.bin").read_bytes() == paths[1].read_bytes()
