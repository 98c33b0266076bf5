# SPDX-License-Identifier: GPL-3.0-or-later
"""Walks the block definitions: whatever GRC accepts is built, and no variable can end it."""

import math
import re
import time
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma.blocks import grc_runtime
from gnuradio.zcnoma.testbed import hardware
from grc_graph import KINDS, Graph
from harness import ROOT

pytestmark = pytest.mark.timeout(60)

DEFINITIONS = {
    path.name.split(".")[0]: yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc" / "blocks").iterdir())
}
#: Fields whose defaults name something that a flowgraph must supply.
SUPPLIED = {
    "zcnoma_radio_sink": {"frequency": "915e6", "gain": "10"},
    "zcnoma_transmit_guard": {"frequency": "915e6", "gain": "10"},
    "zcnoma_link_log": {"sample_rate": "1e6"},
    "zcnoma_pipe_source": {"path": "-"},
    "zcnoma_pipe_sink": {"path": "-"},
}
TEXTS = ("string", "file_open", "file_save")
ODD = [0, -1, math.nan, math.inf, 1e99, "text", None, [], 0.25]


class StandInRadio:
    """Like a real one, it keeps a gain that it then fails to read back."""

    def __init__(self, nodes, frequency):
        self.nodes, self.frequency, self.gain = nodes, frequency, nodes[0].gain

    def tune(self, frequency):
        self.frequency = frequency

    def set_gain(self, _, gain):
        self.gain = gain

    def verify(self):
        if self.gain > 70:
            raise RuntimeError("the radio stays at 70 dB")


@pytest.fixture(autouse=True)
def no_radio(monkeypatch):
    def opened(self, nodes, transmits, frequency, rate):
        gr.hier_block2.__init__(self, "radio", gr.io_signature(0, 0, 0), gr.io_signature(0, 0, 0))
        self._device = StandInRadio(nodes, frequency)

    monkeypatch.setattr(hardware.Hardware, "__init__", opened)


@pytest.fixture
def warnings(monkeypatch):
    said = []
    log = SimpleNamespace(warn=said.append)
    monkeypatch.setattr(grc_runtime, "gr", SimpleNamespace(logger=lambda _: log))
    return said


@pytest.fixture
def made_with(monkeypatch):
    """The arguments of each block that is built, by its id."""
    calls = {}

    def spy(key, kind):
        build = kind.__init__

        def built(self, *values, **keywords):
            calls[key] = values, keywords
            build(self, *values, **keywords)

        monkeypatch.setattr(kind, "__init__", built)

    for key in DEFINITIONS.keys() - {"zcnoma_transmit_guard"}:
        spy(key, getattr(zcnoma, key.removeprefix("zcnoma_")))
    return calls


def fields_of(key):
    return {f["id"]: f for f in DEFINITIONS[key].get("parameters", ()) if f["id"] != "gui_hint"}


def typed(key):
    """An expression for each field."""
    given = {"design": "zcnoma.design(1, 0.5, 1)"} | SUPPLIED.get(key, {})
    return {
        name: (repr if field["dtype"] in TEXTS else str)(given.get(name, field.get("default", "")))
        for name, field in fields_of(key).items()
    }


def changeable(key):
    callbacks = "".join(DEFINITIONS[key]["templates"].get("callbacks", ()))
    return [name for name in fields_of(key) if re.search(rf"\$\{{{name}\}}", callbacks)]


def kinds_for(key):
    needs_qt = "need_qt_gui" in DEFINITIONS[key]["flags"]
    return [kind for kind in KINDS if "qt" in kind or not needs_qt]


def holding(key, kind, holder):
    """The block, with a variable or a parameter in every field."""
    holders = {f"my_{name}": (holder, {"value": text}) for name, text in typed(key).items()}
    return Graph(kind, it=(key, {name: f"my_{name}" for name in typed(key)}), **holders)


def variable(value):
    return "variable", {"value": str(value)}


@pytest.mark.parametrize("key", DEFINITIONS)
def test_a_variable_or_a_parameter_gives_what_a_typed_value_does(key, made_with):
    Graph(kinds_for(key)[0], it=(key, typed(key))).generated()()
    wanted = repr(made_with.get(key))
    for kind in kinds_for(key):
        for holder in "variable", "parameter":
            script = holding(key, kind, holder).generated()
            made_with.clear()
            assert not isinstance(script().it, list)
            assert repr(made_with.get(key)) == wanted, (kind, holder)


