# SPDX-License-Identifier: GPL-3.0-or-later
"""zcnoma rates."""

import csv
import json
import shutil

import pytest
from gnuradio.zcnoma import cli
from harness import STORED, command_json

REGION = ["--topology", "downlink", "--qam", 4, "--snr", 10, "--split", 0.2]
FADING = ["--topology", "uplink", "--variances", 1, "1/4", "--qam", 4, "--snr", 10]


@pytest.fixture
def rates(capfd):
    """Runs the command in this process. Returns its JSON, or else its error."""

    def run(*words):
        status = cli.main(["rates", "--workers", "1", *map(str, words), "--json"])
        out, err = capfd.readouterr()
        assert status == (0 if out else 2)
        return json.loads(out) if out else err

    return run


def by_scheme(result):
    return {point["scheme"]: point for point in result["points"]}


def test_the_files_hold_the_regions_and_are_not_overwritten(rates, tmp_path):
    words = ["--topology", "downlink", "--h22", 0.1, "--snr", 30, "--out", tmp_path]
    result = rates(*words)
    assert by_scheme(result)["noma"]["common_rate"] == pytest.approx(3.06, abs=0.01)
    assert json.loads((tmp_path / "rates.json").read_text()) == result
    rows = list(csv.DictReader((tmp_path / "rates.csv").read_text().splitlines()))
    pairs = [[float(row["rate1"]), float(row["rate2"])] for row in rows]
    assert pairs == [pair for point in result["points"] for pair in point["boundary"]]
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert rates(*words) == result
    assert "a study with other gains" in rates(*words, "--h11", 2)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(("name", "words"), [("region", REGION), ("fading", FADING)])
def test_a_result_of_format_1_resumes(rates, tmp_path, name, words):
    path = shutil.copy(STORED / f"rates_{name}_v1.json", tmp_path / "rates.json")
    stored = json.loads(path.read_text())
    stored["points"][0]["kept"] = True
    last = stored["points"].pop()
    path.write_text(json.dumps(stored))
    *kept, again = rates(*words, "--out", tmp_path, "--plot", "pdf")["points"]
    key = "rate" if name == "fading" else "common_rate"
    assert kept == stored["points"] and again[key] == pytest.approx(last[key], rel=0.05)
    assert (tmp_path / "rates.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("damage", [{"boundary": []}, {"boundary": [["a", 1]]}, {"sum_rate": None}])
def test_a_damaged_result_is_refused(rates, tmp_path, damage):
    stored = json.loads((STORED / "rates_region_v1.json").read_text())
    stored["points"][0] |= damage
    (tmp_path / "rates.json").write_text(json.dumps(stored))
    assert "not a result of zcnoma rates" in rates(*REGION, "--out", tmp_path)


def test_the_numbers_depend_on_the_seed_alone(rates):
    from distributed import LocalCluster

    one = rates(*FADING)
    assert one == command_json("rates", *FADING, "--workers", 2)
    assert one["points"] != rates(*FADING, "--seed", 1)["points"]
    local = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        assert one == command_json("rates", *FADING, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == len(one["points"])


def test_a_power_limit_acts_as_a_gain(rates):
    by_power = rates("--qam", 4, "--snr", 5, "--p1", 4, "--p2", 0.25)
    assert (
        by_power["points"]
        == rates("--qam", 4, "--snr", 5, *["--h11", "2", "--h21", ".25", "--h22", ".5"])["points"]
    )


@pytest.mark.parametrize("topology", ["z", "uplink", "downlink"])
@pytest.mark.long(keep=1)
def test_measured_points_lie_just_inside_the_region(topology):
    found = by_scheme(command_json("rates", "--topology", topology, "--measure", 1, 2))
    best = found["noma_time_shared"]["common_rate"]
    assert 0.7 * best < found["link_weight_1"]["common_rate"] < best
    ((rate1, rate2),) = found["link_weight_2"]["boundary"]
    assert rate1 / rate2 == pytest.approx(2, rel=0.2)


def test_a_link_that_cannot_lock_says_why():
    point = command_json("rates", "--snr", -20, "--measure", 1)["points"][-1]
    assert point["boundary"] == [[0, 0]] and point["reason"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--topology uplink --h22 1", "no meaning in the uplink"),
        ("--topology downlink --p1 2", "limits nothing"),
        ("--topology downlink --variances 1 1 1", "one number for each of h11, h22"),
        ("--variances 1 0 1", "--variances must be positive"),
        ("--variances 1 x 1", "--variances must be a number"),
        ("--variances 1 1 1 --h11 2", "not both"),
        ("--variances 1 1 1 --measure", "needs gains"),
        ("--variances 1 1 1 --target nan", "--target"),
        ("--h22 none", "--topology uplink"),
        ("--target 2", "needs --variances"),
        ("--measure --qam 4", "leave out --qam"),
        ("--measure 0", "--measure must be"),
        ("--split 1", "--split"),
        ("--criterion best", "--criterion"),
        ("--power peak", "--power"),
        ("--qam 5", "qam1"),
        ("--snr inf", "snr"),
    ],
)
def test_bad_requests_are_refused(rates, words, cause):
    assert cause in rates(*words.split())
