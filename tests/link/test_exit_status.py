# SPDX-License-Identifier: GPL-3.0-or-later
"""The contract of docs/exit-status.md: status 0 means that the data are safe."""

import itertools
import os
import resource
import select
import signal
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import pytest
import yaml
from gnuradio.zcnoma.emulator.processes import free_addresses
from harness import wait_until
from link_harness import random_packets
from udp_harness import free_ports, listener, port_of, send

DATAGRAMS = [*random_packets(4, 1000), b"", b"the last"]
DATA = b"".join(DATAGRAMS)
SIGNALS = {"ctrl-c": signal.SIGINT, "sigterm": signal.SIGTERM}


class Case(NamedTuple):
    place: str
    mode: str
    source: str
    sink: str
    ending: str

    def is_possible(self):
        """Only `link` has a channel to kill, and only separate nodes have a peer to lose."""
        wrong_place = {"dead": "nodes", "no receiver": "link", "no sender": "link"}
        return (
            (self.source == "file") == (self.sink == "folder")
            and wrong_place.get(self.ending) != self.place
            and (self.source, self.ending) != ("udp", "end")
            and (self.place, self.source, self.ending) != ("link", "file", "duration")
            # Without ARQ a sender hears nothing of its receiver, and a UDP sink expects no end.
            and (self.mode, self.ending) != ("plain", "no receiver")
            and (self.sink, self.ending) != ("udp", "no sender")
        )


TABLE = [
    case
    for case in itertools.starmap(
        Case,
        itertools.product(
            ["link", "nodes"],
            ["reliable", "plain"],
            ["file", "pipe", "udp"],
            ["folder", "file", "pipe", "udp"],
            ["end", "duration", *SIGNALS, "dead", "no receiver", "no sender"],
        ),
    )
    if case.is_possible()
]


def covering(table):
    """Each ending meets each place and source, and each source each sink and mode."""
    pairs = ("ending", "place"), ("ending", "source"), ("source", "sink"), ("source", "mode")
    chosen, seen = [], set()

    def news(case):
        return {(a, getattr(case, a), b, getattr(case, b)) for a, b in pairs} - seen

    while news(best := max(table, key=lambda case: len(news(case)))):
        chosen.append(best)
        seen |= news(best)
    return chosen


def pytest_generate_tests(metafunc):
    if "case" in metafunc.fixturenames:
        cases = TABLE if metafunc.config.getoption("--whole-table") else covering(TABLE)
        if len(cases) < len(TABLE) and not metafunc.config.getoption("--long"):
            # A lost peer is awaited for 20 s, so one source is enough for each side.
            cases = [c for c in cases if not c.ending.startswith("no ") or c.source == "pipe"]
        metafunc.parametrize("case", cases, ids=["-".join(case) for case in cases])


