# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags and the report for a user's own traffic, and for the log."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..link import endpoints
from ..link.endpoints import Endpoint, Standard
from ..link.wiring import Outputs
from ..streams import readable_size
from ..testbed.description import Node
from .options import Flags
from .report import Report


def add_sources(parser: Flags) -> None:
    for user in 1, 2:
        text = f"what S{user} sends: a file, a named pipe, - for stdin, or udp://[HOST:]PORT"
        parser.add_argument(f"--send{user}", metavar="SOURCE", help=text)


def add_outputs(parser: Flags) -> None:
    add = parser.add_argument
    add("--out", type=Path, metavar="DIR", help="where the received files go")
    for user in 1, 2:
        text = f"for S{user}'s pipe or datagrams: a named pipe, a new file, -, or udp://[HOST:]PORT"
        add(f"--receive{user}", metavar="SINK", help=text)
    add("--log", type=Path, metavar="FILE", help="write a CSV record for each frame and stream")
    add("--log-gains", action="store_true", help="add the subcarriers' gains to the log")


def sources(
    options: argparse.Namespace, names: Collection[str], described: Collection[Node] = ()
) -> dict[int, Endpoint]:
    """Each user's source. A flag overrides the testbed file."""
    send = {int(n.name[1]): n.send for n in described if n.name in names and n.send}
    for user in 1, 2:
        if (text := getattr(options, f"send{user}")) is not None:
            if f"s{user}" not in names:
                raise ValueError(f"--send{user} needs node s{user}")
            send[user] = endpoints.source(f"--send{user}", text)
    for user, source in send.items():
        if isinstance(source, Path) and not endpoints.is_live(source):
            readable_size(f"--send{user}", source)
        elif getattr(options, "repeat", False):
            raise ValueError(f"--repeat is for files, not for {source}")
        elif source == send.get(3 - user):
            raise ValueError(f"--send1 and --send2 cannot both read {source}")
    return send


def outputs(
    options: argparse.Namespace,
    names: Collection[str],
    send: dict[int, Endpoint],
    described: Collection[Node] = (),
) -> Outputs:
    """S2's sink is at D2, or at D1 if D2 is not among the nodes. Flags override the file."""
    here = [node for node in described if node.name in names]
    given = {f"s{u}_{n.name}": to for n in here for u, to in [(1, n.receive1), (2, n.receive2)]}
    sinks = {stream: to for stream, to in given.items() if to}
    for user, node in (1, "d1"), (2, "d2" if "d2" in names else "d1"):
        if (text := getattr(options, f"receive{user}")) is not None:
            if node not in names:
                raise ValueError(f"--receive{user} needs node {node}")
            sinks[f"s{user}_{node}"] = endpoints.sink(f"--receive{user}", text)
    logs = {node.name: node.log for node in here if node.log}
    if options.log:
        logs = {name: options.log for name in names if name.startswith("d")}
    if not logs and (options.log or options.log_gains):
        raise ValueError("--log needs node d1 or d2, and --log-gains needs --log")
    _check_sinks(sinks, send, set(logs.values()))
    for stream, to in sinks.items():
        if isinstance(to, Standard):
            sinks[stream], options.stdout_is_sink = Standard(options.stdout), True
    return Outputs(sinks, logs, options.log_gains or any(node.log_gains for node in here))


def _check_sinks(sinks: dict[str, Endpoint], send: dict[int, Endpoint], logs: set[Path]) -> None:
    taken: list[Endpoint] = [*logs, *send.values()]
    for stream, to in sinks.items():
        user = int(stream[1])
        if user in send and not endpoints.is_live(send[user]):
            hint = f"use --out, or --send{user} - < FILE"
            raise ValueError(f"--receive{user} is for a pipe or datagrams; for a file, {hint}")
        if to in taken:
            raise ValueError(f"--receive{user}: {to} has another use already")
        if not isinstance(to, endpoints.Udp):  # datagrams stay whole, so they may share a port
            taken.append(to)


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
