# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC accepts of the symbol blocks also runs."""

import json
import sys

import pytest
import yaml
from gnuradio import zcnoma
from harness import compiled, grcc, output_of


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Also GRC's home, where it keeps the cache that takes most of its first run."""
    return tmp_path_factory.mktemp("grc")


def block(name, kind, **parameters):
    texts = {key: str(value) for key, value in parameters.items()}
    return {"name": name, "id": kind, "parameters": texts, "states": {"state": "enabled"}}


def saved(folder, blocks, connections, kind="no_gui"):
    options = {"id": "made", "generate_options": kind, "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": {"state": "enabled"}},
        "blocks": blocks,
        "connections": [[str(word) for word in connection] for connection in connections],
        "metadata": {"file_format": 1},
    }
    (folder / "made.grc").write_text(yaml.safe_dump(graph))
    return folder / "made.grc"


def printed(folder, blocks, connections, code):
    """Runs the flowgraph, then the code, which prints JSON."""
    last = block("last", "snippet", section="main_after_stop", code=f"import json\n{code}")
    script = compiled("made", folder, saved(folder, [*blocks, last], connections))
    return json.loads(output_of(sys.executable, script).splitlines()[-1])


def source(name, kind):
    return block(name, "blocks_vector_source_x", type=kind, vector="[1] * 400", repeat=False)


EXPRESSIONS = [
    "[D.d1, D.d2, D.w1.tolist(), D.w2.tolist(), D.phase1, D.phase2, abs(D.h21)]",
    "[D.qam1, D.criterion, D.topology, D.scenario, D.first, D.noise_power, str(D)]",
    "zcnoma.exact_ber(D, 0.1)",
    "zcnoma.achievable_rates(D, 0.1)",
]
GAINS = {
    "z": {"h11": 1, "h21": 0.5, "h22": 1},
    "uplink": {"h11": 1, "h21": 0.5},
    "downlink": {"h11": 1, "h22": 0.5},
}


def test_expressions_on_every_kind_of_design(folder):
    blocks, wanted = [source("bytes_in", "byte")], {}
    for topology, gains in GAINS.items():
        for criterion in "maxmin", "anyphase", "ber", "rate", "manual":
            if (topology, criterion) == ("downlink", "anyphase"):
                continue
            name = f"{topology}_{criterion}"
            given = gains | {"qam1": 4, "qam2": 2, "noise_power": 0.1}
            given |= {"topology": topology, "criterion": criterion}
            by_hand = criterion == "manual"
            blocks.append(
                block(name, "zcnoma_farey_design", split=0.25 if by_hand else None, **given)
            )
            text = f"[{', '.join(EXPRESSIONS)}]"
            blocks.append(block(f"of_{name}", "variable", value=text.replace("D", name)))
            plain = zcnoma.design(**given, **({"p1": 0.25, "p2": 0.75} if by_hand else {}))
            wanted[f"of_{name}"] = eval(text, {"D": plain, "zcnoma": zcnoma})
    blocks.append(block("mapper", "zcnoma_mapper", design="z_maxmin"))
    code = f"print(json.dumps({{name: getattr(self, name) for name in {list(wanted)}}}))"
    found = printed(folder, blocks, [("bytes_in", 0, "mapper", 0)], code)
    assert found == json.loads(json.dumps(wanted))


def test_a_setter_can_use_an_attribute_of_the_design(folder):
    blocks = [
        block("design", "zcnoma_farey_design"),
        block("margin", "variable", value=1),
        block("distance", "variable", value="margin * design.d1"),
        source("bytes_in", "byte"),
        block("mapper", "zcnoma_mapper", design="design"),
    ]
    code = "self.set_margin(3)\nprint(self.distance)"
    found = printed(folder, blocks, [("bytes_in", 0, "mapper", 0)], code)
    assert found == 3 * zcnoma.design(1, 0.5, 1).d1


@pytest.mark.parametrize(
    "design",
    [
        block("design", "zcnoma_farey_design", h21="[0.5]"),
        block("design", "variable", value="zcnoma.design(1, [0.5, 2], 1)"),
    ],
)
def test_grc_refuses_a_design_that_the_mapper_would(folder, design):
    blocks = [design, source("bytes_in", "byte"), block("mapper", "zcnoma_mapper", design="design")]
    done = grcc(saved(folder, blocks, [("bytes_in", 0, "mapper", 0)]), folder)
    assert done.returncode != 0
    assert "Assertion" in done.stdout


def test_any_one_output_may_be_the_only_one_connected(folder):
    of_design = {"design": "design"}
    #: Each block's parameters, and each output's type and length.
    kinds = {
        "z_channel": ({}, [("complex", 400)] * 2),
        "demapper": (of_design, [("byte", 400)]),
        "soft_demapper": (of_design, [("float", 1600)]),
        "joint_demapper": (of_design, [("byte", 400)] * 2),
        "soft_joint_demapper": (of_design, [("float", 1600)] * 2),
        "joint_decoder": (
            of_design | {"k": 100, "n": 200},
            [*[("byte", 800)] * 2, ("complex", 400)],
        ),
    }
    blocks, connections, wanted = [block("design", "zcnoma_farey_design")], [], {}
    for kind, (parameters, outputs) in kinds.items():
        for port in None, *range(len(outputs)):
            name = f"{kind}_{port}"
            blocks += [block(name, f"zcnoma_{kind}", **parameters), source(f"to_{name}", "complex")]
            connections += [(f"to_{name}", 0, name, k) for k in range(1 + (kind == "z_channel"))]
            if port is not None:
                item, wanted[f"of_{name}"] = outputs[port]
                blocks.append(block(f"of_{name}", "blocks_vector_sink_x", type=item))
                connections.append((name, port, f"of_{name}", 0))
    code = f"print(json.dumps({{n: len(getattr(self, n).data()) for n in {list(wanted)}}}))"
    assert printed(folder, blocks, connections, code) == wanted


DRAG = """
import runpy, sys
from PyQt5 import Qt
application = Qt.QApplication(["made", "-platform", "offscreen"])
top = runpy.run_path(sys.argv[1])["made"]()
for place in 30, 0, 40:
    top.findChild(Qt.QSlider).setValue(place)
    print(f"{top.cross:.1f} gives {abs(top.design.h21):.1f} and {abs(top.plain.h21):.1f}")
"""


def test_a_slider_at_its_end_leaves_both_kinds_of_design_in_force(folder):
    blocks = [
        block("cross", "variable_qtgui_range", value=0.5, start=0, stop=1, step=0.01),
        block("design", "zcnoma_farey_design", h21="cross"),
        block("plain", "variable", value="zcnoma.design(1, cross, 1)"),
        source("bytes_in", "byte"),
        block("mapper", "zcnoma_mapper", design="plain"),
    ]
    path = saved(folder, blocks, [("bytes_in", 0, "mapper", 0)], "qt_gui")
    said = output_of(sys.executable, "-c", DRAG, compiled("made", folder, path))
    assert [line for line in said.splitlines() if " gives " in line] == [
        "0.3 gives 0.3 and 0.3",
        "0.0 gives 0.3 and 0.3",
        "0.4 gives 0.4 and 0.4",
    ]
    assert "set_cross failed" in said
