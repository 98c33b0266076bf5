# SPDX-License-Identifier: GPL-3.0-or-later
"""Run D1, D2 or both from a testbed file, or replay a recording."""

import argparse
from pathlib import Path

from ..testbed import recordings, stations
from . import nodes
from . import options as shared
from .report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, ("d1", "d2"), optional=True)
    nodes.add_receiving(parser)
    add = parser.add_argument
    text = (
        "play a recording to the node that made it, or to d1: SigMF, WAV of I and Q, File Meta "
        "Sink's, gqrx's .raw, or raw .cf32, .ci16, .cs8 or .cu8"
    )
    add("--replay", type=Path, metavar="FILE", help=text)
    text = "the link's samples a second, where the replayed recording has more"
    add("--sample-rate", type=shared.sample_rate, metavar="RATE", help=text)
    text = "the samples a second of the replayed file, if it states none or a wrong one"
    add("--recording-rate", type=shared.sample_rate, metavar="RATE", help=text)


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
    testbed = nodes.with_criterion(options, testbed, names)
    job = nodes.job(options, testbed, names, duration)
    return nodes.report(stations.run(testbed, job))
