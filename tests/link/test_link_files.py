# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.link.files import Feed
from gnuradio.zcnoma.link.wiring import Listener
from harness import assert_refused, command, command_json, peak_memory
from hypothesis import given
from hypothesis import strategies as st
from link_harness import STREAMS, assert_received, post, write_files


def packets_of(path, count):
    return [_native.make_pdu(Feed(path).packet(100 * index, 115)) for index in range(count)]


@given(st.lists(st.integers(0, 5), max_size=20))
def test_a_file_is_complete_only_when_every_packet_has_come(tmp_path_factory, order):
    folder = tmp_path_factory.mktemp("files")
    sent = write_files(folder, (550, 0))[1]
    packets, saver = packets_of(sent, 6), zcnoma.file_saver(folder / "got")
    for index in order:
        saver._on_packet(packets[index])
    whole = len(set(order)) == 6
    assert saver.status()["complete"] == (folder / "got").exists() == whole
    assert saver.status()["received"] == sum(50 if index == 5 else 100 for index in set(order))
    assert not whole or (folder / "got").read_bytes() == sent.read_bytes()


def test_a_file_that_changed_while_it_was_sent_is_not_complete(tmp_path):
    sent = write_files(tmp_path, (50, 0))[1]
    source, saver = Feed(sent), zcnoma.file_saver(tmp_path / "got")
    sent.write_bytes(bytes(50))
    with pytest.raises(ValueError, match="wrong checksum"):
        saver._on_packet(_native.make_pdu(source.packet(0, 115)))
    assert saver.status()["received"] == 50 and not saver.status()["complete"]


def test_a_file_is_on_the_disk_before_it_has_its_name(tmp_path, monkeypatch):
    sent, synced = write_files(tmp_path, (50, 0))[1], []
    monkeypatch.setattr("os.fsync", lambda _: synced.append((tmp_path / "got").exists()))
    zcnoma.file_saver(tmp_path / "got")._on_packet(packets_of(sent, 1)[0])
    assert synced == [False, True]  # the file, and then its folder


@pytest.mark.parametrize(("topology", "is_a_fault"), [("z", False), ("uplink", True)])
def test_d1_may_overhear_a_pipe_that_is_for_d2(tmp_path, topology, is_a_fault):
    d1 = Listener(gr.top_block(), "d1", {"s2_d1": tmp_path / "got"}, topology=topology)
    post(saver := d1.savers["s2_d1"], "packets", _native.make_pdu(b"from a pipe"))
    saver.stop()
    assert bool(d1.failures(reliable=True)) == bool(d1.files()) == is_a_fault
    assert saver._kept == (0 if is_a_fault else 1)


def link_words(paths, out):
    return ["link", "--send1", paths[1], "--send2", paths[2], "--out", out]


@pytest.mark.parametrize("flags", [[], ["--processes"], ["--processes", "--clock", "free"]])
def test_files_from_the_command_line(tmp_path, flags):
    paths = write_files(tmp_path, (0, 200_000))
    result = command_json(*link_words(paths, tmp_path / "out"), "--fec", "conv", *flags)
    assert result["packets_lost"] == dict.fromkeys(STREAMS, 0)
    assert_refused([*link_words(paths, tmp_path / "out"), *flags], "exists already")
    assert_received(paths, tmp_path / "out")


def test_a_file_with_gaps_is_reported_and_not_named_as_whole(tmp_path):
    done = command(*link_words(write_files(tmp_path, (200_000, 200_000)), tmp_path), "--snr", 30)
    assert done.returncode == 1 and "s2_d1: INCOMPLETE" in done.stdout
    assert (tmp_path / "s2_d1.bin.partial").exists() and not (tmp_path / "s2_d1.bin").exists()


@pytest.mark.parametrize(
    "flags",
    ["--multipath --fec conv", "--clock free --ppm1 20 --ppm2 -20", "--doppler 0.3 --fec conv"],
)
def test_frames_from_the_command_line(flags):
    result = command_json("link", "--frames", 10, *flags.split())
    assert result["packets_lost"] == dict.fromkeys(STREAMS, 0)
    assert list(result["ber"]) == STREAMS and result["lock_time"] < 2


@pytest.mark.parametrize(("flag", "absent"), [("--h11", "s1_d1"), ("--h22", "s2_d2")])
def test_a_node_may_be_out_of_reach(flag, absent):
    lost = command_json("link", "--frames", 10, flag, "none")["packets_lost"]
    assert lost == {name: 0 for name in STREAMS if name != absent}


def test_no_lock_is_a_failure_with_a_reason():
    result = command_json("link", "--snr", -20, status=1)
    assert "no signal" in result["reason"] and result["ber"]["s1_d1"] is None


@pytest.mark.long
def test_memory_is_flat_over_a_run_ten_times_longer():
    assert peak_memory("link", "--frames", 2000) - peak_memory("link", "--frames", 200) < 10_000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--fec turbo", "turbo"),
        ("--frames 0", "frames"),
        ("--ppm1 nan", "ppm"),
        ("--delay2 1e99", "delay2"),
        ("--qam1 4,1", "qam1"),
        ("--clock free --criterion maxmin", "anyphase"),
        ("--feedback-loss 2", "feedback-loss"),
        ("--processes", "--send1"),
        ("--send1 absent --send2 absent --out out", "absent"),
    ],
)
def test_bad_input_is_refused(words, cause):
    assert_refused(["link", *words.split()], cause)
