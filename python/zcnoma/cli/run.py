# SPDX-License-Identifier: GPL-3.0-or-later
"""Run any nodes of a testbed file in one process, as a radio that sends and receives needs."""

import argparse

from ..streams import NODES
from ..testbed import recordings, stations
from . import nodes, traffic
from . import options as shared
from .report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, NODES)
    nodes.add_sending(parser)
    nodes.add_receiving(parser)


def run(options: argparse.Namespace) -> Report:
    testbed, names, duration = shared.testbed_nodes(options, NODES)
    receivers = [name for name in names if name.startswith("d")]
    if not receivers and (options.out or options.record):
        raise ValueError("--out and --record need node d1 or d2")
    send = traffic.sources(options, names, testbed.nodes.values())
    outputs = traffic.outputs(options, names, send, testbed.nodes.values())
    record = nodes.recordings(options, receivers)
    job = stations.Job(names, duration, send, options.repeat, options.out, record, outputs)
    if names == receivers:
        testbed = recordings.as_recorded(testbed, names)
    return nodes.report(stations.run(testbed, job))
