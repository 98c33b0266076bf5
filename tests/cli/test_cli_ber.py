# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import json
import signal
import subprocess

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.studies.ber import paper
from harness import ROOT, assert_refused, command, command_json, peak_memory, wait_until

SMALL = ["ber", "--schemes", "farey", "cr", "tdma", "--qam", 4, "--snr", 20, 30]


def test_the_numbers_depend_on_the_seed_alone():
    one = command_json(*SMALL, "--workers", 1)
    assert one == command_json(*SMALL, "--workers", 3)
    assert one == zcnoma.ber_sweep(["farey", "cr", "tdma"], [20, 30], qam1=4, qam2=4)
    assert one["points"] != command_json(*SMALL, "--seed", 1)["points"]
    assert all(p["ber_high"] - p["ber_low"] <= 0.1 * p["ber"] for p in one["points"])


def test_a_dask_cluster_gives_the_same_numbers():
    from distributed import LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        remote = command_json(*SMALL, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 6
    assert remote == command_json(*SMALL)


def test_files_hold_the_results_and_are_not_overwritten(tmp_path):
    result = command_json(*SMALL, "--out", tmp_path, "--plot", "pdf")
    assert json.loads((tmp_path / "ber.json").read_text()) == result
    rows = list(csv.DictReader((tmp_path / "ber.csv").read_text().splitlines()))
    assert [float(row["ber"]) for row in rows] == [p["ber"] for p in result["points"]]
    assert (rows[0]["seed"], rows[0]["format_version"]) == ("0", "1")
    assert (tmp_path / "ber.pdf").read_bytes().startswith(b"%PDF")

    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert_refused([*SMALL, "--out", tmp_path, "--seed", 1], "other seed")
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}
    (tmp_path / "ber.json").write_text("[1, 2]")
    assert_refused([*SMALL, "--out", tmp_path], "not a result")
    (tmp_path / "ber.json").unlink()
    assert_refused([*SMALL, "--out", tmp_path], "ber.csv exists")


def test_an_interrupted_sweep_resumes(tmp_path):
    words = ["ber", "--schemes", "farey", "--precision", "0.012", "--out", str(tmp_path)]
    with subprocess.Popen(["zcnoma", *words], stderr=subprocess.PIPE, text=True) as process:
        wait_until((tmp_path / "ber.json").exists)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate(timeout=20)[1]
    partial = json.loads((tmp_path / "ber.json").read_text())
    assert process.returncode == 130 and not partial["complete"]
    partial["points"][0]["trials"] = "kept"
    (tmp_path / "ber.json").write_text(json.dumps(partial))
    resumed = command_json(*words)
    assert resumed["complete"] and len(resumed["points"]) == 11
    assert all(point in resumed["points"] for point in partial["points"])


def test_a_result_of_format_1_still_opens(tmp_path):
    stored = (ROOT / "tests" / "stored" / "ber_v1.json").read_text()
    (tmp_path / "ber.json").write_text(stored)
    assert command_json(*SMALL, "--out", tmp_path)["points"] == json.loads(stored)["points"]


@pytest.mark.long
def test_memory_does_not_grow_with_the_trials():
    words = ["ber", "--schemes", "farey", "--snr", 50, "--precision", 0.001, "--max-trials"]
    assert peak_memory(*words, 2_000_000) - peak_memory(*words, 200_000) < 5000


def test_the_papers_figures(tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "SNR_DB", {16: [35, 40, 45], 64: [50]})
    studies = paper.reproduce(tmp_path, "png", precision=0.2, max_trials=2048)
    assert len(list(tmp_path.glob("*/ber.png"))) == 6 and len(list(tmp_path.glob("*.png"))) == 2
    gains = paper.gains_db(studies[0], 1e-3)
    assert gains["tdma"] - gains["fdma"] == pytest.approx(3.01, abs=0.02)
    assert gains["fdma"] > 2 and gains["sic"] is None


def test_the_table_marks_a_point_that_stopped_early():
    text = command("ber", "--schemes", "farey", "--snr", 50, "--max-trials", 1000).stdout
    assert "stopped at --max-trials" in text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--schemes cdma", "cdma"),
        ("--qam 24", "qam"),
        ("--snr 1e9", "snr"),
        ("--snr nan", "snr"),
        ("--variances 1 0 1", "variances"),
        ("--variances 1 1/0 1", "variances"),
        ("--variances 1 1 1 --h11 2", "not both"),
        ("--h22 none", "h22"),
        ("--precision 0", "precision"),
        ("--max-trials 1e15", "max_trials"),
        ("--workers 0", "workers"),
        ("--mode blocks --schemes cr", "cannot send cr"),
        ("--paper", "--out"),
    ],
)
def test_bad_requests_are_refused(words, cause):
    assert_refused(["ber", *words.split()], cause)
