# SPDX-License-Identifier: GPL-3.0-or-later
"""A rule typed into a design block in GRC."""

import sys
from types import ModuleType

import numpy as np
import pytest
from grc_graph import Graph

pytestmark = pytest.mark.timeout(60)


def variables(**values):
    return {name: ("variable", {"value": repr(value)}) for name, value in values.items()}


def test_a_lambda_follows_sliders_even_if_one_has_the_name_of_its_argument():
    rule = "lambda h11, h21, h22, n: (1, share / abs(h21) ** 2)"
    own = {"criterion": "chosen", "rule": rule}
    top = Graph(
        **variables(h21=2, share=0.4, chosen="rule"),
        it=("zcnoma_farey_design", own | {"h21": "h21", "qam1": "4", "qam2": "4"}),
        link=("zcnoma_link_design", own),
    ).generated()()

    def p2():
        return np.sum(top.it.w2**2)  # of QPSK, whose levels are 1 and -1

    assert p2() == pytest.approx(0.1)
    top.set_h21(4)
    assert p2() == pytest.approx(0.025)
    top.set_share(0.8)
    assert p2() == pytest.approx(0.05)
    assert top.link._coordinator._designer.rule.rule(1, 2, 1, 1) == (1, 0.2)
    top.set_share(100)  # over the power limit
    assert p2() == pytest.approx(0.05)
    top.set_chosen("maxmin")
    assert top.it.criterion == "maxmin" and top.link._coordinator._designer.rule is None


@pytest.mark.parametrize("key", ["zcnoma_farey_design", "zcnoma_link_design"])
def test_a_function_of_a_python_module_is_taken_and_a_number_is_not(key, monkeypatch):
    code = "def mine(h11, h21, h22, noise_power):\n    return 1, 0.25\n"
    graph = Graph(
        rules=("epy_module", {"source_code": code}),
        it=(key, {"criterion": "rule", "rule": "rules.mine"}),
    )
    monkeypatch.setitem(sys.modules, "made_rules", module := ModuleType("made_rules"))
    exec(code, vars(module))  # GRC writes this file beside the script.
    block = graph.generated()().it
    name = block.criterion if "farey" in key else block._coordinator._designer.rule.rule.name
    assert name == "mine"
    graph.type_in("it", "rule", "0.25")
    assert any("callable(rule)" in error for error in graph.errors())
