# SPDX-License-Identifier: GPL-3.0-or-later
"""What was released, and what users stored with it, keeps working."""

import sys

import numpy as np
import pmt
import pytest
import surface
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.link.files import Feed
from gnuradio.zcnoma.link.pace import Backlog
from harness import STORED, compiled, drive, output_of
from link_harness import received

RELEASED = [line.split(": ", 1) for line in (STORED / "surface.txt").read_text().splitlines()]


@pytest.mark.parametrize("part", surface.PARTS)
def test_the_released_surface_still_exists(part):
    released = {fact for title, fact in RELEASED if title == part}
    assert released and sorted(released - set(surface.PARTS[part]())) == []


def test_a_released_symbol_flowgraph_still_runs(tmp_path):
    script = compiled("headless", tmp_path, STORED / "headless_v1.grc")
    ber = [float(line.split()[1]) for line in output_of(sys.executable, script).splitlines()]
    assert ber == pytest.approx([4.4e-3, 2.2e-2, 2.6e-5], rel=0.4)


def test_a_released_packet_flowgraph_still_runs(tmp_path):
    script = compiled("emulated_testbed", tmp_path, STORED / "emulated_testbed_v1.grc")
    levels = drive(script, {"snr": 30, "echo": 0.25}, ["watch_s1_d1:0", "watch_s2_d2:2"])
    assert 26 <= levels["watch_s1_d1:0"] <= 34 and levels["watch_s2_d2:2"] >= 10


def test_a_status_with_the_first_releases_keys_still_paces_a_source():
    feed = Feed()

    def sizes(**status):
        return [len(packet) for packet in feed.due(Backlog.of(pmt.to_pmt(status)))]

    assert sizes(max_packet=4390, sent=0, dropped=0) == [1090] * 64
    assert sizes(max_packet=4390, sent=4, dropped=1) == [1090] * 5
    with pytest.raises(ValueError, match="sent"):
        sizes(max_packet=4390, dropped=1)


def test_frames_of_version_3_still_decode():
    """Two users with HARQ at 8 dB. Each has one transport block, which needs both frames."""
    samples = np.fromfile(STORED / "frame_v3_harq.ci16", "<i2").astype(float).view(complex)
    content = bytes(k % 251 + 1 for k in range(3000))
    files = [b"".join(packet[15:] for packet in packets) for packets in received(samples)]
    assert files == [content, content[::-1]]
    assert received(samples[: samples.size // 2 + 300]) == [[], []]


def test_feedback_of_version_3_still_reads():
    """The report on the first of those frames, and the command that answers it."""
    stored = [(STORED / f"{kind}_v3.bin").read_bytes() for kind in ("report", "command")]
    report, command = _native.Report(stored[0]), _native.Command(stored[1])
    assert [message[:4] for message in stored] == [b"ZNR\3", b"ZNC\3"]
    assert [(m.session, m.can_harq, m.received.progress) for m in report.users] == [
        (18704, True, 2055),
        (39072, True, 1959),
    ]
    assert (command.now.harq, command.now.mcs) == (True, _native.Mcs(4, 111))
    assert command.received[0].information == pytest.approx(2.0427, abs=1e-4)


def test_a_frame_of_version_2_still_decodes():
    """Two LDPC users that overlap, at 14 dB."""
    samples = np.fromfile(STORED / "frame_v2.ci16", "<i2").astype(float).view(complex)
    assert received(samples) == [[b"one" * 300], [b"two" * 300]]


def test_a_report_of_version_2_still_reads():
    stored = (STORED / "report_v2.bin").read_bytes()
    report = _native.Report(stored)
    assert stored[:4] == b"ZNR\2" and (report.receiver, report.time) == (1, 123456)
    for user, m in enumerate(report.users, 1):
        assert (m.session, m.bits, m.code) == (1000 * user, 2 * user, 100 + user)
        assert (m.blocks, m.failed_blocks, m.adaptive, m.downlink) == (4, user, True, user == 1)
        assert m.received and np.array_equal(m.gains, np.arange(88) + 1j * user)


def test_a_command_of_version_2_still_reads():
    stored = (STORED / "command_v2.bin").read_bytes()
    c = _native.Command(stored)
    assert stored[:4] == b"ZNC\2" and (c.user, c.epoch, c.next_counter) == (2, 7, 50)
    assert (c.now.mcs, c.next.mcs) == (_native.Mcs(4, 120, 0, 100), _native.Mcs(6, 200, 40, 60))
    assert all(c.received) and np.array_equal(c.next.scale, np.arange(88) / 128)


def test_a_report_of_version_1_still_reads():
    report = _native.Report((STORED / "report_v1.bin").read_bytes())
    assert (report.receiver, report.time) == (1, 123456)
    for user, m in enumerate(report.users, 1):
        assert (m.session, m.counter, m.epoch, m.bits) == (1000 * user, 40 + user, 7, 2 * user)
        assert (m.tdma, m.arrival, m.frequency, m.noise) == (user == 2, 1e5 + user, -0.01, 0.25)
        assert np.array_equal(m.gains, np.arange(88) + 1j * user)


def test_a_command_of_version_1_still_reads():
    c = _native.Command((STORED / "command_v1.bin").read_bytes())
    assert (c.user, c.heard, c.send, c.leave_gaps, c.steer) == (2, True, True, False, 2)
    assert (c.epoch, c.session, c.counter, c.lateness, c.detuning) == (7, 2000, 42, -3.5, 0.001)
    assert np.array_equal(c.now.scale, 1j * np.arange(88) / 128)
