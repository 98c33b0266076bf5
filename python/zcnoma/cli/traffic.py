# SPDX-License-Identifier: GPL-3.0-or-later
"""The report on a user's own traffic, and on the log."""

import argparse
from typing import Any

from ..link.traffic import Outputs
from .report import Report


def claim_stdout(options: argparse.Namespace, outputs: Outputs) -> Outputs:
    """A sink on standard output gets it all to itself; the report then goes to stderr."""
    options.stdout_is_sink = outputs.uses_stdout
    return outputs.with_stdout_at(options.stdout)


def reported(report: Report) -> Report:
    """Adds what the ``sources``, ``sinks`` and ``log_failures`` in its data say."""
    taken, given = (report.data.get(key, {}) for key in ("sources", "sinks"))
    lines = [_source_line(name, counts) for name, counts in taken.items()]
    lines += [_sink_line(stream, counts) for stream, counts in given.items()]
    lines += (failures := report.data.get("log_failures", []))
    failed = any(counts["failure"] for counts in taken.values()) or any(
        counts["complete"] is False for counts in given.values()
    )
    text = "\n\n".join(filter(None, [report.text, "\n".join(lines)]))
    return Report(report.data, text, max(report.status, 1 if failed or failures else 0))


def _source_line(name: str, counts: dict[str, Any]) -> str:
    line = f"{name}: took {counts['bytes']} bytes from {counts['source']}"
    if counts["source"].startswith("udp:"):
        line += f" in {counts['packets']} datagrams; dropped {counts['dropped']} for lack of room"
        line += f" and {counts['oversized']} as too long"
    return "; ".join(filter(None, [line, counts["failure"]]))


def _sink_line(stream: str, counts: dict[str, Any]) -> str:
    state = {None: "", True: "complete, ", False: "INCOMPLETE, "}[counts["complete"]]
    unit = f" in {counts['packets']} datagrams" if counts["complete"] is None else ""
    faults = [f"{counts[key]} packets {key}" for key in ("missing", "dropped") if counts[key]]
    faults += filter(None, [counts["failure"]])
    if counts["complete"] is False and not faults:
        faults = ["no end of input arrived"]
    return "; ".join([f"{stream}: {state}{counts['bytes']} bytes to {counts['to']}{unit}", *faults])
