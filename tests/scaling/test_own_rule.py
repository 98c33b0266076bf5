# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own power rule as the criterion of a design."""

import json

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.cli import main
from harness import ROOT

EXAMPLE = f"{ROOT / 'examples' / 'own_rule.py'}:fixed_ratio"


def powers(design):
    """Of 16-QAM, whose levels 1 and 3 have a mean square of 5."""
    return 5 * np.sum(design.w1**2, axis=-1), 5 * np.sum(design.w2**2, axis=-1)


@pytest.mark.parametrize(
    ("topology", "lacking"), [("z", None), ("uplink", "h22"), ("downlink", "h21")]
)
def test_the_rule_gets_the_gains_and_its_powers_are_sent(topology, lacking):
    gains = {"h11": np.array([1, 2j, -3]), "h21": 0.5j, "h22": 2} | (
        {lacking: None} if lacking else {}
    )
    got = {}

    def rule(h11, h21, h22, noise_power):
        got.update(h11=h11, h21=h21, h22=h22, noise=noise_power)
        return 0.5 / abs(h11), 0.25

    found = zcnoma.design(**gains, criterion=rule, noise_power=0.01, topology=topology)
    for name, gain in (gains | {"noise": 0.01}).items():
        assert got[name] is None if gain is None else list(got[name]) == list(np.ones(3) * gain)
    np.testing.assert_allclose(powers(found), [[0.5, 0.25, 0.5 / 3], [0.25] * 3])


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (lambda h: 1 / 0, "raised ZeroDivisionError"),
        (lambda h: (1, np.where(h.real > 1, np.nan, 1)), r"p2 = nan.*h11 = 2, h21 = 0.5"),
        (lambda h: (abs(h), 1), r"p1 = 2, where its power limit allows 0 to 1, for h11 = 2,"),
        (lambda h: (-0.1, 1), "p1 = -0.1"),
        (lambda h: (h, 1), "two real powers"),
        (lambda h: 0.5, "two real powers"),
        (lambda h: (1 if h > 1 else 0.5, 1), "use np.where"),
    ],
)
def test_an_error_names_the_rule_and_the_gains(answer, cause):
    def mine(h11, h21, h22, noise_power):
        return answer(h11)

    with pytest.raises(ValueError, match=f"the rule mine .*{cause}"):
        zcnoma.design([1, 2], 0.5, 1, criterion=mine)


def test_the_command_line_loads_a_rule_from_a_file(capsys):
    flags = ["--qam", "4", "--h21", "0.7", "--json", "--criterion"]
    assert main(["design", *flags, EXAMPLE]) == 0
    found = json.loads(capsys.readouterr().out)
    # S1's levels are at 1 / sqrt(2), and S2's arrive at half of that.
    assert found["criterion"] == "fixed_ratio" and found["d1"] == pytest.approx(8**-0.5)
    assert main(["loopback", "--symbols", "1000", *flags, EXAMPLE]) == 0
    assert set(json.loads(capsys.readouterr().out)["ber"].values()) == {0}
    for text, cause in ("none.py:f", "not a file"), (EXAMPLE + "x", "has no function"):
        assert main(["design", *flags, text]) == 2 and cause in capsys.readouterr().err
