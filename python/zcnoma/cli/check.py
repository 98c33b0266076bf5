# SPDX-License-Identifier: GPL-3.0-or-later
"""Bring a testbed's radios up: sound each link in turn, and say what to change."""

import argparse
import itertools
import os
import platform
import shlex
import tempfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import arguments, notation
from ..bringup.checklist import Checkup, check
from ..bringup.emulated_rig import EmulatedRig
from ..settings.run import RunSettings
from ..streams import NODES, refuse_existing
from ..testbed.description import MOST_PPM, Testbed
from . import options as shared
from .flags import add_flags, typed_values
from .parser import typed
from .report import FORMAT_VERSION, INTERRUPTED, Report, table, version

_EMULATED = "h11", "h21", "h22", "h12", "snr", "multipath", "tone", "burst", "compression", "seed"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("testbed", type=Path, help="a YAML file")
    text = "the nodes on this host (default: all in the file)"
    add("--node", nargs="+", choices=NODES, help=text)
    shared.add_tuning(parser, sends=True)
    text = "for each transmitter on another host, which you check meanwhile (default 60)"
    add("--wait", type=shared.seconds, default=60.0, metavar="SECONDS", help=text)
    text = "where the gains go, as a trace (default: a new file here, named after the testbed)"
    add("--out", type=Path, metavar="FILE", help=text)
    add("--emulate", action="store_true", help="try the file on emulated radios, with no hardware")
    group = parser.add_argument_group("the emulated bench")
    add_flags(group, RunSettings, leave_out=set(RunSettings.declared()) - set(_EMULATED))
    text = "the oscillators' true errors (default: as the file says)"
    names = tuple(name.upper() for name in NODES)
    group.add_argument("--ppm", type=typed(notation.ppm), nargs=4, metavar=names, help=text)


def run(options: argparse.Namespace) -> Report:
    testbed = shared.loaded_testbed(options)
    names = [name for name in NODES if name in testbed.together(options.node or testbed.nodes)]
    if absent := [name for name in names or NODES if name not in testbed.nodes]:
        raise ValueError(f"{options.testbed} has no section {' or '.join(absent)}")
    given = {k: v for k, v in typed_values(options, RunSettings).items() if k in _EMULATED}
    if (given or options.ppm) and not options.emulate:
        raise ValueError(f"--{next(iter(given), 'ppm')} goes with --emulate")
    for error in options.ppm or ():
        arguments.real("--ppm", error, -MOST_PPM, MOST_PPM)
    wait, path = arguments.real("--wait", options.wait, 0, 1e6), _trace_path(options)
    rig = EmulatedRig(testbed, given, options.ppm) if options.emulate else None
    checkup = check(testbed, names, wait, rig)
    if checkup.channel:
        checkup.channel.save(path)
    data = _data(testbed, names, checkup, path, options.emulate)
    status = INTERRUPTED if checkup.interrupted else int(checkup.has_faults)
    return Report(data, _text(data, testbed), status)


def _trace_path(options: argparse.Namespace) -> Path:
    """It is tried before anything is sent, so that no measurement is lost."""
    stem = options.testbed.stem + ("_emulated" if options.emulate else "_gains")
    numbered = (Path(f"{stem}{f'_{n}' if n > 1 else ''}.csv") for n in itertools.count(1))
    path = options.out or next(path for path in numbered if not os.path.lexists(path))
    refuse_existing(path)
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise ValueError(f"cannot write {path}: {error.strerror}; choose another --out") from None
    return path


def _data(
    testbed: Testbed, names: list[str], checkup: Checkup, path: Path, emulated: bool
) -> dict[str, Any]:
    measured, channel = checkup.measured, checkup.channel
    keys = "radio", "device", "channel", "gain", "ppm", "lo_offset"
    return {
        "format_version": FORMAT_VERSION,
        "ok": not (checkup.has_faults or checkup.interrupted),
        "emulated": emulated,
        "system": f"{version()}, {platform.platform()}, {os.cpu_count()} cores",
        "frequency": testbed.frequency,
        "sample_rate": testbed.sample_rate,
        "nodes": {n: {key: getattr(testbed.nodes[n], key) for key in keys} for n in names},
        "noise": {name: asdict(floor) for name, floor in measured.floors.items()},
        "links": {
            "_".join(ends): {k: v for k, v in asdict(link).items() if k != "history"}
            for ends, link in measured.links.items()
        },
        "findings": [asdict(finding) for finding in checkup.findings],
        "forecast": checkup.forecast and asdict(checkup.forecast),
        "trace": channel and {"path": str(path), "snr_db": channel.snr_db},
    }


def _text(data: dict[str, Any], testbed: Testbed) -> str:
    def shown(value: float | None, layout: str = ".1f") -> str | None:
        return None if value is None else format(value, layout)

    nodes: list[list[Any]] = [["node", "radio", "device", "gain dB", "noise dBFS"]]
    for name, node in data["nodes"].items():
        floor = data["noise"].get(name, {}).get("level_dbfs")
        nodes.append([name, node["radio"], node["device"], shown(node["gain"], "g"), shown(floor)])
    links: list[list[Any]] = [["link", "gain dB", "SNR dB", "offset Hz", "level dBFS", "clipped"]]
    links[0] += ["overflows", "underruns", ""]
    for name, link in data["links"].items():
        levels = shown(link["gain_db"]), shown(link["snr_db"]), shown(link["offset_hertz"], "+.0f")
        more = shown(link["level_dbfs"]), shown(link["clipped"], ".2%")
        links.append([name, *levels, *more, link["overflows"], link["underruns"], link["reason"]])
    findings = [
        f"{'FAULT' if each['fault'] else 'hint':7}{each['found']}\n{'':7}fix: {each['fix']}"
        for each in data["findings"]
    ]
    title = data["system"] + ("\nThe radios are EMULATED." if data["emulated"] else "")
    steps = {"file": "the file", "feedback": "the feedback's ports", "radio": "the drivers"}
    troubled = {each["topic"] for each in data["findings"]}
    tried = (
        ["file"] if data["emulated"] else [s for s in steps if s != "feedback" or testbed.feedback]
    )
    passed = [f"{'ok':7}{steps[topic]}" for topic in tried if topic not in troubled]
    paragraphs = [title, "\n".join(passed), table(nodes), table(links) if data["links"] else ""]
    verdict = "No fault was found." if data["ok"] else "The check is not complete."
    paragraphs += ["\n".join(findings) or verdict, *_outlook(data, testbed)]
    return "\n\n".join(filter(None, paragraphs))


def _outlook(data: dict[str, Any], testbed: Testbed) -> list[str]:
    if not (trace := data["trace"]):
        return []
    if not (expected := data["forecast"]):
        return [f"The gains are in {trace['path']}. A forecast needs all links in one check."]
    words = ["zcnoma", "sweep", "--trace", trace["path"], "--snr"]
    words += [f"{trace['snr_db'] + step:.1f}" for step in (-10, -5, 0)]
    words += ["--qam", "auto", "--clock", testbed.clock, "--topology", testbed.topology]
    words += ["--sample-rate", f"{testbed.sample_rate:.10g}"]
    rates = ", ".join(f"{name} {bits / 1e3:.0f}" for name, bits in expected["throughput"].items())
    return [
        f"The gains are in {trace['path']}, for --snr {trace['snr_db']:g}. Try:\n"
        f"  {shlex.join(words)}",
        f"Expect, at these SNRs and in kbit/s: {rates}",
    ]