class Commands(ExitStack):
    """Each command's stderr, and its stdout unless that is a sink, go to one file."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self._logs = folder, {}

    def start(self, *words, **options):
        log = self.folder / f"{len(self._logs)}.log"
        file = self.enter_context(log.open("wb"))
        options = {"stdout": file, "stderr": file, "stdin": subprocess.PIPE} | options
        process = self.enter_context(subprocess.Popen(["zcnoma", *map(str, words)], **options))
        self.callback(process.kill)
        self._logs[process] = log
        return process

    def said(self, process):
        return self._logs[process].read_text()

    def assert_safe(self, process):
        assert process.wait(90) == 0, self.said(process)

    def assert_unsafe(self, process, cause=""):
        assert process.wait(90) > 0, self.said(process)
        last = self.said(process).splitlines()[-1]
        assert last.startswith("NOT SAFE: ") and cause in last, self.said(process)

    def testbed(self, reliable=True, **more):
        reports, commands, air = free_addresses(3)
        radio = {"radio": "zmq", "address": air}
        nodes = {"topology": "uplink", "s1": radio, "d1": dict(radio), "reliable": reliable}
        nodes["feedback"] = {"reports": reports, "commands": commands}
        (path := self.folder / "testbed.yml").write_text(yaml.safe_dump(nodes | more))
        return path


@pytest.fixture
def commands(tmp_path):
    with Commands(tmp_path) as started:
        yield started


def reader_of(descriptor):
    """Returns a function that gives all that has come so far."""
    got = bytearray()

    def so_far():
        while select.select([descriptor], [], [], 0)[0] and (more := os.read(descriptor, 1 << 16)):
            got.extend(more)
        return bytes(got)

    return so_far


def saved(*paths):
    return lambda: b"".join(path.read_bytes() for path in paths if path.exists())


def test_the_contract(commands, tmp_path, case):
    place, mode, source, sink, ending = case
    port, far_end, out = free_ports(), commands.enter_context(listener()), tmp_path / "out"
    # A file that is to be cut short would take a minute.
    content = DATA if source != "file" or ending in ("end", "dead") else DATA * 5000
    (tmp_path / "sent").write_bytes(content)
    sending = ["--send1", {"file": tmp_path / "sent", "pipe": "-", "udp": f"udp://{port}"}[source]]
    if ending == "duration" or (ending, source, mode) == ("dead", "udp", "plain"):
        sending += ["--duration", 3]
    to = {"folder": out, "file": out, "pipe": "-", "udp": f"udp://{port_of(far_end)}"}[sink]
    receiving = ["--out" if sink == "folder" else "--receive1", to]
    stdout = {"stdout": subprocess.PIPE} if sink == "pipe" else {}

    if place == "link":
        flags = ["--reliable"] * (mode == "reliable") + ["--snr", 12] * (ending == "dead")
        tx = rx = commands.start("link", *sending, *receiving, *flags, **stdout)
    else:
        testbed = commands.testbed(mode == "reliable")
        rx = commands.start("rx", testbed, *receiving, **stdout)
        tx = commands.start("tx", testbed, *sending)
    got = saved(out) if sink == "file" else saved(out / "s1_d1.bin", out / "s1_d1.bin.partial")
    if sink == "pipe":
        got = reader_of(rx.stdout.fileno())
    if sink == "udp":
        got = reader_of(far_end.fileno())

    def offer():
        if source == "pipe":
            tx.stdin.write(DATA)
            tx.stdin.flush()
        if source == "udp":
            wait_until(lambda: f":{port:04X} " in Path("/proc/net/udp").read_text(), 60)
            send(port, DATAGRAMS)

    offer()
    if ending in ("end", "dead"):
        tx.stdin.close()
    else:
        wait_until(lambda: len(got()) >= len(DATA), 60)
    if ending in SIGNALS:
        tx.send_signal(SIGNALS[ending])
    if ending == "no receiver":
        rx.kill()
        rx.wait()
        offer()
        commands.assert_unsafe(tx, "never")
        return
    if ending == "no sender":
        tx.kill()
        commands.assert_unsafe(rx, "missing" if source == "file" else "no end")
        return

    # Datagrams may stop at any time, whereas a file or a pipe that is cut short is incomplete.
    is_whole = ending == "end" or (source == "udp" and ending != "dead")
    (commands.assert_safe if is_whole else commands.assert_unsafe)(tx)
    if rx is not tx and (sink == "udp" or not is_whole):
        rx.terminate()  # It would wait for more, or for the sender's restart.
    if rx is not tx:
        (commands.assert_safe if is_whole or sink == "udp" else commands.assert_unsafe)(rx)
    if ending != "dead" and (source != "file" or is_whole):
        assert got() == DATA
    assert (out / "s1_d1.bin").exists() == (source == "file" and is_whole)


def with_a_full_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))


@pytest.mark.parametrize("flag", ["--out", "--receive1", "--record", "--log"])
def test_a_full_disk_stops_the_receiver_with_that_cause(commands, tmp_path, flag):
    (tmp_path / "sent").write_bytes(content := DATA * 200)
    testbed, more = commands.testbed(), ["--log-gains"] * (flag == "--log")
    rx = commands.start("rx", testbed, flag, tmp_path / "got", *more, preexec_fn=with_a_full_disk)
    sent = tmp_path / "sent" if flag == "--out" else "-"
    tx = commands.start("tx", testbed, "--send1", sent, stdin=(tmp_path / "sent").open("rb"))
    commands.assert_unsafe(rx, "File too large")
    if flag == "--receive1":
        assert (tmp_path / "got").read_bytes() == content[:100_000]
    if flag == "--out":
        commands.assert_unsafe(tx, "never acknowledged")


def test_a_paused_reader_holds_the_sender_back_and_gets_everything(commands, tmp_path):
    """The window has 4,096 packets, and a silent receiver counts as gone after 560 frames."""
    (tmp_path / "sent").write_bytes(content := DATA * 1500)
    testbed = commands.testbed(sample_rate=20e6, qam=256)
    with (tmp_path / "sent").open("rb", buffering=0) as file:
        words = "run", testbed, "--send1", "-", "--receive1", "-"
        link = commands.start(*words, stdin=file, stdout=subprocess.PIPE)
        taken = 0
        while not taken or taken != file.tell():
            taken = file.tell()
            time.sleep(2)
        assert taken < len(content) - 1_000_000
        assert link.stdout.read() == content
    commands.assert_safe(link)
    assert "stopped acknowledging" not in commands.said(link)


@pytest.mark.parametrize(
    ("change", "cause"),
    [("grows", ""), ("is removed", ""), ("shrinks", "has shrunk"), ("is edited", "checksum")],
)
def test_a_file_that_changes_arrives_as_it_was_or_is_reported(commands, tmp_path, change, cause):
    (path := tmp_path / "sent").write_bytes(content := DATA * 400)
    link = commands.start("link", "--reliable", "--send1", path, "--out", tmp_path)
    wait_until((tmp_path / "s1_d1.bin.partial").exists, 60)
    link.send_signal(signal.SIGSTOP)
    with path.open("r+b") as file:
        file.seek(len(content) - {"shrinks": 5, "is edited": 5}.get(change, 0))
        file.truncate() if change == "shrinks" else file.write(b"12345")
    if change == "is removed":
        path.unlink()
    link.send_signal(signal.SIGCONT)
    commands.assert_unsafe(link, cause) if cause else commands.assert_safe(link)
    assert saved(tmp_path / "s1_d1.bin")() == (b"" if cause else content)


def test_an_older_file_in_the_folder_is_neither_replaced_nor_acknowledged(commands, tmp_path):
    (tmp_path / "sent").write_bytes(DATA)
    (tmp_path / "s1_d1.bin").write_bytes(older := DATA[::-1])
    link = commands.start(
        "run", commands.testbed(), "--send1", tmp_path / "sent", "--out", tmp_path
    )
    commands.assert_unsafe(link, "is another file")
    assert "never acknowledged" in commands.said(link)
    assert (tmp_path / "s1_d1.bin").read_bytes() == older
