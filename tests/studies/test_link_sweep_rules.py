# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of the packet link with a user's own rules."""

import json

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.cli import main
from gnuradio.zcnoma.studies import results
from harness import ROOT

pytestmark = pytest.mark.timeout(100)
LINK = {"qam": 4, "h21": 0.7, "snr": 25, "frames": 3}


def share(p2):
    return lambda *_: (1, p2)


def sweep(criterion, out, **more):
    given = {"schemes": ["noma"], "seeds": 1, "workers": 1} | LINK | more
    return zcnoma.link_sweep(criterion=criterion, out=out, **given)


def test_each_rule_has_its_own_point_and_a_resumed_sweep_notices_a_change(tmp_path, monkeypatch):
    first = sweep(["auto", share(0.5), share(0)], tmp_path, workers=2)
    rates = {point["x"]: point["throughput"] for point in first["points"]}
    assert list(rates) == ["auto", "rule", "rule_2"] and rates["rule_2"] == 0
    alone = zcnoma.run_link(criterion=share(0.5), **LINK)
    assert rates["rule"] == min(alone["throughput"].values()) > 0
    monkeypatch.setattr(results, "save_plot", lambda *_: [])
    grown = sweep({"mine": share(0.4)}, tmp_path)
    assert grown["points"][:3] == first["points"] and grown["points"][3]["x"] == "mine"
    with pytest.raises(ValueError, match="mine was another rule"):
        sweep({"mine": share(0.3)}, tmp_path)
    with pytest.raises(ValueError, match="criterion"):
        zcnoma.link_sweep(**grown["parameters"])

    fixed = sweep(share(0.5), tmp_path / "fixed")
    assert sweep(share(0.5), tmp_path / "fixed") == fixed
    with pytest.raises(ValueError, match="other rule_fingerprint"):
        sweep(share(0.4), tmp_path / "fixed")


def test_the_flag_takes_a_list_with_a_rule(capsys):
    listed = f"{ROOT / 'examples' / 'own_rule.py'}:fixed_ratio,maxmin"
    flags = "--schemes noma --seeds 1 --workers 1 --qam 4 --snr 25 --frames 2 --json"
    assert main(["sweep", *flags.split(), "--criterion", listed]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert [p["x"] for p in points if p["throughput"]] == ["fixed_ratio", "maxmin"]