@pytest.mark.parametrize("key", DEFINITIONS)
def test_a_variable_can_hold_each_option(key, made_with):
    for name, field in fields_of(key).items():
        for option in field.get("options", ()) if name != "bind" else ():
            value = repr(option) if field["dtype"] in (*TEXTS, "enum") else option
            graph = Graph(
                kinds_for(key)[0], it=(key, typed(key) | {name: "mine"}), mine=variable(value)
            )
            # Some options need another field to change too.
            if not Graph(kinds_for(key)[0], it=(key, typed(key) | {name: option})).errors():
                graph.generated()()
                values, keywords = made_with[key]
                assert eval(value) in [*values, *keywords.values()], (name, option)


@pytest.mark.parametrize("key", DEFINITIONS)
def test_an_odd_value_is_refused_by_grc_or_is_built(key):
    graph, faults = Graph(kinds_for(key)[0], it=(key, typed(key))), []
    for name, field in fields_of(key).items():
        if field["dtype"] in TEXTS and "options" not in field or name == "bind":
            continue  # Only the machine that runs it can judge a file, a device or an address.
        for text in "0", "-1", "float('nan')", "2**64", "'text'", "", "4, 2":
            # If GRC took a huge count, building it would fill the memory.
            graph.type_in("it", name, "1025" if (name, text) == ("copies", "2**64") else text)
            if graph.errors() or (name, text) == ("frequency", "0"):  # 0 is for Transmit Guard.
                continue
            try:
                graph.generated()()
            except SystemExit:
                assert key == "zcnoma_transmit_guard"
            except Exception as error:
                faults.append(f"{name} = {text}: {error!r}")
        graph.type_in("it", name, typed(key)[name])
    assert faults == []


def in_force(block, monkeypatch):
    """The fields as the block's setters last took them."""
    taken = {}

    def spy(setter, names):
        def called(*values, **keywords):
            setter(*values, **keywords)
            taken.update(zip(names, values, strict=True), **keywords)

        return called

    joint = {"set_gains": ["h11", "h21", "h22"], "set_powers": ["p1", "p2"], "_set": []}
    for name in dir(type(block)):
        if name.startswith("set_") or name == "_set":
            names = joint.get(name, [name.removeprefix("set_")])
            monkeypatch.setattr(block, name, spy(getattr(block, name), names))
    return taken


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("key", [k for k in DEFINITIONS if set(changeable(k)) - {"restart_on"}])
def test_a_callback_takes_what_the_block_would_and_warns_of_the_rest(
    key, kind, warnings, made_with, monkeypatch
):
    script = holding(key, kind, "parameter").generated()
    # A rule reaches the block as its criterion, which test_grc_rules.py checks.
    for name in [name for name in changeable(key) if name != "rule"]:
        top = script()
        taken, good = in_force(top.it, monkeypatch), getattr(top, f"my_{name}")
        refusals = 0
        for value in [*ODD, *fields_of(key)[name].get("options", ()), good]:
            if value == getattr(top, f"my_{name}"):
                continue
            warnings.clear()
            getattr(top, f"set_my_{name}")(value)
            try:
                script(**{f"my_{name}": value})
            except (ValueError, TypeError):
                refusals += 1
                assert len(warnings) == 1 and name in warnings[0], (name, value)
                assert taken.get(name, good) == good
            else:
                assert warnings == [] and taken[name] == value, (name, value)
                good = value
        assert refusals


def downlink(p1, p2, **others):
    fields = {"topology": "downlink", "criterion": "manual", "p1": p1, "p2": p2} | others
    return "zcnoma_farey_design", fields


def test_one_variable_moves_two_fields_together_or_not_at_all(warnings):
    fields = {"criterion": "manual", "p1": "share", "p2": "1 - share", "h11": "gain"}
    top = Graph(
        share=variable(0.25), gain=variable(1), it=("zcnoma_farey_design", fields)
    ).generated()()
    top.set_share(0)  # S2's power of 1 would do by itself.
    top.set_gain(2)
    assert top.it.h11 == 2 and len(warnings) == 1
    assert [10 * top.it.w1[0] ** 2, 10 * top.it.w2[0] ** 2] == pytest.approx([0.25, 0.75])


def test_two_powers_may_come_through_variables_of_their_own():
    holders = {"share": variable(0.05), "near": variable("share"), "far": variable("1 - share")}
    top = Graph(it=downlink("near", "far"), **holders).generated()()
    for share in 0.04, 0.06, 0.03:
        top.set_share(share)
        assert 10 * top.it.w1[0] ** 2 == pytest.approx(share)
        assert 10 * top.it.w2[0] ** 2 == pytest.approx(1 - share)


