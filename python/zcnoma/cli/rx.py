# SPDX-License-Identifier: GPL-3.0-or-later
"""Run D1, D2 or both from a testbed file, or replay a recording."""

import argparse
from pathlib import Path
from typing import Any

from ..testbed import recordings, stations
from . import options as shared
from .report import FORMAT_VERSION, Report, file_lines, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, ("d1", "d2"), optional=True)
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="where the received files go")
    text = "record the samples as SigMF; with two nodes, NAME_d1 and NAME_d2"
    add("--record", type=Path, metavar="NAME", help=text)
    text = "play SigMF, or raw .cf32, .ci16, .cs8 or .cu8, to the node that recorded it, or to d1"
    add("--replay", type=Path, metavar="FILE", help=text)
    text = "the link's samples a second, where the replayed recording has more"
    add("--sample-rate", type=float, metavar="RATE", help=text)
    text = "the samples a second of the replayed file, which a raw file does not tell"
    add("--recording-rate", type=float, metavar="RATE", help=text)


def run(options: argparse.Namespace) -> Report:
    if options.replay:
        asked, *others = options.node or [None]
        if others:
            raise ValueError("--replay takes one --node")
        options.node = ["d1"]  # The testbed file need not have the node.
    elif options.testbed is None:
        raise ValueError("give a testbed file, or --replay")
    elif (options.sample_rate, options.recording_rate) != (None, None):
        raise ValueError("--sample-rate and --recording-rate go with --replay")
    testbed, names, duration = shared.testbed_nodes(options, ("d1", "d2"))
    if options.replay:
        given, rates = options.testbed and testbed, (options.sample_rate, options.recording_rate)
        testbed = recordings.replay(given, options.replay, asked, *rates)
        names = list(testbed.nodes)
    else:
        testbed = recordings.as_recorded(testbed, names)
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
