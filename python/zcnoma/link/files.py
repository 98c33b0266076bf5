# SPDX-License-Identifier: GPL-3.0-or-later
"""Files in packets.

Each packet starts with the format version (1 byte), the file's CRC-32 (4), its size (5) and the
offset of the data that follows (5), all big-endian. So any packet can be the first to arrive.
"""

import os
import weakref
import zlib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pmt

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..streams import readable_size
from .pace import Backlog, Pace

VERSION, IDENTITY, HEADER = 1, 10, 15
FILLER = b"\0"  # in place of the version: a random packet
_LARGEST_FILE = 2**40 - 1

#: Packets are about this long, so that one bit error costs a part of a frame only.
_PACKET = 1100
FRAMES_AHEAD = 16


def checksum(descriptor: int, size: int) -> bytes:
    """Of the first bytes of an open file."""
    value, step = 0, 1 << 20
    for offset in range(0, size, step):
        value = zlib.crc32(os.pread(descriptor, min(step, size - offset), offset), value)
    return value.to_bytes(4, "big")


def packet_size(frame_bytes: int, adaptive: bool = False) -> tuple[int, int]:
    """The size of the packets that fill a frame evenly, and their number."""
    count = -(-frame_bytes // _PACKET)
    return (_PACKET if adaptive else frame_bytes // count) - _native.PACKET_OVERHEAD, count


def packets_in_file(file_size: int, packet: int) -> int:
    """For packets of that many bytes. An empty file takes one."""
    return max(1, -(-file_size // (packet - HEADER)))


class Feed:
    """The packets of a file, or random ones, handed out as fast as a transmitter sends them.

    A file is sent as long as it was at the start, even if it grows, is renamed or is removed.
    """

    def __init__(self, path: str | Path | None = None, repeat: bool = False) -> None:
        self._path, self._repeat = Path(path) if path else None, repeat
        self._random = np.random.default_rng(0)
        if self._path:
            self._size = readable_size("path", self._path)
            arguments.integer(f"the size of {self._path}", self._size, 0, _LARGEST_FILE)
            self._descriptor = os.open(self._path, os.O_RDONLY)
            weakref.finalize(self, os.close, self._descriptor)
            crc = checksum(self._descriptor, self._size)
            self._identity = bytes([VERSION]) + crc + self._size.to_bytes(5, "big")
        self.failure = ""  #: why the source cannot be read any further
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

    @property
    def exhausted(self) -> bool:
        """Whether the source has been read to its end."""
        return self._offset is None

    def due(self, backlog: Backlog, behind: bool = False) -> Iterator[bytes]:
        """What tops up the queue of a transmitter with this status."""
        if self.pace.update(backlog, behind):
            self._offset = 0  # some of the file went with a transmitter or receiver that is no more
        size, per_frame = self._packet_size()
        wanted = FRAMES_AHEAD * per_frame
        while self.pace.waiting < wanted and self.posted < self.total and not self.failure:
            try:
                packet = self._next_packet(size)
            except OSError as error:
                self.failure = f"cannot read {self._path}: {error.strerror or error}"
                return
            yield packet
            self.posted += 1
            self.pace.count_one()

    def packet(self, offset: int, size: int) -> bytes:
        if self._path is None:
            return (
                FILLER + self._random.bit_generator.random_raw(size // 8 + 1).tobytes()[: size - 1]
            )
        length = max(min(size - HEADER, self._size - offset), 0)
        if len(data := os.pread(self._descriptor, length, offset)) < length:
            raise OSError("it has shrunk while it was sent")
        return self._identity + offset.to_bytes(5, "big") + data

    def stop(self) -> None:
        """Takes nothing more from the source. What has been taken still goes out."""
        self.limit = self.posted

    def shortfall(self, absent: Container[str] = ()) -> str:
        """What was taken and may not have arrived. ``absent`` receivers are owed nothing."""
        last, faults = self.pace.last, [self.failure]
        if self.pace.waiting:
            faults.append(f"{self.pace.waiting} packets were never sent")
        if last.dropped and not self._path:
            faults.append(f"the transmitter refused {last.dropped} packets")
        if last.unacknowledged:
            faults.append(f"{last.unacknowledged} packets were never acknowledged")
        if last.gone and last.gone not in absent:
            faults.append(f"{last.gone.upper()} has stopped acknowledging")
        elif last.abandoned and not self._path and not absent:  # A file is sent once more.
            faults.append(f"{last.abandoned} packets went by while a receiver was gone")
        return ", and ".join(filter(None, faults))

    def _packet_size(self) -> tuple[int, int]:
        return packet_size(self.pace.last.frame_bytes, self.pace.last.adaptive)

    def _next_packet(self, size: int) -> bytes:
        offset = self._offset or 0
        packet, end = self.packet(offset, size), offset + size - HEADER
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
        was_sound, behind = not self._feed.failure, self.nmsgs(pmt.intern("status")) > 0
        for packet in self._feed.due(Backlog.of(status), behind):
            self._post_packet(_native.make_pdu(packet))
        if was_sound and self._feed.failure:
            self._log.error(self._feed.failure)


class packet_source(FeedBlock):
    """Feeds a transmitter as fast as it sends: its ``status`` in, ``packets`` out.

    Args:
        path: the file to send, for `file_saver`. Without one, random packets without end.
        repeat: whether to send the file over and over, so that later rounds fill the gaps.
    """

    def __init__(self, path: str | Path | None = None, repeat: bool = False) -> None:
        super().__init__(Feed(path, repeat))
