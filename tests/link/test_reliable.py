# SPDX-License-Identifier: GPL-3.0-or-later
"""Retransmission, and the count of every packet."""

import os

import pmt
import pytest
from gnuradio import gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.closed_loop import Load
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.processes import Rig, report_of
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.link.files import Feed
from gnuradio.zcnoma.link.pace import Backlog
from harness import wait_until
from link_harness import (
    FRAME,
    STREAMS,
    assert_received,
    collector,
    post,
    run,
    setup_for,
    transmitted,
    write_files,
)

HARSH = {"qam": "auto", "fec": "ldpc", "reliable": True, "feedback_loss": 0.3}


@pytest.mark.parametrize("harq", [False, True])
def test_files_cross_fading_with_lossy_feedback_once_and_in_order(tmp_path, harq):
    paths = write_files(tmp_path, (400_000, 300_000))
    link = Emulation(
        setup_for("free", (1, 1.5, 1), 12, doppler=3, harq=harq, **HARSH),
        Load(paths, tmp_path / "out"),
    )
    kept = [collector(link.top, link.listeners[s[-2:]].block, s[:2]) for s in STREAMS]
    result = link.run().as_json()
    assert_received(paths, tmp_path / "out")
    assert link.status("s1_d1").harq if harq else link.status("s1_d1").damaged > 0
    for stream, messages in zip(STREAMS, kept, strict=True):
        numbers = [pmt.to_python(pmt.car(message))["sequence"] for message in messages()]
        assert numbers == list(range(result["packets"][stream]))


def test_a_clean_channel_costs_nothing():
    plain, reliable = (
        run(setup_for("shared", fec="ldpc", reliable=each), 300) for each in (False, True)
    )
    assert reliable["goodput"] == plain["goodput"]
    assert reliable["throughput"] == pytest.approx(plain["throughput"], rel=0.03)


@pytest.mark.parametrize("fec", ["none", "conv", "ldpc"])
def test_a_frame_counts_by_how_full_it_was(fec):
    room = zcnoma.transmitter(1, fec=fec).frame_bytes()
    size = room // 2 - _native.PACKET_OVERHEAD
    status = transmitted(1, [bytes(size)] * 5, 6, fec=fec)[1]
    assert status["frames"] == 3 and status["full_frames"] == pytest.approx(2.5, abs=1e-3)


