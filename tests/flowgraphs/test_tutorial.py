# SPDX-License-Identifier: GPL-3.0-or-later
"""The tutorial's flowgraph holds only the fields that its steps set."""

import numpy as np
import pytest
import reference
import yaml
from gnuradio import zcnoma
from harness import ROOT, compiled, drive

PATH = ROOT / "docs" / "images" / "first.grc"
FIELDS = {b["name"]: b["parameters"] for b in yaml.safe_load(PATH.read_text())["blocks"]}
NOISE_POWER = 0.001  # the Z-Channel's default in GRC


def test_the_steps_give_the_flowgraphs_numbers():
    text = " ".join((ROOT / "docs" / "first-flowgraph.md").read_text().split())
    for name, words in {
        "samp_rate": "`samp_rate` to {value}",
        "source1": "Minimum {minimum} and Maximum {maximum}",
        "source2": "Seed {seed}",
        "plot": "Number of Points {size}",
        "h21": "Default Value {value}, Start {start}, Stop {stop} and Step {step}",
    }.items():
        assert words.format(**FIELDS[name]) in text


def test_the_points_stay_inside_the_stock_axes():
    start, stop, step = (float(FIELDS["h21"][key]) for key in ("start", "stop", "step"))
    for h21 in np.arange(start, stop + step / 2, step):
        edge = reference.sums(zcnoma.design(1, h21, 1)).real.max()
        assert edge + 5 * np.sqrt(NOISE_POWER / 2) < 2


def test_the_meters_follow_the_slider(tmp_path):
    levels = drive(compiled("first", tmp_path, PATH), {"h21": 0.1}, ["meter1", "meter2"])
    exact = zcnoma.exact_ber(zcnoma.design(1, 0.1, 1), NOISE_POWER)
    assert list(levels.values()) == pytest.approx([exact["s1_d1"], exact["s2_d1"]], rel=0.2)
