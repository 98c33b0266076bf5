# SPDX-License-Identifier: GPL-3.0-or-later
"""What the users send, and where it goes."""

from dataclasses import dataclass

from .. import notation
from .declaration import SWITCH, Settings, number, path, setting

DURATION = number(notation.seconds, 1e-3, 1e8, "SECONDS")

_SOURCE = "sends: a file, a named pipe, - for stdin, or udp://[HOST:]PORT"
_SINK = "pipe or datagrams: a named pipe, a new file, -, or udp://[HOST:]PORT"


@dataclass(frozen=True, kw_only=True)
class Sources(Settings):
    send1: str | None = setting(None, path("SOURCE"), f"what S1 {_SOURCE}")
    send2: str | None = setting(None, path("SOURCE"), f"what S2 {_SOURCE}")


@dataclass(frozen=True, kw_only=True)
class Destinations(Settings):
    out: str | None = setting(None, path("DIR"), "where the received files go")
    receive1: str | None = setting(None, path("SINK"), f"for S1's {_SINK}")
    receive2: str | None = setting(None, path("SINK"), f"for S2's {_SINK}")
    log: str | None = setting(None, path("FILE"), "write a CSV record for each frame and stream")
    log_gains: bool = setting(False, SWITCH, "add the subcarriers' gains to the log")


@dataclass(frozen=True, kw_only=True)
class Traffic(Destinations, Sources):
    """Of an emulated run."""

    duration: float | None = setting(
        None,
        DURATION,
        "of signal after lock, with pipes or UDP (default: until the input ends, or Ctrl-C)",
    )
    processes: bool = setting(
        False,
        SWITCH,
        "send the files between separate tx and rx processes, over sockets on 127.0.0.1",
    )
