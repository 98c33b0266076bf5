# SPDX-License-Identifier: GPL-3.0-or-later
"""Run any nodes of a testbed file in one process, as a radio that sends and receives needs."""

import argparse

from ..streams import NODES
from ..testbed import recordings, stations
from . import nodes
from . import options as shared
from .report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, NODES)
    nodes.add_sending(parser)
    nodes.add_receiving(parser)


def run(options: argparse.Namespace) -> Report:
    testbed, names, duration = shared.testbed_nodes(options, NODES)
    testbed = nodes.with_criterion(options, testbed, names)
    job = nodes.job(options, testbed, names, duration)
    if all(name.startswith("d") for name in names):
        testbed = recordings.as_recorded(testbed, names)
    return nodes.report(stations.run(testbed, job))
