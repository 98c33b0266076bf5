# SPDX-License-Identifier: GPL-3.0-or-later
"""Pipes, datagrams and the log, through the commands."""

import json
import os
import re
import signal
import subprocess
import time
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import yaml
from gnuradio.zcnoma.emulator.processes import Rig, report_of
from gnuradio.zcnoma.link.endpoints import EMPTY_DATAGRAM, Udp
from gnuradio.zcnoma.link.pace import Backlog
from gnuradio.zcnoma.link.sources import PipeFeed, UdpFeed
from harness import assert_refused, command_json, program, wait_until
from link_harness import random_packets, setup_for, write_files
from udp_harness import HOST, carried, free_ports, listener, port_of, send

ON_FILES = """
feedback: none
s2: {radio: file, path: air.cf32, send: '-'}
d2: {radio: file, path: air.cf32, receive2: '-', log: frames.csv}
"""


@contextmanager
def running(*words):
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def piped(data, *words):
    words = ["zcnoma", *map(str, words)]
    return subprocess.run(words, input=data, capture_output=True, timeout=100)


def has_records(log, count=20):
    return lambda: log.exists() and log.read_text().count("good") > count


def test_every_datagram_of_a_flood_is_sent_or_counted():
    feed = UdpFeed(Udp(HOST, port := free_ports()))
    with pytest.raises(ValueError, match="in use"):
        UdpFeed(Udp(HOST, port))
    send(port, [bytes(2049), bytes(2048), b""] + [bytes(1500)] * 9000)
    packets = [packet for _ in range(3) for packet in feed.due(Backlog())]
    assert packets[:3] == [bytes(2048), EMPTY_DATAGRAM, bytes(1500)] and len(packets) <= 256
    counts = feed.intake
    assert (counts.packets, counts.oversized) == (len(packets), 1)
    assert counts.packets + counts.dropped + counts.oversized == 9003


