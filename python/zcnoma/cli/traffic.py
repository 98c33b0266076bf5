# SPDX-License-Identifier: GPL-3.0-or-later
"""The report on a user's own traffic, and on the log."""

import argparse
from collections.abc import Iterator
from typing import Any

from ..link.traffic import Outputs
from .report import Report


def claim_stdout(options: argparse.Namespace, outputs: Outputs) -> Outputs:
    """A sink on standard output gets it all to itself; the report then goes to stderr."""
    options.stdout_is_sink = outputs.uses_stdout
    return outputs.with_stdout_at(options.stdout)


def reported(report: Report) -> Report:
    """Adds the sources and sinks. If data are missing, the last line and the status say so."""
    data = report.data
    lines = [_source_line(name, counts) for name, counts in data.get("sources", {}).items()]
    lines += [_sink_line(stream, counts) for stream, counts in data.get("sinks", {}).items()]
    faults = [*data.get("failures", []), *data.get("log_failures", []), *_losses(data)]
    faults = list(dict.fromkeys(faults))  # A node's process may have named a loss already.
    verdict = f"NOT SAFE: {'; '.join(faults)}" if faults else ""
    text = "\n\n".join(filter(None, [report.text, "\n".join(lines), verdict]))
    return Report(data | {"failures": faults}, text, max(report.status, 1 if faults else 0))


def _losses(data: dict[str, Any]) -> Iterator[str]:
    for name, counts in data.get("sources", {}).items():
        if refused := counts["dropped"] + counts["oversized"]:
            yield f"{name}: {refused} datagrams were dropped"
        if counts["failure"]:
            yield f"{name}: cannot read {counts['source']}: {counts['failure']}"
    for stream, counts in data.get("sinks", {}).items():
        is_udp = counts["complete"] is None
        missing = data["packets_lost"][stream] if is_udp else counts["missing"]
        if faults := _sink_faults(counts | {"missing": missing}):
            yield f"{stream}: {', and '.join(faults)}"
    for stream, file in data.get("files", {}).items():
        if not file["path"]:
            yield f"{stream}: no file arrived"
        elif not file["complete"] and (missing := file["size"] - file["received"]):
            yield f"{stream}: {missing} of {file['size']} bytes are missing"
        elif not file["complete"]:
            yield f"{stream}: the data are only in {file['path']}"


def _sink_faults(counts: dict[str, Any]) -> list[str]:
    faults = [f"{counts[key]} packets are {key}" for key in ("missing", "dropped") if counts[key]]
    if counts["failure"]:
        faults.append(f"{counts['to']} failed: {counts['failure']}")
    return faults or (["no end of input arrived"] if counts["complete"] is False else [])


def _source_line(name: str, counts: dict[str, Any]) -> str:
    line = f"{name}: took {counts['bytes']} bytes from {counts['source']}"
    if counts["source"].startswith("udp:"):
        line += f" in {counts['packets']} datagrams; dropped {counts['dropped']} for lack of room"
        line += f" and {counts['oversized']} as too long"
    return line


def _sink_line(stream: str, counts: dict[str, Any]) -> str:
    state = {None: "", True: "complete, ", False: "INCOMPLETE, "}[counts["complete"]]
    unit = f" in {counts['packets']} datagrams" if counts["complete"] is None else ""
    return f"{stream}: {state}{counts['bytes']} bytes to {counts['to']}{unit}"
