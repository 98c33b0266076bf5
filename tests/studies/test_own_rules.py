# SPDX-License-Identifier: GPL-3.0-or-later
"""Criteria and rules in studies: their names, their errors, and resuming with them."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.scaling.rule import RuleError
from gnuradio.zcnoma.studies import results
from gnuradio.zcnoma.studies.ber import plots
from gnuradio.zcnoma.studies.fingerprint import fingerprint
from gnuradio.zcnoma.studies.rates.fading import in_fading
from gnuradio.zcnoma.studies.rates.region import region
from gnuradio.zcnoma.studies.rates.study import RateStudy
from harness import assert_refused, command, command_json

SMALL = {"qam1": 4, "qam2": 4, "workers": 1, "gains": (1, 0.8j, 1)}
RULE = """
import functools
import numpy as np
import st_helper

LIMIT, TABLE, WORDS = 1.0, np.arange(2000.0), {"a", "b", "c", "d"}

class Shape:
    def __init__(self): self.slope = 5
    def of(self, x): return x * self.slope + 6

@functools.cache
def cached(n): return cached(n - 1) if n else 7

def make(share, shape=Shape()):
    def rule(h11, h21, h22, noise_power, floor=8):
        near = [shape.of(x) for x in TABLE if str(x) in WORDS]
        return LIMIT * share, st_helper.back_off(h21) / cached(2) / floor
    return rule

