# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a user's own traffic comes from, and where it goes."""

import os
import re
import socket
from dataclasses import dataclass
from pathlib import Path

# An empty packet ends a pipe. So these stand for an empty datagram, and for the end of datagrams,
# which unlike a pipe's is not handed on to a UDP port.
EMPTY_DATAGRAM = bytes.fromhex("5a4e55019c41e7d2b6083fa5c17e24d9")
END_OF_DATAGRAMS = bytes.fromhex("5a4e55029c41e7d2b6083fa5c17e24d9")


@dataclass(frozen=True)
class Udp:
    host: str
    port: int

    def __str__(self) -> str:
        return f"udp://{self.host}:{self.port}"

    def resolved(self) -> tuple[str, int]:
        try:
            return socket.gethostbyname(self.host), self.port
        except (OSError, UnicodeError):
            raise ValueError(f"cannot use {self}: the host is unknown") from None


@dataclass(frozen=True)
class Standard:
    """Standard input or output."""

    descriptor: int

    def __str__(self) -> str:
        return "-"


Endpoint = Udp | Standard | Path


def _endpoint(name: str, text: str, standard: int) -> Endpoint:
    if text == "-" or (standard, text) == (1, "/dev/stdout"):
        return Standard(standard)
    if text and not re.match(r"udp:|\w+://", text, re.IGNORECASE):
        return Path(os.path.expanduser(text))
    found = re.fullmatch(r"udp://(?:([\w.-]*):)?([0-9]{1,5})", text, re.IGNORECASE)
    if not found or not 0 < int(found[2]) < 65536:
        forms = "a path, -, udp://PORT or udp://HOST:PORT"
        raise ValueError(f"{name} must be {forms}, not {text!r:.60}")
    return Udp(found[1] or "127.0.0.1", int(found[2]))


def source(name: str, text: str) -> Endpoint:
    return _endpoint(name, text, 0)


def sink(name: str, text: str) -> Endpoint:
    return _endpoint(name, text, 1)


def is_live(given: Endpoint) -> bool:
    """Whether a source's data come as they are made, unlike a file's."""
    return not isinstance(given, Path) or given.is_fifo()