def test_a_named_pipe_is_read_no_faster_than_it_is_sent(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    feed, data = PipeFeed(path), random_packets(1, 50_000)[0]
    assert list(feed.due(Backlog())) == [] and not feed.finished
    path.write_bytes(data)
    packets = list(feed.due(Backlog()))
    assert len(packets) == 16 and list(feed.due(Backlog(queued=16))) == []
    while not feed.finished:
        packets += feed.due(Backlog(sent=len(packets)))
    assert b"".join(packets) == data and packets[-1] == b""


def test_a_pipe_crosses_a_bad_link_whole_and_stdout_holds_nothing_else():
    data = random_packets(1, 200_000)[0]
    words = "link --send1 - --receive1 - --fec ldpc --qam auto --reliable --snr 15 --doppler 3"
    done = piped(data, *words.split(), "--json")
    assert done.returncode == 0 and done.stdout == data, done.stderr
    result = json.loads(done.stderr[done.stderr.index(b"{\n") :])
    assert result["sinks"]["s1_d1"]["complete"] and result["packets"]["s2_d2"] == 0


@pytest.mark.parametrize(("user", "streams"), [(1, ["s1_d1"]), (2, ["s2_d1", "s2_d2"])])
def test_either_user_sends_a_file_alone(tmp_path, user, streams):
    path, out = write_files(tmp_path, (9000, 9000))[user], tmp_path / "out"
    result = command_json("link", f"--send{user}", path, "--out", out)
    assert [name for name, count in result["packets"].items() if count] == streams
    assert {p.stem: p.read_bytes() for p in out.iterdir()} == dict.fromkeys(
        streams, path.read_bytes()
    )


def test_datagrams_cross_at_the_lowest_rate_until_ctrl_c():
    port, datagrams = free_ports(), [*random_packets(3, 1500), b"", b"x"]
    with listener() as far_end:
        ends = ["--send2", f"udp://{port}", "--receive2", f"udp://{port_of(far_end)}"]
        slowest = ["--qam", 2, "--fec", "ldpc", "--code-rate", "1/5", "--json"]
        with running("zcnoma", "link", *ends, *slowest) as link:
            assert carried(port, far_end, datagrams) == datagrams
            link.send_signal(signal.SIGINT)
            result = json.loads(link.communicate(timeout=30)[0])
    assert link.returncode == 0
    assert result["sources"]["s2"]["bytes"] == result["sinks"]["s2_d2"]["bytes"] > 4500


def test_iperf_crosses_the_link_in_real_time():
    program("iperf")
    port = free_ports(2)
    ends = ["--send1", f"udp://{port}", "--receive1", f"udp://{port + 1}"]
    with running("zcnoma", "link", *ends):
        with listener(port + 1) as far_end:
            carried(port, far_end, [b"up"])
        with running("iperf", "-su", "-B", HOST, "-p", port + 1) as server:
            while "buffer size" not in (line := server.stdout.readline()):
                assert line
            with running("iperf", "-uc", HOST, "-p", port, "-b", "400k", "-t", 2):
                while not (found := re.search(r" (\d+)/ *(\d+) \(", server.stdout.readline())):
                    assert server.poll() is None
    assert int(found[1]) == 0 and int(found[2]) > 60


def test_live_traffic_is_paced_and_ends_after_its_duration():
    began = time.monotonic()
    command_json("link", "--send1", f"udp://{free_ports()}", "--duration", 3)
    assert time.monotonic() - began > 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_the_log_survives(tmp_path, number):
    log = tmp_path / "log.csv"
    with running("zcnoma", "link", "--frames", 10**8, "--log", log, "--log-gains") as link:
        wait_until(has_records(log), 60)
        if number == signal.SIGKILL:  # The system may cut short the very write that a kill hits.
            link.send_signal(signal.SIGSTOP)
            os.waitpid(link.pid, os.WUNTRACED)
        link.send_signal(number)
        link.wait(30)
    records = pd.read_csv(log)
    assert len(set(records.stream)) == 3 and not np.isnan(records.gain_im_48.iloc[-1])
    assert_refused(["link", "--log", log], "exists already")


def test_the_testbed_file_names_pipes_and_a_log_and_rx_reports_its_averages(tmp_path):
    (testbed := tmp_path / "testbed.yml").write_text(ON_FILES)
    assert_refused(["tx", testbed], "--duration")
    data = random_packets(1, 50_000)[0]
    assert piped(data, "tx", testbed, "--duration", 1).returncode == 0
    clean = np.fromfile(tmp_path / "air.cf32", "c8")
    noise = np.random.default_rng(0).normal(size=2 * clean.size).view(complex)
    (clean + noise * np.geomspace(1e-4, 3e-3, clean.size)).astype("c8").tofile(
        tmp_path / "air.cf32"
    )
    done = piped(b"", "rx", testbed, "--json")
    assert done.returncode == 0 and done.stdout == data
    result = json.loads(done.stderr[done.stderr.index(b"{\n") :])
    log = pd.read_csv(tmp_path / "frames.csv")
    assert log.snr_db.max() - log.snr_db.min() > 5
    assert result["snr_db"]["s2_d2"] == pytest.approx(log.snr_db.mean(), abs=0.01)
    assert result["evm"]["s2_d2"] == pytest.approx(np.sqrt((log.evm**2).mean()), rel=0.01)


def test_rx_does_not_wait_for_a_user_who_left_without_sending(tmp_path):
    path, testbed = write_files(tmp_path, (9000, 9000))[2], tmp_path / "testbed.yml"
    nodes = {n: {"radio": "file", "path": f"{n}.cf32"} for n in ("s1", "s2", "d1")}
    testbed.write_text(yaml.safe_dump({"feedback": "none", **nodes}))
    assert command_json("tx", testbed, "--send2", path)["packets"] == {"s1": 0, "s2": 9}
    x1, x2 = (np.fromfile(tmp_path / f"s{user}.cf32", "c8") for user in (1, 2))
    length = min(x1.size, x2.size)
    np.append(x1[:length] + x2[:length], np.zeros(200_000, "c8")).tofile(tmp_path / "d1.cf32")
    assert list(command_json("rx", testbed, "--out", tmp_path)["files"]) == ["s2_d1"]


def test_datagrams_cross_between_processes():
    port, datagrams = free_ports(), random_packets(10, 1500)
    with listener() as far_end, Rig(setup_for("shared")) as rig:
        d1 = rig.start("d1", "--receive1", f"udp://{port_of(far_end)}")
        rig.start("d2"), rig.start("s2"), rig.start("s1", "--send1", f"udp://{port}")
        assert carried(port, far_end, datagrams) == datagrams
        assert report_of(d1)["sinks"]["s1_d1"]["bytes"] > 15_000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--send1 - --send2 -", "cannot both read"),
        ("--send1 udp://5000 --receive1 udp://5000", "another use"),
        ("--send1 - --receive2 -", "--receive2 needs --send2"),
        (f"--send1 {__file__} --receive1 -", "for a file, use --out"),
        ("--send1 - --out out", "--out is for files"),
        ("--duration 1", "--duration goes with"),
        ("--log-gains", "needs --log"),
    ],
)
def test_what_cannot_work_is_refused(words, cause):
    assert_refused(["link", *words.split()], cause)
