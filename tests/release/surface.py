# SPDX-License-Identifier: GPL-3.0-or-later
"""Lists the public surface, one fact to a line. At a release, store what this script prints."""

import argparse
import dataclasses
import inspect
import os
import tempfile
from pathlib import Path
from unittest import mock

import pmt
import yaml
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import cli
from gnuradio.zcnoma.testbed import discovery
from harness import ROOT, command_json, source_of
from link_harness import collector, transmitted


def _arguments(name, function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # written in C++
        return
    for position, p in enumerate(parameters):
        place = "keyword" if p.kind == p.KEYWORD_ONLY else position
        yield f"{name} argument {place} {p.name}"
        if p.default is not p.empty:
            yield f"{name} default {p.name}={p.default!r}"


def python():
    inherited = {*dir(gr.sync_block), *dir(gr.hier_block2), *dir(blocks.head)}
    inherited |= {*dir(gr.basic_block), "general_work"}
    for name in zcnoma.__all__:
        thing = getattr(zcnoma, name)
        yield name
        yield from _arguments(name, thing)
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
        for member in set(dir(thing)) - inherited if isinstance(thing, type) else ():
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isfunction(method := getattr(thing, member)):
                    yield from _arguments(f"{name}.{member}", method)


def flags():
    for name, module in cli.COMMANDS.items():
        parser = argparse.ArgumentParser(add_help=False)
        module.add_arguments(parser)
        yield name
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                yield f"{name} {flag}"
                yield from (f"{name} {flag} {choice}" for choice in action.choices or ())


def _keys(prefix, value):
    if isinstance(value, list) and value:
        yield from _keys(prefix, value[0])
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield f"{prefix}.{key}"
            yield from _keys(f"{prefix}.{key}", inner)


def json():
    with tempfile.TemporaryDirectory() as name:
        testbed = Path(name, "testbed.yml")
        testbed.write_text("feedback: none\ns2: {radio: file, path: s2}")
        recording = ROOT / "tests" / "stored" / "frame_v1.sigmf-meta"
        quick = "--snr", 20, "--workers", 1
        tuned = "--frequency", "915MHz", "--gain", 50, "--emulate"
        for words in (
            ["design", "--snr", 20],
            ["loopback", "--symbols", 100, "--snr", 20],
            ["ber", "--schemes", "tdma", *quick],
            ["ber", "--h21", 1, "--qam", 4, "--split", 0.1, 0.2, *quick],
            ["rates", "--qam", 4, *quick],
            ["rates", "--qam", 4, "--fading", "rayleigh", "--max-trials", 1000, *quick],
            ["check", ROOT / "examples" / "b210.yml", *tuned, "--out", Path(name, "gains.csv")],
            ["link", "--frames", 2],
            ["sweep", "--schemes", "noma", "--snr", 30, "--seeds", 1, "--frames", 2],
            ["tx", testbed, "--duration", 0.02],
            ["rx", "--replay", recording, "--out", name],
            ["doctor"],
        ):
            yield from _keys(words[0], command_json(*words))
    # A search for radios would probe the network, so a stand-in finds one.
    found = [discovery.Radio("B210", "uhd", "serial=1")], []
    with mock.patch.object(discovery, "discover", return_value=found):
        yield from _keys("radios", cli.radios.run(argparse.Namespace()).data)


def grc():
    for path in (ROOT / "grc" / "blocks").iterdir():
        block = yaml.safe_load(path.read_text())
        name = block["id"]
        yield name
        for field in block.get("parameters", ()):
            yield f"{name} field {field['id']} default {field.get('default')}"
            yield from (f"{name} field {field['id']} option {o}" for o in field.get("options", ()))
        for side in "inputs", "outputs":
            for index, port in enumerate(block.get(side, ())):
                key = port["id"] if port["domain"] == "message" else f"{index} {port['dtype']}"
                yield f"{name} {side} {key}"


def messages():
    design = zcnoma.farey_design(1, 1, 1)
    made_with = {
        "farey_design": (1, 1, 1),
        "z_channel": (1, 1, 1),
        "mapper": (design, 1),
        "joint_demapper": (design,),
        "demapper": (design,),
        "soft_joint_demapper": (design, 1),
        "soft_demapper": (design, 1),
        "joint_decoder": (design, 1, 200, 400),
        "emulated_air": (1, 1, 1),
        "link_log": (Path(tempfile.gettempdir(), f"never-written-{os.getpid()}.csv"),),
        "pipe_source": ("-",),
        "link_dashboard": (),
        "pipe_sink": ("-",),
        "transmitter": (1,),
        "feedback_sink": (1,),
        "feedback_source": (1,),
    }
    plain = "d1_receiver d2_receiver link_design packet_source file_saver link_monitor"
    for name, given in (dict.fromkeys([*plain.split(), "feedback_delay"], ()) | made_with).items():
        block = getattr(zcnoma, name)(*given)
        for side in "in", "out":
            ports = pmt.to_python(getattr(block, f"message_ports_{side}")())
            yield from (f"{name} port {side} {port}" for port in ports if port != "system")

    samples, sender_status = transmitted(2, [b"x"], 2)
    yield from _keys("transmitter.status", sender_status)
    for name in "d2_receiver", "link_design", "file_saver":
        yield from _keys(f"{name}.status", getattr(zcnoma, name)().status())
    top, receiver = gr.top_block(), zcnoma.d2_receiver()
    top.connect(source_of(samples), receiver)
    kept = {port: collector(top, receiver, port) for port in ("s2", "symbols")}
    top.run()
    for port, found in kept.items():
        yield from _keys(f"d2_receiver.{port}", pmt.to_python(pmt.car(found()[0])))


PARTS = {part.__name__: part for part in (python, flags, json, grc, messages)}

if __name__ == "__main__":
    for title, part in PARTS.items():
        print(*(f"{title}: {fact}" for fact in sorted(set(part()))), sep="\n")
