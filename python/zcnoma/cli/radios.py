# SPDX-License-Identifier: GPL-3.0-or-later
"""List the radios, and the drivers, firmware and USB permissions that are missing."""

import argparse
import signal
from collections import Counter
from dataclasses import asdict
from typing import Any

from .. import progress
from ..testbed import discovery, drivers
from ..testbed.watchdog import signals_go_to
from .report import FORMAT_VERSION, Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(options: argparse.Namespace) -> Report:
    with progress.shown(), signals_go_to(signal.SIG_DFL):
        radios, failures = discovery.discover()
    needs = {kind: drivers.needs(kind) for kind in drivers.KINDS}
    data: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "radios": [asdict(radio) for radio in radios],
        "kinds": [
            {
                "kind": kind.label,
                "plugged_in": len(drivers.plugged(kind)),
                "needs": [asdict(need) | {"ok": not need.fix} for need in own],
            }
            for kind, own in needs.items()
        ],
        "failures": failures,
    }
    fixes = [f"{kind.label}: {need}" for kind, own in needs.items() for need in own if need.fix]
    paragraphs = [_found(radios), _states(needs), "\n".join(fixes), "\n".join(failures)]
    return Report(data, "\n\n".join(filter(None, paragraphs)))


def _found(radios: list[discovery.Radio]) -> str:
    if not radios:
        return "No radio was found."
    lines = ["Paste one after a node's name in a testbed file, such as 'd1: ', and add its gain:"]
    lines += [f"  {radio.line()}  # {radio.label}" for radio in radios]
    for radio, count in Counter(radios).items():
        if count > 1:
            fix = "; change it with rtl_eeprom -s" if "rtlsdr" in radio.device else ""
            lines.append(f"{count} radios share the serial number in {radio.device}{fix}")
    return "\n".join(lines)


def _states(needs: dict[drivers.Kind, list[drivers.Need]]) -> str:
    names = "driver", "firmware", "USB permissions"
    rows: list[list[Any]] = [["kind", "on USB", *names]]
    for kind, own in needs.items():
        states = {need.name: "MISSING" if need.fix else "ok" for need in own}
        rows.append([kind.label, len(drivers.plugged(kind)), *map(states.get, names)])
    return table(rows)
