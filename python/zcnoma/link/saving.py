# SPDX-License-Identifier: GPL-3.0-or-later
"""Rebuilds a file from its packets, whose format `files` describes."""

import os
from bisect import bisect_left, bisect_right
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _native, arguments
from ..streams import refuse_existing, sync_folder
from .files import FILLER, HEADER, IDENTITY, VERSION, checksum
from .keeper import Keeper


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
        self.failure = ""  #: why the file cannot be kept

    def status(self) -> FileStatus:
        size = int.from_bytes(self._identity[5:], "big") if self._identity else None
        edges = list(self._edges)
        received = sum(edges[1::2]) - sum(edges[::2])
        path = self._path if self._complete else self._partial if self._identity else None
        return FileStatus(self._complete, size, received, str(path) if path else None)

    def add(self, packet: bytes) -> None:
        """Raises ValueError for a packet that cannot be used or kept."""
        if packet.startswith(FILLER):
            return
        identity, data = packet[:IDENTITY], packet[HEADER:]
        size, offset = (int.from_bytes(packet[at : at + 5], "big") for at in (5, IDENTITY))
        if len(packet) < HEADER or packet[0] != VERSION or offset + len(data) > size:
            raise ValueError("the packet is not part of a file")
        if self._identity not in (None, identity):
            raise ValueError("the packet is part of another file")
        if self._complete:
            return
        try:
            if self._resume and self._path.exists():
                self._adopt(identity, size)
            else:
                self._store(identity, size, offset, data)
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None)
            self.failure = f"cannot write {self._partial}: {cause}" if cause else str(error)
            raise ValueError(self.failure) from None

    def _store(self, identity: bytes, size: int, offset: int, data: bytes) -> None:
        resumed = self._resume and self._partial.exists()
        with self._partial.open("r+b" if self._identity or resumed else "x+b") as file:
            file.seek(offset)
            there = np.frombuffer(file.read(len(data)) if resumed else b"", np.uint8)
            differs = np.any((there != 0) & (there != np.frombuffer(data, np.uint8, len(there))))
            if differs or file.seek(0, os.SEEK_END) > size:
                raise ValueError(f"{self._partial} is part of another file")
            self._identity = identity
            file.seek(offset)
            file.write(data)
            file.flush()
            self._mark(offset, offset + len(data))
            if self._edges == [0, size]:
                self._finish(file, identity, size)

    def _finish(self, file: BinaryIO, identity: bytes, size: int) -> None:
        """The data reach the disk before the name does, so a crash leaves no false whole file."""
        os.fsync(file.fileno())
        if checksum(file.fileno(), size) != identity[1:5]:
            raise ValueError(
                f"{self._partial} has a wrong checksum: the file may have changed while it was sent"
            )
        refuse_existing(self._path)
        os.rename(self._partial, self._path)
        sync_folder(self._path.parent)
        self._complete = True

    def _adopt(self, identity: bytes, size: int) -> None:
        """The file was whole before this block started."""
        with self._path.open("rb") as file:
            same_size = self._path.stat().st_size == size
            self._complete = same_size and checksum(file.fileno(), size) == identity[1:5]
        if not self._complete:
            self._resume = False  # so the packets go to PATH.partial, and stay there
            raise ValueError(f"{self._path} exists, and is another file")
        self._identity = identity
        self._mark(0, size)

    def _mark(self, start: int, end: int) -> None:
        first, last = bisect_left(self._edges, start), bisect_right(self._edges, end)
        # An edge at an odd place falls inside a run that has arrived already.
        self._edges[first:last] = [at for at, i in ((start, first), (end, last)) if i % 2 == 0]


class file_saver(Keeper):
    """Rebuilds the file that a `packet_source` sends, from ``packets``.

    The data go to PATH.partial, with zeros in the gaps. That becomes PATH only when it is whole,
    its CRC matches and it is on the disk. Without a path, nothing is saved.

    Neither may exist beforehand, unless ``resume`` is set. Then what they hold must agree with the
    packets, and is never changed.
    """

    def __init__(self, path: str | Path | None = None, resume: bool = False) -> None:
        super().__init__("zcnoma_file_saver")
        self._file = FileAssembly(path, resume)
        self._listen("packets", self._on_packet if path else lambda _: None)
        self._refusal = ""
        # D1 only overhears S2, whose pipe or datagrams are for D2. Those are no fault there.
        self._overhears = self._is_for_another = False

    def _failure(self, reliable: bool) -> str:
        """A reliable sender waits for each packet, so then a foreign one is a failure too."""
        return self._file.failure or (self._refusal if reliable else "")

    def status(self) -> dict[str, Any]:
        """``complete``, the ``size`` (None before the first packet) and the bytes ``received``."""
        return asdict(self._file.status())

    def stop(self) -> bool:
        self._drain()
        return True

    def _on_packet(self, message: Any) -> None:
        packet = _native.pdu_bytes(message)
        try:
            if not self._is_for_another:
                self._file.add(packet)
        except ValueError as error:
            self._is_for_another = (
                self._overhears and not self._file.failure and self._file.status().size is None
            )
            if not self._is_for_another:
                self._refusal = self._refusal or str(error)
                raise
        if not self._refusal:
            self._keep_one()