rule = make(0.25)
"""


def sweep(criterion, schemes="farey", snr=15, **options):
    return zcnoma.ber_sweep(schemes, snr, criterion=criterion, **SMALL | options)


def legend(result):
    return [text.get_text() for text in plots.ber_curves(result).axes[0].get_legend().get_texts()]


def test_each_criterion_and_rule_has_its_own_name_and_numbers():
    seen = []

    def tdma(*given):
        seen.append(given)
        return 1, 0.25

    result = sweep(["anyphase", tdma, lambda *_: (1, 1), lambda *_: (0.1, 1)], ["farey", "tdma"])
    names = ["anyphase", "own_tdma", "rule", "rule_2", "tdma"]
    assert [p["scheme"] for p in result["points"]] == names
    assert legend(result) == [*names[:-1], "TDMA"]
    assert [list(x) for x in seen[0]] == [[1], [0.8j], [1], [10**-1.5]]
    by_hand = sweep("manual", p2=0.25)
    assert by_hand["points"][0]["ber"] == pytest.approx(result["points"][1]["ber"])
    assert (by_hand["points"][0]["scheme"], by_hand["points"][0]["label"]) == ("farey", "manual")
    assert legend(by_hand) == ["manual"]

    fading = {"gains": None, "topology": "downlink", "max_trials": 1000}
    named = sweep({"paper": "maxmin", "mine": lambda *h: (0.1, 0.9 * (h[1] is None))}, **fading)
    assert named["points"][0] == sweep("maxmin", **fading)["points"][0] | {"scheme": "paper"}
    with pytest.raises(ValueError, match="tdma is the name of a built-in"):
        sweep({"tdma": tdma})


@pytest.mark.parametrize("options", [{}, {"gains": None}])
def test_the_blocks_send_a_rule(options):
    def rule(h11, h21, h22, noise_power):
        return np.minimum(1, np.abs(h21 / h11) ** 2 / 4), np.minimum(1, 4 * np.abs(h11 / h21) ** 2)

    exact, counted = (sweep(rule, mode=m, **options)["points"][0] for m in ("exact", "blocks"))
    assert counted["ber"] == pytest.approx(exact["ber"], rel=0.1)


def test_a_rule_that_fails_in_a_rare_fade_stops_the_blocks_too():
    with pytest.raises(RuleError, match=r"p1 = 2.* h11 = "):
        sweep(lambda h11, *_: (1 + (np.abs(h11) < 0.02), 1), gains=None, mode="blocks")


def test_a_fingerprint_follows_all_that_a_rule_uses_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def of(text, helper="def back_off(h): return 0.5"):
        (tmp_path / "st_helper.py").write_text(helper)
        exec(text, names := {"__name__": "notebook"})
        del sys.modules["st_helper"]
        return fingerprint(names["rule"])

    changes = {"1.0,": "0.9,", "2000.0": "2001.0", '"d"': '"e"', "= 5": "= 4", "+ 6": "- 6"}
    changes |= {"else 7": "else 9", "=8": "=9", "0.25": "0.5", "* share": "/ share"}
    found = [of(RULE.replace(*change)) for change in changes.items()]
    found += [of(RULE, "def back_off(h): return 0.4"), of(RULE)]
    assert len(set(found)) == len(found)
    assert of(f"# A comment.\nOTHER = 1\n{RULE}") == found[-1]
    program = f"{RULE}\nfrom {fingerprint.__module__} import *\nprint(fingerprint(rule))"
    other = os.environ | {"PYTHONHASHSEED": "random"}
    text = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=other)
    assert text.decode().strip() == found[-1]


def test_a_study_resumes_and_grows_unless_a_rule_has_changed(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "save_plot", lambda *_: [])

    def backed_off(share):
        return {"mine": lambda *_: (1, share)}

    stored = sweep(backed_off(0.25), out=tmp_path)
    stored["points"][0]["kept"] = True
    (tmp_path / "ber.json").write_text(json.dumps(stored))
    assert sweep(backed_off(0.25), out=tmp_path) == stored
    grown = sweep(["anyphase"], out=tmp_path)
    assert [(p["scheme"], "kept" in p) for p in grown["points"]] == [("mine", 1), ("anyphase", 0)]
    with pytest.raises(ValueError, match="mine was another rule"):
        sweep(backed_off(0.3), out=tmp_path)
    with pytest.raises(ValueError, match="also draws mine, which lacks points"):
        sweep(["anyphase"], snr=20, out=tmp_path)
    assert json.loads((tmp_path / "ber.json").read_text()) == grown


@pytest.mark.parametrize(
    ("topology", "gains"),
    [("z", (1, 1.5j, 1)), ("uplink", (1, 2, None)), ("downlink", (1, None, 0.3))],
)
def test_a_rule_with_the_powers_of_a_split_has_its_rates(topology, gains):
    def rule(*_):
        return 0.15, 0.85

    study = RateStudy(topology, gains, split=0.15)
    wanted = region(study, "split", 18)["boundary"][0]
    assert region(study, "mine", 18, rule)["boundary"][0] == pytest.approx(wanted, abs=2e-3)
    variances = tuple(h and abs(h) ** 2 for h in gains)
    study = RateStudy(topology, None, variances, (2, 2), (2, 2), split=0.15, target=1.2)
    ours, theirs = in_fading(study, "mine", 18, rule), in_fading(study, "split", 18)
    assert ours["rate"] == pytest.approx(theirs["rate"], rel=0.04)
    assert ours["outage"] == pytest.approx(theirs["outage"], rel=0.1)


def test_the_commands_take_rules_and_draws_from_files(tmp_path):
    rules, rows = tmp_path / "rules.py", [[1, 0.8j, 1], [1, 2, 1]]
    rules.write_text("def quarter(*_): return 1, 0.25\ndef loud(*_): return 1, 2")
    np.save(tmp_path / "h.npy", rows)
    common = ["--qam", 4, "--snr", 15, "--channels", tmp_path / "h.npy", "--criterion"]
    text = command("ber", *common, "manual", "--p2", 0.25, "--schemes", "farey").stdout
    wanted = sweep("manual", p2=0.25, gains=None, channels=rows)["points"][0]["ber"]
    name, _, ber, *_ = text.splitlines()[1].split()
    assert (name, float(ber)) == ("manual", pytest.approx(wanted, rel=0.01))
    found = command_json("rates", "--workers", 1, *common, f"maxmin,{rules}:quarter")["points"]
    sent = zcnoma.design(*np.transpose(rows), 4, 4, 1, 0.25, "manual")
    most = zcnoma.achievable_rates(sent, 10**-1.5)["s2_given_s1"].mean()
    assert [p["scheme"] for p in found[-2:]] == ["maxmin", "quarter"]
    assert 0 < found[-1]["rate"] <= most
    words = ["ber", "--workers", 2, *common, f"{rules}:loud"]
    assert_refused(
        words, "the rule loud returned p2 = 2, where its power limit allows 0 to 1, for h"
    )
