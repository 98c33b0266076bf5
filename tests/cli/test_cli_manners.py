# SPDX-License-Identifier: GPL-3.0-or-later
"""Progress, Ctrl-C, closed pipes and exit statuses."""

import json
import os
import signal
import subprocess

import numpy as np
import pytest
from harness import command, command_json
from link_harness import write_files


def interrupted(*words, after="% |"):
    """Waits for the progress, presses Ctrl-C as a terminal does, and returns the JSON."""
    launch = ["zcnoma", *map(str, words), "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(launch, start_new_session=True, **pipes) as process:
        try:
            assert any(after in line and " 0 of " not in line for line in process.stderr)
            os.killpg(process.pid, signal.SIGINT)
            out, err = process.communicate(timeout=30)
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in err, err
    return json.loads(out)


def test_ctrl_c_gives_the_loopbacks_counts_so_far():
    found = interrupted("loopback", "--symbols", "1e12", "--snr", 15)
    assert found["ber"] == pytest.approx(found["exact_ber"], rel=0.1)


def test_ctrl_c_gives_the_links_figures_and_counts_nothing_unsent_as_lost():
    found = interrupted("link", "--frames", "1e8", "--qam", 4)
    assert found["locked"] and all(found["packets"].values())
    assert not any(found["packets_lost"].values())


def test_ctrl_c_leaves_the_nodes_processes_time_to_report(tmp_path):
    paths = write_files(tmp_path, (50_000_000, 50_000_000))
    files = "--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out"
    found = interrupted("link", "--processes", *files, after="dB, ")
    assert not found["files"]["s1_d1"]["complete"]


@pytest.mark.parametrize("study", ["ber --precision 0.005", "rates --variances 1,1,1 --qam 4"])
def test_ctrl_c_gives_a_studys_points_so_far(study):
    found = interrupted(*study.split(), "--snr", "0:0.1:60", "--workers", 2)
    assert found["points"] and not found["complete"]


@pytest.mark.parametrize("words", ["design", "link --help"])
def test_a_closed_pipe_is_no_error_to_tell(words):
    read, write = os.pipe()
    os.close(read)
    done = subprocess.run(["zcnoma", *words.split()], stdout=write, stderr=subprocess.PIPE)
    os.close(write)
    assert done.stderr == b"" and done.returncode in (0, 128 + signal.SIGPIPE)


def test_rx_exits_with_1_without_lock(tmp_path):
    np.random.default_rng(0).normal(size=200_000).astype("f4").tofile(tmp_path / "noise.cf32")
    done = command("rx", "--replay", tmp_path / "noise.cf32")
    assert done.returncode == 1 and "NO LOCK at d1" in done.stdout
    assert ":info:" not in done.stderr


def test_the_bare_command_lists_what_it_can_do():
    done = command()
    assert done.returncode == 2 and "loopback" in done.stderr and done.stdout == ""


@pytest.mark.parametrize(
    ("common", "first", "more", "both"),
    [
        ("ber", "--schemes noma --snr 20", "--schemes cr --snr 9", "--schemes noma,cr --snr 9,20"),
        ("ber --h21 2", "--split 0.2,0.4", "--split 0.1,0.2", "--split 0.1,0.2,0.4"),
        ("rates", "--snr 10", "--snr 5", "--snr 5,10"),
    ],
)
def test_a_study_grows_and_loses_nothing(tmp_path, common, first, more, both):
    def study(words, *out):
        return command_json(*common.split(), *words.split(), "--qam", 4, "--workers", 1, *out)

    name = common.split()[0]
    study(first, "--out", tmp_path)
    before = {kind: (tmp_path / f"{name}.{kind}").read_bytes() for kind in ("csv", "png")}
    stored = json.loads((tmp_path / f"{name}.json").read_text())
    stored["points"][0]["trials"] = 123  # so that it shows if the point is found again
    (tmp_path / f"{name}.json").write_text(json.dumps(stored))

    grown, fresh = study(more, "--out", tmp_path), study(both)
    assert grown["parameters"] == fresh["parameters"] and grown["complete"]
    assert [p for p in grown["points"] if p not in fresh["points"]] == stored["points"][:1]
    assert len(grown["points"]) == len(fresh["points"])
    assert json.loads((tmp_path / f"{name}.json").read_text()) == grown
    for kind, content in before.items():
        assert (tmp_path / f"{name}.1.{kind}").read_bytes() == content
        assert (tmp_path / f"{name}.{kind}").read_bytes() != content
