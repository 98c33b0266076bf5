# SPDX-License-Identifier: GPL-3.0-or-later
"""Run D1, D2 or both from a testbed file, or replay a recording."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from ..testbed import stations
from ..testbed.description import Node
from . import options as shared
from .report import FORMAT_VERSION, Report, file_lines, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, ("d1", "d2"), optional=True)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="where the received files go")
    text = "record the samples as SigMF; with two nodes, NAME_d1 and NAME_d2"
    add("--record", type=Path, metavar="NAME", help=text)
    text = "read one node's samples (default d1) from SigMF, .cf32 or .ci16 instead of its radio"
    add("--replay", type=Path, metavar="FILE", help=text)


def run(options: argparse.Namespace) -> Report:
    if options.replay:
        options.node = options.node or ["d1"]
        if len(options.node) > 1:
            raise ValueError("--replay takes one --node")
    elif options.testbed is None:
        raise ValueError("give a testbed file, or --replay")
    testbed, names, duration = shared.testbed_nodes(options, ("d1", "d2"))
    if options.replay:
        replayed = {names[0]: Node(names[0], "file", path=options.replay)}
        testbed = dataclasses.replace(testbed, nodes=replayed)
    record = dict.fromkeys(names if options.record else [], options.record)
    if len(record) > 1:
        record = {name: path.with_stem(f"{path.stem}_{name}") for name, path in record.items()}
    result = stations.receive(testbed, names, options.out, record, duration)

    rows: list[Any] = [("stream", "SNR dB", "offset Hz", "packets", "lost", "overflows", "")]
    for s, frames in result["frames"].items():
        if not frames:
            result["snr_db"][s] = result["evm"][s] = None
        snr = f"{result['snr_db'][s]:.1f}" if frames else None
        counts = (result[key][s] for key in ("packets", "packets_lost", "overflows", "reason"))
        rows.append((s, snr, round(result["frequency_offset"][s]), *counts))
    whole = all(file["complete"] for file in result["files"].values())
    text = "\n\n".join([table(rows), *file_lines(result["files"])])
    return Report({"format_version": FORMAT_VERSION, **result}, text, 0 if whole else 1)
