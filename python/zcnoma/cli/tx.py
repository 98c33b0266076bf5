# SPDX-License-Identifier: GPL-3.0-or-later
"""Run S1, S2 or both from a testbed file."""

import argparse

from ..testbed import stations
from . import nodes
from . import options as shared
from .report import Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, ("s1", "s2"))
    nodes.add_sending(parser)


def run(options: argparse.Namespace) -> Report:
    testbed, names, duration = shared.testbed_nodes(options, ("s1", "s2"))
    job = nodes.job(options, testbed, names, duration)
    return nodes.report(stations.run(testbed, job))
