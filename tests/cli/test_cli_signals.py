# SPDX-License-Identifier: GPL-3.0-or-later
"""Whichever signal ends a command, no child is left, and its folder can be used again."""

import json
import os
import signal
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import progress
from gnuradio.zcnoma.studies.lock import claimed
from link_harness import write_files

#: At -50 dB a point ends at once, and at 60 dB it takes hours.
ENDLESS = "ber --schemes farey --snr -50 60 61 --mode blocks --precision 0.01 --max-trials 1e10"


def wait_until(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.02)


def running(parent=None):
    """The processes that are not zombies: all, or one parent's."""
    found = set()
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, its_parent = path.read_text().rpartition(")")[2].split()[:2]
        except OSError:
            continue
        if state != "Z" and parent in (None, int(its_parent)):
            found.add(int(path.parent.name))
    return found


@contextmanager
def started(*words, folder):
    # The tests themselves may run under nohup.
    launch = ["env", "--default-signal=HUP", f"TMPDIR={folder}", "zcnoma", *map(str, words)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*launch, "--json"], start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def end(process, number, count):
    """Signals the command's group, checks that its children go, and gives what it printed."""
    children = running(process.pid)
    assert len(children) == count
    os.killpg(process.pid, number)
    try:
        process.wait(60)
        wait_until(lambda: not children & running(), 20)
    finally:
        for pid in children & running():
            os.kill(pid, signal.SIGKILL)
    out, err = process.communicate(timeout=30)
    assert "Traceback" not in err
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number), err
    return out


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGKILL])
def test_a_study_takes_its_workers_and_its_lock_with_it(tmp_path, number):
    with started(*ENDLESS.split(), "--workers", 2, "--out", tmp_path, folder=tmp_path) as study:
        wait_until((tmp_path / "ber.json").exists)
        with pytest.raises(ValueError, match=f"in use by process {study.pid} on"):
            zcnoma.ber_sweep(["tdma"], [10], out=tmp_path)
        out = end(study, number, 2)
    if number != signal.SIGKILL:
        assert json.loads(out) == json.loads((tmp_path / "ber.json").read_text())
    with claimed(tmp_path, "ber"):
        pass
    assert [path.name for path in tmp_path.iterdir()] == ["ber.json"]


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_link_takes_its_nodes_with_it(tmp_path, number):
    paths = write_files(tmp_path, (20_000_000, 20_000_000))
    files = "--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out"
    with started("link", "--processes", *files, folder=tmp_path) as link:
        wait_until(lambda: len(list(tmp_path.glob("out/*.partial"))) == 3)
        out = end(link, number, 4)
    if number != signal.SIGKILL:
        assert not json.loads(out)["files"]["s1_d1"]["complete"]


def test_a_signal_that_comes_twice_counts_once_and_nohup_is_obeyed():
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with progress.signals_as_ctrl_c() as received:
            signal.raise_signal(signal.SIGHUP)
            with pytest.raises(KeyboardInterrupt):
                signal.raise_signal(signal.SIGTERM)
            signal.raise_signal(signal.SIGTERM)
    finally:
        signal.signal(signal.SIGHUP, before)
    assert received == [signal.SIGTERM] and signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
