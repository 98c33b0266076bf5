# SPDX-License-Identifier: GPL-3.0-or-later
"""One PUB/SUB conversation in ZMTP 3, ZeroMQ's wire protocol (its RFC 23 and 37), without a key.

libzmq keeps the parts of an unfinished message, and a peer's subscriptions, without any limit.
This keeps under 1 MiB for a peer, whatever it sends.
"""

from collections.abc import Callable, Iterator

from .line import LONGEST, MOST_QUEUED

_GREETING = b"\xff" + bytes(8) + b"\x7f\x03\x01" + b"NULL".ljust(52, b"\0")
_MAJOR, _MINOR, _MECHANISM = 10, 11, slice(12, 32)  # places in a greeting
_MORE, _LONG, _COMMAND = 1, 2, 4  # a frame's flags
_CUT_OFF = 1 << 20  # bytes; a peer that sends a longer frame is disconnected
_MOST_PARTS = _MOST_TOPICS = 32


class Breach(Exception):
    """The peer must be disconnected. The text quotes nothing that it sent."""


class KeyWanted(Breach):
    """The peer speaks only with a key."""


def _frame(body: bytes, flags: int = 0) -> bytes:
    if len(body) < 256:
        return bytes([flags, len(body)]) + body
    return bytes([flags | _LONG]) + len(body).to_bytes(8, "big") + body


def _command(name: bytes, body: bytes) -> bytes:
    return _frame(bytes([len(name)]) + name + body, _COMMAND)


def _field(data: bytes, width: int) -> tuple[bytes, bytes]:
    """Splits off a field that begins with its length, in ``width`` bytes."""
    end = width + int.from_bytes(data[:width], "big")
    if end > len(data):
        raise Breach("a peer sent a malformed ZeroMQ command")
    return data[width:end], data[end:]


class Conversation:
    """Give `read` what the peer sends, and send the peer what gathers in ``out``."""

    def __init__(self, publishes: bool, reject: Callable[[str], None]) -> None:
        self._publishes, self._reject = publishes, reject
        # libzmq hangs up on a whole greeting of another mechanism before it has named its own.
        # So the last byte waits until it has.
        self.out, self._last_byte = bytearray(_GREETING[:-1]), _GREETING[-1:]
        self.ready = False
        self._in, self._greeting, self._to_skip = bytearray(), b"", 0
        self._parts: list[bytes | None] = []  # None stands for an oversized one
        self._topics: set[bytes] = set()

    def publish(self, message: bytes) -> None:
        if message.startswith(tuple(self._topics)):
            self._queue(_frame(message))

    def ping(self) -> None:
        if self.ready:
            self._queue(_command(b"PING", bytes(2)))

    def read(self, data: bytes) -> Iterator[bytes]:
        """The messages that these bytes complete. Each part of a message counts as one."""
        self._in += data
        if not self._greeting and not self._greet():
            return
        for flags, body in self._frames():
            if flags & _COMMAND and body is not None:
                self._obey(*_field(body, 1))
            elif flags & _COMMAND or not self.ready:
                raise Breach("a peer does not follow ZeroMQ's protocol")
            elif self._publishes:
                if body and body[0] in (0, 1):  # a subscription, as ZMTP 3.0 writes it
                    self._subscribe(body[1:], bool(body[0]))
            elif len(self._parts) == _MOST_PARTS:
                raise Breach(f"a peer sent a message of more than {_MOST_PARTS} parts")
            else:
                self._parts.append(body)
                if not flags & _MORE:
                    parts, self._parts = self._parts, []
                    yield from (part for part in parts if part is not None)

    def _queue(self, frame: bytes) -> None:
        if len(self.out) < MOST_QUEUED * LONGEST:
            self.out += frame

    def _greet(self) -> bool:
        got = self._in
        if got[0] != _GREETING[0] or (len(got) > _MAJOR and got[_MAJOR] < 3):
            raise Breach("a peer does not speak the protocol of ZeroMQ 4")
        if len(got) < _MECHANISM.stop:
            return False
        self.out += self._last_byte
        self._last_byte = b""
        if got[_MECHANISM] != _GREETING[_MECHANISM]:
            raise KeyWanted("a peer uses a key, but this node has no key_file")
        if len(got) < len(_GREETING):
            return False
        self._greeting = bytes(got[: len(_GREETING)])
        del got[: len(_GREETING)]
        kind = b"PUB" if self._publishes else b"SUB"
        self.out += _command(b"READY", b"\x0bSocket-Type\0\0\0\x03" + kind)
        return True

    def _frames(self) -> Iterator[tuple[int, bytes | None]]:
        """Flags and bodies. An oversized body is None, and is never held."""
        got = self._in
        while True:
            skipped = min(self._to_skip, len(got))
            del got[:skipped]
            self._to_skip -= skipped
            if not got or len(got) < (head := 9 if got[0] & _LONG else 2):
                return
            flags, size = got[0], int.from_bytes(got[1:head], "big")
            if size > _CUT_OFF:
                raise Breach(f"a message of {size} bytes is oversized")
            if size > LONGEST:
                self._reject(f"a message of {size} bytes is oversized")
                self._to_skip = head + size
                yield flags, None
            elif len(got) < head + size:
                return
            else:
                self._to_skip = head + size
                yield flags, bytes(got[head : head + size])

    def _obey(self, name: bytes, body: bytes) -> None:
        if not self.ready:
            self._meet(body if name == b"READY" else b"")
        elif name == b"PING":
            self._queue(_command(b"PONG", body[2:18]))
        elif name in (b"SUBSCRIBE", b"CANCEL"):
            self._subscribe(body, name == b"SUBSCRIBE")

    def _meet(self, properties: bytes) -> None:
        kind = b""
        while properties:
            name, properties = _field(properties, 1)
            value, properties = _field(properties, 4)
            if name.lower() == b"socket-type":
                kind = value
        wanted = "SUB" if self._publishes else "PUB"
        if kind.removeprefix(b"X") != wanted.encode():
            raise Breach(f"a peer is no {wanted} socket; are reports and commands swapped?")
        self.ready = True
        if not self._publishes:
            is_3_0 = (self._greeting[_MAJOR], self._greeting[_MINOR]) == (3, 0)
            self.out += _frame(b"\x01") if is_3_0 else _command(b"SUBSCRIBE", b"")

    def _subscribe(self, topic: bytes, wanted: bool) -> None:
        (self._topics.add if wanted else self._topics.discard)(topic)
        if len(self._topics) > _MOST_TOPICS:
            raise Breach(f"a peer subscribed to more than {_MOST_TOPICS} topics")
