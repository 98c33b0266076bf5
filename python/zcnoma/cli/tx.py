# SPDX-License-Identifier: GPL-3.0-or-later
"""Run S1, S2 or both from a testbed file."""

import argparse

from ..streams import readable_size
from ..testbed import stations
from . import options as shared
from .report import FORMAT_VERSION, Report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_testbed(parser, ("s1", "s2"))
    shared.add_files(parser, with_out=False)
    text = "send the files over and over, so that later rounds fill the gaps"
    parser.add_argument("--repeat", action="store_true", help=text)


def run(options: argparse.Namespace) -> Report:
    testbed, names, duration = shared.testbed_nodes(options, ("s1", "s2"))
    send = {user: path for user, path in enumerate([options.send1, options.send2], 1) if path}
    for user, path in send.items():
        if f"s{user}" not in names:
            raise ValueError(f"--send{user} needs node s{user}")
        readable_size(f"--send{user}", path)
    result = stations.transmit(testbed, names, send, options.repeat, duration)
    lines = [f"{name}: {count} packets sent" for name, count in result["packets"].items()]
    if not result["complete"]:
        lines.append("stopped before the end of the files")
    data = {"format_version": FORMAT_VERSION, **result}
    return Report(data, "\n".join(lines), 0 if result["complete"] else 1)
