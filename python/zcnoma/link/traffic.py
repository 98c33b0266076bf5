# SPDX-License-Identifier: GPL-3.0-or-later
"""From what a user has typed to the sources, sinks and logs of the nodes that run."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..settings.traffic import Destinations, Sources
from ..streams import readable_size
from . import endpoints
from .endpoints import Endpoint, Standard


@dataclass(frozen=True)
class Outputs:
    """Where receivers hand on live traffic, and log their frames."""

    sinks: dict[str, Endpoint] = field(default_factory=dict)  #: by stream
    logs: dict[str, Path] = field(default_factory=dict)  #: by node; two may share one
    log_gains: bool = False

    @property
    def uses_stdout(self) -> bool:
        return any(isinstance(to, Standard) for to in self.sinks.values())

    def with_stdout_at(self, descriptor: int) -> "Outputs":
        moved = {
            s: Standard(descriptor) for s, to in self.sinks.items() if isinstance(to, Standard)
        }
        return replace(self, sinks=self.sinks | moved)


def sources(
    typed: Sources,
    names: Collection[str],
    described: dict[int, Endpoint] | None = None,
    repeat: bool = False,
) -> dict[int, Endpoint]:
    """Each user's source. What is typed overrides what a testbed file has described."""
    send = dict(described or {})
    for user, text in (1, typed.send1), (2, typed.send2):
        if text is not None:
            if f"s{user}" not in names:
                raise ValueError(f"--send{user} needs node s{user}")
            send[user] = endpoints.source(f"--send{user}", text)
    for user, source in send.items():
        if isinstance(source, Path) and not endpoints.is_live(source):
            readable_size(f"--send{user}", source)
        elif repeat:
            raise ValueError(f"--repeat is for files, not for {source}")
        elif source == send.get(3 - user):
            raise ValueError(f"--send1 and --send2 cannot both read {source}")
    return send


def outputs(
    typed: Destinations,
    names: Collection[str],
    send: dict[int, Endpoint],
    described: Outputs | None = None,
) -> Outputs:
    """S2's sink is at D2, or at D1 if D2 is not among the nodes."""
    described = described or Outputs()
    sinks, logs = dict(described.sinks), described.logs
    for user, text, node in (
        (1, typed.receive1, "d1"),
        (2, typed.receive2, "d2" if "d2" in names else "d1"),
    ):
        if text is not None:
            if node not in names:
                raise ValueError(f"--receive{user} needs node {node}")
            sinks[f"s{user}_{node}"] = endpoints.sink(f"--receive{user}", text)
    if typed.log:
        logs = {name: Path(typed.log) for name in names if name.startswith("d")}
    if not logs and (typed.log or typed.log_gains):
        raise ValueError("--log needs node d1 or d2, and --log-gains needs --log")
    _check_sinks(sinks, send, set(logs.values()))
    return Outputs(sinks, logs, typed.log_gains or described.log_gains)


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
