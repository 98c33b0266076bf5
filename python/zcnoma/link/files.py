# SPDX-License-Identifier: GPL-3.0-or-later
"""Files in packets.

Each packet starts with the format version (1 byte), the file's CRC-32 (4), its size (5) and the
offset of the data that follows (5), all big-endian. So any packet can be the first to arrive.
"""

import os
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..streams import readable_size, refuse_existing
from .pace import Backlog, Pace

_VERSION, _IDENTITY, _HEADER = 1, 10, 15
_FILLER = b"\0"  # in place of the version: a random packet
_LARGEST_FILE = 2**40 - 1

#: Packets are about this long, so that one bit error costs a part of a frame only.
_PACKET = 1100
FRAMES_AHEAD = 16


def _checksum(file: BinaryIO) -> bytes:
    file.seek(0)
    value = 0
    while piece := file.read(1 << 20):
        value = zlib.crc32(piece, value)
    return value.to_bytes(4, "big")


def packet_size(frame_bytes: int, adaptive: bool = False) -> tuple[int, int]:
    """The size of the packets that fill a frame evenly, and their number."""
    count = -(-frame_bytes // _PACKET)
    return (_PACKET if adaptive else frame_bytes // count) - _native.PACKET_OVERHEAD, count


def packets_in_file(file_size: int, packet: int) -> int:
    """For packets of that many bytes. An empty file takes one."""
    return max(1, -(-file_size // (packet - _HEADER)))


class Feed:
    """The packets of a file, or random ones, handed out as fast as a transmitter sends them."""

    def __init__(self, path: str | Path | None = None, repeat: bool = False) -> None:
        self._path, self._repeat = Path(path) if path else None, repeat
        self._random = np.random.default_rng(0)
        if self._path:
            self._size = readable_size("path", self._path)
            arguments.integer(f"the size of {self._path}", self._size, 0, _LARGEST_FILE)
            with self._path.open("rb") as file:
                self._identity = bytes([_VERSION]) + _checksum(file) + self._size.to_bytes(5, "big")
        self.pace = Pace()
        self.limit: float = np.inf  #: on the packets to hand out
        self.posted = 0
        self._offset: int | None = 0  # in the file; None once it is through

    @property
    def sent(self) -> int:
        """By the transmitter."""
        return self.pace.last.sent

    @property
    def total(self) -> float:
        """The packets that there are to send."""
        if self._path is None or self._repeat:
            return max(self.limit, self.posted)
        if self._offset is None:
            return self.posted
        left = packets_in_file(self._size - self._offset, self._packet_size()[0])
        return min(self.limit, self.posted + left)

    @property
    def finished(self) -> bool:
        return self.pace.is_empty and self.posted >= self.total

    def due(self, backlog: Backlog) -> Iterator[bytes]:
        """What tops up the queue of a transmitter with this status."""
        if self.pace.update(backlog):
            self._offset = 0  # some of the file went with a transmitter or receiver that is no more
        size, per_frame = self._packet_size()
        wanted = FRAMES_AHEAD * per_frame
        while self.pace.waiting < wanted and self.posted < self.total:
            yield self._next_packet(size)
            self.posted += 1
            self.pace.count_one()

    def packet(self, offset: int, size: int) -> bytes:
        if self._path is None:
            return _FILLER + self._random.bytes(size - 1)
        try:
            with self._path.open("rb") as file:
                file.seek(offset)
                return self._identity + offset.to_bytes(5, "big") + file.read(size - _HEADER)
        except OSError as error:
            raise ValueError(str(error)) from None

    def _packet_size(self) -> tuple[int, int]:
        return packet_size(self.pace.last.frame_bytes, self.pace.last.adaptive)

    def _next_packet(self, size: int) -> bytes:
        offset = self._offset or 0
        packet, end = self.packet(offset, size), offset + size - _HEADER
        self._offset = end if self._path and end < self._size else None
        return packet


class FeedBlock(PythonBlock):
    """A `Feed` between a transmitter's ``status`` and its ``packets``."""

    def __init__(self, feed: Feed) -> None:
        super().__init__("zcnoma_packet_source")
        self._feed = feed
        self._listen("status", self._on_status)
        self._post_packet = self._outlet("packets")

    def _on_status(self, status: Any) -> None:
        for packet in self._feed.due(Backlog.of(status)):
            self._post_packet(_native.make_pdu(packet))


class packet_source(FeedBlock):
    """Feeds a transmitter as fast as it sends: its ``status`` in, ``packets`` out.

    Args:
        path: the file to send, for `file_saver`. Without one, random packets without end.
        repeat: whether to send the file over and over, so that later rounds fill the gaps.
    """

    def __init__(self, path: str | Path | None = None, repeat: bool = False) -> None:
        super().__init__(Feed(path, repeat))


@dataclass(frozen=True)
class FileStatus:
    complete: bool
    size: int | None  #: None before the first packet
    received: int  #: bytes
    path: str | None


class FileAssembly:
    """The work of `file_saver`."""

    def __init__(self, path: str | Path | None = None, resume: bool = False) -> None:
        self._path, self._partial = Path(path or ""), Path(f"{path}.partial")
        self._resume = arguments.flag("resume", resume)
        if path and not resume:
            refuse_existing(self._path)
            refuse_existing(self._partial)
        if not self._path.parent.is_dir():
            raise ValueError(f"path: the folder {self._path.parent} does not exist")
        self._identity: bytes | None = None
        self._edges: list[int] = []  # where the received ranges start and end, in turn
        self._complete = False

    def status(self) -> FileStatus:
        size = int.from_bytes(self._identity[5:], "big") if self._identity else None
        edges = list(self._edges)
        received = sum(edges[1::2]) - sum(edges[::2])
        path = self._path if self._complete else self._partial if self._identity else None
        return FileStatus(self._complete, size, received, str(path) if path else None)

    def add(self, packet: bytes) -> None:
        """Raises ValueError for a packet that cannot be used or kept."""
        if self._complete or packet.startswith(_FILLER):
            return None
        identity, data = packet[:_IDENTITY], packet[_HEADER:]
        size, offset = (int.from_bytes(packet[at : at + 5], "big") for at in (5, _IDENTITY))
        if len(packet) < _HEADER or packet[0] != _VERSION or offset + len(data) > size:
            raise ValueError("the packet is not part of a file")
        if self._identity not in (None, identity):
            raise ValueError("the packet is part of another file")
        try:
            if self._resume and self._path.exists():
                return self._adopt(identity, size)
            resumed = self._resume and self._partial.exists()
            with self._partial.open("r+b" if self._identity or resumed else "x+b") as file:
                file.seek(offset)
                there = np.frombuffer(file.read(len(data)) if resumed else b"", np.uint8)
                if np.any((there != 0) & (there != np.frombuffer(data, np.uint8, len(there)))):
                    raise ValueError(f"{self._partial} is part of another file")
                self._identity = identity
                file.seek(offset)
                file.write(data)
                file.flush()
                self._mark(offset, offset + len(data))
                if self._edges == [0, size] and _checksum(file) == identity[1:5]:
                    refuse_existing(self._path)
                    os.rename(self._partial, self._path)
                    self._complete = True
        except OSError as error:
            raise ValueError(str(error)) from None

    def _adopt(self, identity: bytes, size: int) -> None:
        """The file was whole before this block started."""
        with self._path.open("rb") as file:
            self._complete = self._path.stat().st_size == size and _checksum(file) == identity[1:5]
        if not self._complete:
            self._resume = False  # so the packets go to PATH.partial, and stay there
            raise ValueError(f"{self._path} exists, and is another file")
        self._identity = identity
        self._mark(0, size)

    def _mark(self, start: int, end: int) -> None:
        first, last = bisect_left(self._edges, start), bisect_right(self._edges, end)
        # An edge at an odd place falls inside a run that has arrived already.
        self._edges[first:last] = [at for at, i in ((start, first), (end, last)) if i % 2 == 0]


class file_saver(PythonBlock):
    """Rebuilds the file that a `packet_source` sends, from ``packets``.

    The data go to PATH.partial, with zeros in the gaps. That becomes PATH only when it is whole and
    its CRC matches. Without a path, nothing is saved.

    Neither may exist beforehand, unless ``resume`` is set. Then what they hold must agree with the
    packets, and is never changed.
    """

    def __init__(self, path: str | Path | None = None, resume: bool = False) -> None:
        super().__init__("zcnoma_file_saver")
        self._file = FileAssembly(path, resume)
        self._listen("packets", self._on_packet if path else lambda _: None)

    def status(self) -> dict[str, Any]:
        """``complete``, the ``size`` (None before the first packet) and the bytes ``received``."""
        return asdict(self._file.status())

    def stop(self) -> bool:
        self._drain()
        return True

    def _on_packet(self, message: Any) -> None:
        self._file.add(_native.pdu_bytes(message))
