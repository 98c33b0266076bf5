# SPDX-License-Identifier: GPL-3.0-or-later
"""Received packets, handed to other programs.

None of those can hold up a receiver's samples. But a sink confirms only what it has handed on, so a
slow reader does hold up a reliable sender.
"""

import os
import select
import socket
import stat
import threading
from collections import deque
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pmt

from .. import _native
from ..streams import check_creatable, sync_folder
from . import endpoints
from .endpoints import EMPTY_DATAGRAM, END_OF_DATAGRAMS, Endpoint, Standard, Udp
from .keeper import Keeper

_MOST_WAITING = 16 << 20  # bytes for a slow reader: two minutes at 1 Mbit/s
_LAST_WRITES = 1  # seconds for which a flowgraph's stop waits for the reader


@dataclass
class Delivery:
    """What a sink has done with its packets."""

    to: str
    packets: int = 0
    bytes: int = 0
    dropped: int = 0  #: packets that arrived, but could not be handed on
    missing: int = 0  #: packets that a pipe's bytes lack because they did not arrive
    complete: bool | None = None  #: whether a pipe got all, up to the end; None for UDP
    failure: str = ""


class UdpSink(Keeper):
    """Sends each of its ``packets`` as one datagram."""

    _is_done = False

    def __init__(self, to: Udp) -> None:
        super().__init__("zcnoma_udp_sink")
        self._address, self.delivery = to.resolved(), Delivery(str(to))
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.settimeout(_LAST_WRITES)
        self._listen("packets", self._on_packet)

    def stop(self) -> bool:
        self._drain()
        return True

    def close(self, patient: bool = True) -> None:
        self._socket.close()

    def _on_packet(self, message: Any) -> None:
        data = _native.pdu_bytes(message)
        try:
            if data != END_OF_DATAGRAMS:
                datagram = b"" if data == EMPTY_DATAGRAM else data
                self.delivery.bytes += self._socket.sendto(datagram, self._address)
                self.delivery.packets += 1
        except OSError as error:
            self.delivery.dropped += 1
            self.delivery.failure = error.strerror or str(error)
        if not self.delivery.dropped:
            self._keep_one()


class pipe_sink(Keeper):
    """Writes the bytes of its ``packets``, up to the empty one with which a `pipe_source` ends.

    ``path`` is a named pipe, a new file, or "-" for standard output. Up to 16 MB wait for a slow
    reader; packets beyond that are dropped. ``delivery`` has the counts.
    """

    def __init__(self, path: str | Path | Standard) -> None:
        super().__init__("zcnoma_pipe_sink")
        to = endpoints.sink("path", path) if isinstance(path, str) else path
        if isinstance(to, Udp):
            raise ValueError("path must be a pipe or a file; use Socket PDU for UDP")
        if isinstance(to, Path) and not (to.is_fifo() or to.is_char_device()):
            check_creatable(to)
        self._to, self.delivery = to, Delivery(str(to), complete=False)
        self._waiting, self._taken, self._next = deque[bytes](), 0, 0  # an empty one is the end
        self._changed = threading.Condition()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self.ended = False  #: whether the end has arrived, or the reader has left
        self._listen("packets", self._on_packet)

    def start(self) -> bool:
        if self._writer.ident is None:
            self._writer.start()
        return True

    def stop(self) -> bool:
        self._drain()
        self._flush(_LAST_WRITES)
        return True

    def close(self, patient: bool = True) -> None:
        """Waits until the reader has all, or for Ctrl-C. If not ``patient``, a moment only."""
        try:
            if not self._flush(None if patient else _LAST_WRITES):
                self._give_up("the reader does not read")
        except KeyboardInterrupt:
            self._give_up("interrupted")
        with self._changed:
            self.ended = True
            self._changed.notify_all()

    @property
    def _is_done(self) -> bool:
        return self.ended and not self._waiting

    def _flush(self, timeout: float | None) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._waiting, timeout)

    def _on_packet(self, message: Any) -> None:
        data, meta, counts = (
            _native.pdu_bytes(message),
            pmt.to_python(pmt.car(message)),
            self.delivery,
        )
        sequence = meta.get("sequence", self._next) if isinstance(meta, dict) else self._next
        data = b"" if data == END_OF_DATAGRAMS else data
        with self._changed:
            if self.ended or (data and self._taken - counts.bytes > _MOST_WAITING):
                counts.dropped += bool(data)
                if self.ended and data:
                    counts.failure = counts.failure or "more packets came after the end"
                self._next = sequence + 1
                return
            counts.missing += max(sequence - self._next, 0)
            restarted, self._next = sequence < self._next, sequence + 1
            if restarted:
                counts.failure = "the transmitter started anew"
            self._waiting.append(data)
            self._taken += len(data) * (data != EMPTY_DATAGRAM)
            self.ended = not data
            self._changed.notify_all()

    def _open(self) -> int:
        if isinstance(self._to, Standard):
            return os.dup(self._to.descriptor)
        exists = self._to.is_fifo() or self._to.is_char_device()
        return os.open(self._to, os.O_WRONLY | (0 if exists else os.O_CREAT | os.O_EXCL), 0o666)

    def _write(self) -> None:
        try:
            with open(self._open(), "wb", buffering=0) as file:
                while packet := self._first():
                    data = b"" if packet == EMPTY_DATAGRAM else packet
                    size = len(data)
                    while data:
                        select.select([], [file], [])  # a parent may have made it non-blocking
                        data = data[file.write(data) or 0 :]
                    self._written(size)
                if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                    os.fsync(file.fileno())
            if isinstance(self._to, Path):
                sync_folder(self._to.parent)
            self._written(0)
        except BrokenPipeError:
            self._give_up("the reader has left")
        except OSError as error:
            self._give_up(error.strerror or "")

    def _first(self) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self.ended)
            return self._waiting[0] if self._waiting else b""

    def _written(self, size: int) -> None:
        with self._changed:
            if not self._waiting:
                return
            counts = self.delivery
            if self._waiting.popleft():
                counts.packets += 1
                counts.bytes += size
            else:
                counts.complete = not (counts.missing or counts.dropped or counts.failure)
            if not (counts.dropped or counts.failure):
                self._keep_one()
            self._changed.notify_all()

    def _give_up(self, cause: str) -> None:
        with self._changed:
            self.delivery.dropped += sum(map(bool, self._waiting))
            self.delivery.failure, self.delivery.complete, self.ended = cause, False, True
            self._waiting.clear()
            self._changed.notify_all()


Sink = UdpSink | pipe_sink


def sink_for(to: Endpoint) -> Sink:
    return UdpSink(to) if isinstance(to, Udp) else pipe_sink(to)
