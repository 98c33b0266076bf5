# SPDX-License-Identifier: GPL-3.0-or-later
"""What the feedback's two kinds of socket share: a thread, its pace and its limits."""

import socket
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

LONGEST = 4096  #: bytes; a report has under 1,500
MOST_QUEUED = 64  #: messages for one peer; old feedback is worthless, so later ones are dropped
#: In seconds. A host that loses power closes nothing, and a subscriber would wait on it for ever.
HEARTBEAT, SILENCE = 1, 3
RETRY = 0.1  #: seconds between attempts to connect or to bind
#: GNU Radio's message queues have no limit, so a flood must wait in the network instead.
#: The link sends two commands for each frame, or about 2,000 a second at 20 MS/s.
_MOST_PER_SECOND, _BURST = 5000, 256


@dataclass(frozen=True)
class Place:
    host: str
    port: int
    binds: bool
    publishes: bool


@dataclass(frozen=True)
class Owner:
    """What a line calls, from its own thread."""

    receive: Callable[[bytes], None]
    reject: Callable[[str], None]  #: counts one message or connection, with the cause
    blame: Callable[[str], None]  #: says why no feedback can pass; empty once it can


class Line(ABC):
    """One PUB or SUB socket, from `start` until `close`. It tries again after any failure."""

    def __init__(self, place: Place, owner: Owner) -> None:
        self._place, self._owner = place, owner
        self._is_open, self._due = False, 0.0
        self._lock, self._closing = threading.RLock(), threading.Event()
        self._bell, self._woken = socket.socketpair()
        self._bell.setblocking(False)
        self._thread = threading.Thread(target=self._run, daemon=True)

    def start(self, insist: bool) -> None:
        """Raises OSError if it cannot bind, unless it is to ``insist`` until it can."""
        if self._place.binds:
            try:
                self._open(self._place.host)
                self._is_open = True
            except OSError:
                if not insist:
                    self._release()
                    raise
        self._thread.start()

    def close(self) -> None:
        """The port is free when this returns."""
        self._closing.set()
        self._wake()
        if threading.current_thread() is not self._thread:
            # A line that connects holds no port, and may be waiting for a name server.
            self._thread.join(None if self._place.binds else HEARTBEAT)

    def send(self, message: bytes) -> None:
        with self._lock:
            if self._is_open:
                self._send(message)

    def _wake(self) -> None:
        with self._lock, suppress(OSError):
            self._bell.send(b"\0")

    def _run(self) -> None:
        while not self._closing.is_set():
            if self._opened():
                while not self._closing.is_set() and self._turn():
                    pass
                with self._lock:
                    self._is_open = False
                    self._shut()
            self._closing.wait(RETRY)
        self._release()

    def _release(self) -> None:
        with self._lock:
            if self._is_open:
                self._is_open = False
                self._shut()
            self._bell.close()
            self._woken.close()

    def _opened(self) -> bool:
        if self._is_open:
            return True
        try:
            self._open(socket.gethostbyname(self._place.host))
        except socket.gaierror:
            self._owner.blame("the host is unknown; trying again")
            self._closing.wait(HEARTBEAT)
        except OSError as error:
            self._owner.blame(f"{error.strerror}; trying again")
        else:
            self._is_open = True
            if self._place.binds:
                self._owner.blame("")
        return self._is_open

    def _deliver(self, message: bytes) -> None:
        now = time.monotonic()
        self._due = max(self._due, now - _BURST / _MOST_PER_SECOND) + 1 / _MOST_PER_SECOND
        if self._due > now:
            self._closing.wait(self._due - now)
        if not self._closing.is_set():
            self._owner.receive(message)

    @abstractmethod
    def _open(self, number: str) -> None:
        """Binds, or begins to connect, to an IPv4 address. Raises OSError."""

    @abstractmethod
    def _turn(self) -> bool:
        """Waits for events, or for ``_woken``, and handles them. False asks to be opened anew."""

    @abstractmethod
    def _send(self, message: bytes) -> None: ...

    @abstractmethod
    def _shut(self) -> None: ...
