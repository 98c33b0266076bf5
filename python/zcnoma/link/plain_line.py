# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback's socket without a key: TCP connections to plain ZeroMQ PUB or SUB peers."""

import select
import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field

from .line import HEARTBEAT, LONGEST, RETRY, SILENCE, Line
from .zmtp import Breach, Conversation, KeyWanted

_MOST_PEERS = 64  # a testbed has three


@dataclass(eq=False)
class _Peer:
    stream: socket.socket
    talk: Conversation
    #: When it must have finished its handshake, or have been heard again.
    deadline: float = field(default_factory=lambda: time.monotonic() + HEARTBEAT + SILENCE)

    def flush(self) -> None:
        with suppress(OSError):  # a broken connection shows when it is read
            del self.talk.out[: self.stream.send(self.talk.out, socket.MSG_NOSIGNAL)]


class PlainLine(Line):
    def _open(self, number: str) -> None:
        self._peers: list[_Peer] = []
        self._next_ping = time.monotonic() + HEARTBEAT
        self._socket = own = socket.socket()
        try:
            own.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            own.setblocking(False)
            if self._place.binds:
                own.bind((number, self._place.port))
                own.listen()
            else:
                with suppress(BlockingIOError, ConnectionRefusedError):
                    own.connect((number, self._place.port))
                self._add(own)
        except OSError:
            own.close()
            raise

    def _shut(self) -> None:
        for peer in self._peers:
            peer.stream.close()
        self._socket.close()

    def _send(self, message: bytes) -> None:
        for peer in self._peers:
            if peer.talk.ready:
                peer.talk.publish(message)
                peer.flush()
                if peer.talk.out:
                    self._wake()

    def _turn(self) -> bool:
        poll = select.poll()
        for each in self._woken, self._socket:
            poll.register(each, select.POLLIN)
        for peer in self._peers:
            poll.register(peer.stream, select.POLLIN | (select.POLLOUT if peer.talk.out else 0))
        events = dict(poll.poll(1000 * max(self._next_ping - time.monotonic(), 0)))
        now = time.monotonic()
        if ping := now >= self._next_ping:
            self._next_ping = now + HEARTBEAT
        if self._woken.fileno() in events:
            self._woken.recv(LONGEST)
        with self._lock:
            for peer in list(self._peers):
                if ping:
                    peer.talk.ping()
                alive = peer.stream.fileno() not in events or self._read(peer)
                if peer.talk.out:
                    peer.flush()
                if not alive or now > peer.deadline:
                    self._drop(peer)
            if self._place.binds and self._socket.fileno() in events:
                self._accept()
        return self._place.binds or bool(self._peers)

    def _add(self, stream: socket.socket) -> None:
        stream.setblocking(False)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._peers.append(_Peer(stream, Conversation(self._place.publishes, self._owner.reject)))

    def _drop(self, peer: _Peer) -> None:
        self._peers.remove(peer)
        peer.stream.close()

    def _accept(self) -> None:
        try:
            self._add(self._socket.accept()[0])
        except OSError:  # the caller has left, or the process has no file to spare
            self._closing.wait(RETRY)
        if len(self._peers) > _MOST_PEERS:
            self._owner.reject(f"more than {_MOST_PEERS} peers have connected")
            self._drop(next(peer for peer in self._peers if not peer.talk.ready))

    def _read(self, peer: _Peer) -> bool:
        """Whether the connection is still good."""
        try:
            data = peer.stream.recv(LONGEST)
            # TCP may join a socket to itself while nobody listens on a local port.
            if not data or (not peer.talk.ready and _is_looped(peer.stream)):
                return False
        except OSError as error:
            return isinstance(error, BlockingIOError)
        was_ready = peer.talk.ready
        try:
            for message in peer.talk.read(data):
                self._deliver(message)
        except Breach as breach:
            if isinstance(breach, KeyWanted) or not (was_ready or self._place.binds):
                self._owner.blame(str(breach))
            self._owner.reject(str(breach))
            return False
        if peer.talk.ready:
            peer.deadline = time.monotonic() + HEARTBEAT + SILENCE
            if not was_ready:
                self._owner.blame("")
        return True


def _is_looped(stream: socket.socket) -> bool:
    with suppress(OSError):
        return bool(stream.getsockname() == stream.getpeername())
    return False