def test_light_traffic_has_the_goodput_of_full_frames(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    link = Emulation(setup_for("shared"), Load({1: pipe}))
    pipe.write_bytes(bytes(1090))  # a quarter of a frame, and then an empty packet as the end
    assert link.run().each("goodput")["s1_d1"] == pytest.approx(8e6 * 4400 * 1090 / 1110 / FRAME)


def test_files_survive_restarts_of_the_transmitters(tmp_path):
    paths = write_files(tmp_path, (500_000, 500_001))
    link = Simulation(setup_for("free", fec="ldpc", reliable=True), Load(paths, tmp_path / "out"))
    for user, packets in (1, 100), (2, 250):
        assert link.wait(900, lambda n=packets: link.status("s1_d1").packets > n)
        link.transmitters[user].restart()
        link.air.interrupt(f"s{user}", 54_321)
    assert link.wait(900, lambda: all(feed.finished for feed in link.feeds.values()))
    assert_received(paths, tmp_path / "out")
    assert link.status("s1_d1").packets == link.feeds[1].posted


def test_files_survive_restarts_of_the_receivers_programs(tmp_path):
    paths, out = write_files(tmp_path, (700_000, 700_001)), tmp_path / "out"
    with Rig(setup_for("shared", fec="ldpc", reliable=True)) as rig:
        forever = ["--duration", 1e6]
        receivers = {node: rig.start(node, "--out", out, *forever) for node in ("d1", "d2")}
        for user in 1, 2:
            rig.start(f"s{user}", f"--send{user}", paths[user], *forever)
        partial = out / "s2_d2.bin.partial"
        wait_until(lambda: partial.exists() and partial.stat().st_size > 50_000, 60)
        for node, process in receivers.items():
            report_of(process)
            rig.start(node, "--out", out, *forever)
        assert not (out / "s2_d2.bin").exists()
        wait_until(lambda: all((out / f"{s}.bin").exists() for s in STREAMS), 80)
    assert_received(paths, out)


def test_resuming_never_changes_another_files_data(tmp_path):
    sent = write_files(tmp_path, (50, 0))[1]
    for name in "one.partial", "two":
        (tmp_path / name).write_bytes(b"other")
        saver = zcnoma.file_saver(tmp_path / name.split(".")[0], resume=True)
        with pytest.raises(ValueError, match="another file"):
            saver._on_packet(_native.make_pdu(Feed(sent).packet(0, 115)))
        assert (tmp_path / name).read_bytes() == b"other"


def test_a_receiver_that_is_gone_is_reported_and_stalls_the_other_only_for_a_while():
    link = Simulation(setup_for("shared", reliable=True))
    assert link.wait(300, lambda: link.status("s2_d2").packets > 50)
    link.air.set_gains(1, 0.5, None)
    link.wait(600)
    before = link.status("s2_d1").packets
    link.wait(20)
    assert link.status("s2_d1").packets > before + 60 and link.status("s2_d1").lost == 0
    assert link.feeds[2].pace.last.gone == "d2"
    link.air.set_gains(1, 0.5, 1)
    link.wait(40)
    assert link.feeds[2].pace.last.gone == "" and link.status("s2_d2").lost > 1000


def test_every_packet_is_counted_while_a_stream_is_dead_and_across_restarts():
    def assert_balance():
        for sender in link.senders.values():
            sender.feed.limit = 0
        assert link.wait(400, lambda: all(sender.feed.finished for sender in link.senders.values()))
        link.wait(10)
        for stream in STREAMS:
            status = link.status(stream)
            assert status.packets + status.lost == link.feeds[int(stream[1])].sent
        for sender in link.senders.values():
            sender.feed.limit = float("inf")
        link.wait(30)

    with Emulation(setup_for("shared")) as link:
        assert link.wait(300, lambda: link.status("s1_d1").packets > 50)
        link.air.set_noise_power(0.05)
        link.wait(40)
        assert link.status("s1_d1").lost > 100
        assert_balance()
        link.air.set_noise_power(1e-4)
        link.transmitters[2].restart()
        link.air.interrupt("d2", 30_000)
        assert_balance()
        link.top.lock()
        link.top.unlock()
        assert_balance()


def test_the_source_keeps_pace_when_its_transmitter_is_replaced_or_fed_by_another():
    feed = Feed()
    first = len(list(feed.due(Backlog(4400))))
    assert first == 64 and not list(feed.due(Backlog(4400)))  # an old status asks for nothing more
    assert len(list(feed.due(Backlog(4400, queued=54, sent=500)))) == 10
    assert len(list(feed.due(Backlog(2200)))) == 32


def test_a_pile_of_old_statuses_does_not_overrun_the_transmitter():
    top, source = gr.top_block(), zcnoma.packet_source()
    packets = collector(top, source, "packets")
    for sent in [0] * 1000 + [4]:
        post(source, "status", pmt.to_pmt({"max_packet": 4390, "sent": sent, "dropped": 0}))
    top.start()
    wait_until(lambda: not source.nmsgs(pmt.intern("status")) and len(packets()) >= 68)
    top.stop()
    top.wait()
    assert len(packets()) == 68


def test_a_replaced_transmitter_gets_the_file_from_its_start(tmp_path):
    path = write_files(tmp_path, (200_000, 0))[1]
    feed = Feed(path)
    packets = list(feed.due(Backlog(4400)))
    list(feed.due(Backlog(4400, queued=60, sent=4)))
    assert next(feed.due(Backlog(4400))) == packets[0]
