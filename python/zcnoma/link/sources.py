# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets from other programs. Each status of the transmitter fetches what has come since."""

import os
import select
import socket
import struct
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from . import endpoints
from .endpoints import EMPTY_DATAGRAM, END_OF_DATAGRAMS, Endpoint, Standard, Udp
from .files import FRAMES_AHEAD, Feed, FeedBlock
from .pace import Backlog

#: In bytes; every mode of the transmitter takes that.
LONGEST_DATAGRAM = 2048
#: Datagrams in the transmitter's queue. That holds a video's key frame; more would only add delay.
_MOST_QUEUED = 256
_SOCKET_BUFFER = 4 << 20  # bytes; the system may grant fewer
_SO_MEMINFO = 55  # Linux: nine counters of a socket, of which the last is its drops


@dataclass
class Intake:
    """What a source has taken in. Only datagrams are ever dropped."""

    source: str
    packets: int = 0
    bytes: int = 0
    dropped: int = 0  #: because they came faster than the link sends
    oversized: int = 0
    failure: str = ""


class LiveFeed(Feed):
    def __init__(self, source: Endpoint) -> None:
        super().__init__()
        self.intake, self._ended = Intake(str(source)), False

    @property
    def total(self) -> float:
        return self.posted if self._ended else max(self.limit, self.posted)

    @property
    def exhausted(self) -> bool:
        return self._ended

    def due(self, backlog: Backlog, behind: bool = False) -> Iterator[bytes]:
        self.pace.update(backlog, behind)
        if self.posted < self.total:
            yield from self._fetch()

    def _fetch(self) -> Iterator[bytes]:
        raise NotImplementedError

    def _counted(self, packet: bytes) -> bytes:
        self.intake.packets += 1
        self.intake.bytes += len(packet)
        return self._posted(packet)

    def _posted(self, packet: bytes) -> bytes:
        self.pace.count_one()
        self.posted += 1
        return packet


class UdpFeed(LiveFeed):
    """One packet for each datagram."""

    def __init__(self, source: Udp) -> None:
        super().__init__(source)
        address, self._overflows, self._stopping = source.resolved(), 0, False
        self.marks_its_end = True  #: which a pipe or a file at the far end needs
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _SOCKET_BUFFER)
        self._socket.setblocking(False)
        try:
            self._socket.bind(address)
        except OSError as error:
            self._socket.close()
            raise ValueError(f"cannot listen on {source}: {error.strerror}") from None

    def stop(self) -> None:
        self._stopping = True

    def _fetch(self) -> Iterator[bytes]:
        is_last = self._stopping
        yield from self._datagrams()
        if is_last and self.marks_its_end:
            yield self._posted(END_OF_DATAGRAMS)
        self._ended = is_last

    def _datagrams(self) -> Iterator[bytes]:
        if sys.platform == "linux":
            counters = self._socket.getsockopt(socket.SOL_SOCKET, _SO_MEMINFO, 36)
            overflows = struct.unpack("9I", counters)[-1]
            self.intake.dropped += (overflows - self._overflows) % 2**32
            self._overflows = overflows
        for _ in range(16 * _MOST_QUEUED):  # a flood must not keep the block from stopping
            try:
                datagram = self._socket.recv(LONGEST_DATAGRAM + 1)
            except BlockingIOError:
                return
            if len(datagram) > LONGEST_DATAGRAM:
                self.intake.oversized += 1
            elif self.pace.waiting >= _MOST_QUEUED:
                self.intake.dropped += 1
            else:
                yield self._counted(datagram) or EMPTY_DATAGRAM


class PipeFeed(LiveFeed):
    """Reads no faster than the transmitter sends. An empty packet marks the end of the input."""

    def __init__(self, source: Standard | Path) -> None:
        super().__init__(source)
        try:
            if isinstance(source, Standard):
                self._file = FileIO(os.dup(source.descriptor))
            else:  # without waiting for a writer
                self._file = FileIO(os.open(source, os.O_RDONLY | os.O_NONBLOCK))
        except OSError as error:
            raise ValueError(f"cannot read {source}: {error.strerror}") from None

    def _fetch(self) -> Iterator[bytes]:
        size, per_frame = self._packet_size()
        while not self._ended and self.pace.waiting < FRAMES_AHEAD * per_frame:
            try:
                data = self._file.read(size) if select.select([self._file], [], [], 0)[0] else None
            except OSError as error:
                self.intake.failure, self._ended = error.strerror or "unreadable", True
                return
            if data is None:
                return
            yield self._counted(data)
            if not data:
                self._ended = True


class pipe_source(FeedBlock):
    """Feeds a transmitter from another program: its ``status`` in, ``packets`` out.

    ``path`` is a named pipe, a file, or "-" for standard input. It is read no faster than the
    transmitter sends, so nothing is dropped. An empty packet marks the end, for `pipe_sink`.
    """

    def __init__(self, path: str | Path) -> None:
        source = endpoints.source("path", str(path))
        if isinstance(source, Udp):
            raise ValueError("path must be a pipe or a file; use Socket PDU for UDP")
        super().__init__(PipeFeed(source))


def feed_for(source: Endpoint | None, repeat: bool = False) -> Feed:
    """Without a source, random packets."""
    if isinstance(source, Udp):
        return UdpFeed(source)
    if isinstance(source, Standard) or (source and source.is_fifo()):
        return PipeFeed(source)
    return Feed(source, repeat)