def test_a_refused_value_takes_effect_once_another_field_allows_it(warnings):
    it = "zcnoma_farey_design", {"criterion": "rule", "noise_power": "noise", "qam1": "4"}
    top = Graph(rule=variable("'maxmin'"), noise=variable(None), it=it).generated()()
    top.set_rule("ber")
    assert top.it.criterion == "maxmin" and len(warnings) == 1
    top.set_noise(0.01)
    assert top.it.criterion == "ber" and len(warnings) == 1


def test_a_radio_goes_back_to_its_last_good_settings(warnings):
    it = "zcnoma_radio_source", {"frequency": "9e8 + step", "gain": "step"}
    top = Graph(step=variable(10), it=it).generated()()
    top.set_step(80)
    assert (top.it._device.frequency, top.it._device.gain) == (9e8 + 10, 10)
    assert "stays at 70 dB" in warnings[0]


def test_samples_flow_with_the_last_good_gain(warnings):
    it = "zcnoma_z_channel", {"h11": "1 / loss.real", "noise_power": "0"}
    top = Graph(loss=variable(2), it=it).generated()()
    probe = blocks.probe_signal_c()
    top.connect(blocks.vector_source_c([1] * 64, True), (top.it, 0))
    top.connect(blocks.null_source(gr.sizeof_gr_complex), (top.it, 1))
    top.connect(top.it, probe)
    top.start()
    try:
        for loss, gain in (4, 0.25), (0, 0.25), (math.nan, 0.25), (8, 0.125):
            top.set_loss(loss)
            beyond = top.it.nitems_written(0) + 200_000
            while probe.nitems_read(0) < beyond:
                time.sleep(0.001)
            assert probe.level() == gain
    finally:
        top.stop()
        top.wait()
    assert len(warnings) == 2 and "division by zero" in warnings[0]
    with pytest.raises(ValueError, match="h11"):
        top.it.set_h11(0)


def test_a_callback_leaves_alone_what_was_set_from_elsewhere():
    top = Graph(cross=variable(0.5), it=("zcnoma_farey_design", {"h21": "cross"})).generated()()
    top.it.set_h11(3)
    top.set_cross(2)
    assert (top.it.h11, top.it.h21) == (3, 2)


def test_a_field_may_call_a_function_with_a_keyword_named_like_a_variable(warnings):
    it = "zcnoma_mapper", {"design": "zcnoma.design(1, h21=h21, h22=1)"}
    top = Graph(h21=variable(0.5), it=it).generated()()
    top.set_h21(0)
    assert len(warnings) == 1 and "h21" in warnings[0]


@pytest.mark.parametrize("kind", KINDS)
def test_each_instance_reads_its_own_design(kind):
    script = Graph(
        kind,
        gain=("parameter", {"value": "1"}),
        design=("zcnoma_farey_design", {"h11": "gain"}),
        margin=variable(1),
        distance=variable("margin * design.d1"),
    ).generated()
    for gain, top in [(gain, script(gain=gain)) for gain in (1, 0.1)]:
        top.set_margin(3)
        assert top.distance == 3 * zcnoma.design(gain, 0.5, 1).d1


@pytest.mark.parametrize("name", ["noise_power", "split", "ber", "average", "z"])
def test_a_variable_that_reads_the_design_may_have_any_name(name):
    design = "zcnoma_farey_design", {"criterion": "ber", "noise_power": "0.1", "qam1": "4"}
    top = Graph(design=design, **{name: variable("design.d1")}).generated()()
    assert getattr(top, name) == top.design.d1


@pytest.mark.parametrize("key", DEFINITIONS)
def test_no_block_has_a_local_name_that_could_overwrite_a_variable(key):
    kind = kinds_for(key)[0]
    script = Graph(kind, it=(key, typed(key))).generated()
    grcs_own = Graph(kind).generated().__init__.__code__.co_varnames
    assert set(script.__init__.__code__.co_varnames) <= {*grcs_own, "it"}


@pytest.mark.parametrize("key", ["zcnoma_ldpc_encoder", "zcnoma_ldpc_decoder"])
def test_copies_follow_a_parameter(key):
    script = Graph(count=("parameter", {"value": "1"}), it=(key, {"copies": "count"})).generated()
    assert len(set(map(id, script(count=3.0).it))) == 3
    assert np.ndim(script().it) == 0


def test_a_radio_that_refuses_a_lower_gain_is_not_set_back_to_the_higher_one():
    asked = []

    def refuse(gain):
        asked.append(gain)
        raise ValueError("the radio does not take it")

    assert grc_runtime._change(SimpleNamespace(set_gain=refuse), {"gain": 10}, {"gain": 60})
    assert set(asked) == {10}
