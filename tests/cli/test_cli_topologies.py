# SPDX-License-Identifier: GPL-3.0-or-later
"""--topology and --split in the symbol-level commands, and the studies behind them."""

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from gnuradio.zcnoma import cli
from harness import command, command_json

STREAMS = {"uplink": ["s1_d1", "s2_d1"], "downlink": ["s1_d1", "s2_d2"]}


def sweep(*given, **options):
    return zcnoma.ber_sweep(*given, qam1=4, qam2=4, workers=1, **options)["points"]


@pytest.mark.parametrize("topology", STREAMS)
def test_loopback_agrees_with_the_exact_ber(topology):
    words = "--topology", topology, "--split", 0.3, "--qam", 4, "--snr", 15, "--symbols", 200_000
    found = command_json("loopback", *words)
    assert list(found["ber"]) == STREAMS[topology]
    assert found["ber"] == pytest.approx(found["exact_ber"], rel=0.05)
    assert (found["design"]["power1"], found["design"]["power2"]) == pytest.approx((0.3, 0.7))


def test_limits_are_not_taken_for_what_is_sent():
    words = "design", "--h21", 1, "--p1", 0.7, "--p2", 0.3
    assert "are limits: S1 sends 0.7 and S2 0.0437" in command(*words).stdout
    assert "are limits" not in command(*words, "--criterion", "manual").stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design --topology uplink --h22 1", "no D2"),
        ("design --topology uplink --h11 none", "needs --h11"),
        ("loopback --topology downlink --h21 1", "--h21 has no meaning"),
        ("design --topology downlink --p1 0.5", "total power is 1"),
        ("design --topology downlink --criterion manual", "needs --split"),
        ("design --split 0.2 --p1 1", "--p1"),
        ("design --split 0.2 --criterion ber", "by hand"),
        ("design --split 1", "no power"),
        ("ber --split 0.1 0.2 --p2 0.5", "--p2"),
        ("ber --split 0.1 2", "splits"),
        ("ber --split --schemes tdma", "farey"),
        ("ber --topology uplink --variances 1 1 1", "two numbers, for h11 and h21"),
        ("ber --topology downlink --schemes cr", "two transmitters"),
        ("ber --topology downlink --paper --out unused", "Z-channel"),
    ],
)
def test_settings_that_make_no_sense(words, cause, capfd):
    assert cli.main(words.split()) == 2
    assert cause in capfd.readouterr().err


@pytest.mark.parametrize("topology", STREAMS)
def test_fading_studies_agree_with_the_blocks(topology):
    options = {"topology": topology, "variances": (1, 0.2), "precision": 0.03}
    exact, counted = (
        sweep(["farey", "tdma", "fdma"], 20, mode=mode, **options) for mode in ("exact", "blocks")
    )
    for one, other in zip(exact, counted, strict=True):
        for stream in STREAMS[topology]:
            assert one[stream] == pytest.approx(other[stream], rel=0.12), one["scheme"]


def test_an_uplink_s_rivals_are_those_of_d1():
    options = {"schemes": ["tdma", "cr", "unaligned", "fullpower"], "snr_db": 15, "precision": 0.02}
    uplink, z = sweep(topology="uplink", **options), sweep(**options)
    for one, other in zip(uplink, z, strict=True):
        assert one["ber"] == pytest.approx((other["s1_d1"] + other["s2_d1"]) / 2, rel=0.06)


def test_downlink_sic_against_slicing_at_every_split():
    (found,) = sweep("sic", 15, topology="downlink", gains=(1, 0.4))
    rng = np.random.default_rng(0)
    s1, s2 = rng.choice([-1, 1], (2, 200_000))
    noise = reference.complex_normal(rng, len(s1), 10**-1.5).real
    means = []
    for split in np.arange(0.04, 0.4, 0.02):
        w1, w2 = np.sqrt([split / 2, (1 - split) / 2])
        near, far = (h * (w1 * s1 + w2 * s2) + noise for h in (1, 0.4))
        wrong = np.sign(near - w2 * np.sign(near)) != s1, np.sign(far) != s2
        means.append(np.mean(wrong))
    assert found["ber"] == pytest.approx(min(means), rel=0.03)


@pytest.mark.parametrize(("topology", "gains"), [("z", (1, 1.5, 1)), ("downlink", (1, 0.3))])
def test_the_split_is_swept_and_the_criteria_are_marked(topology, gains, tmp_path):
    options = {"topology": topology, "gains": gains, "out": tmp_path}
    splits = np.linspace(0.01, 0.99, 99)
    points = sweep(None, 20, splits=splits, **options)
    marks = {p["mark"]: p for p in points if p["mark"]}
    curve = [p for p in points if p["split"] and not p["mark"]]
    assert list(marks) == ["maxmin", "ber", "rate"] and len(curve) == 99
    assert 0.8 < marks["ber"]["ber"] / min(p["ber"] for p in curve) <= 1 + 1e-6
    # S1 nests inside S2, at half its amplitude at D1; a far D2 needs 1 + 1 / 0.3 times S1's.
    ratio = 2 / 1.5 if topology == "z" else 1 + 1 / 0.3
    assert marks["maxmin"]["split"] == pytest.approx(1 / (1 + ratio**2), rel=1e-3)
    assert (tmp_path / "ber.png").exists() and sweep(None, 20, splits=splits, **options) == points
    with pytest.raises(ValueError, match="other splits"):
        sweep(["farey", "tdma"], 20, **options)
