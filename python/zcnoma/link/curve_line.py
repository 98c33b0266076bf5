# SPDX-License-Identifier: GPL-3.0-or-later
"""The feedback's socket with a key: libzmq's CURVE mechanism (ZeroMQ's RFC 26).

Each connection has fresh session keys and numbers its messages. So nothing recorded is ever taken
again, and no clock or stored state is needed.
"""

import codecs
import hashlib
import hmac
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import zmq
from zmq.utils import z85
from zmq.utils.monitor import recv_monitor_message

from ..streams import readable_size
from .line import HEARTBEAT, LONGEST, MOST_QUEUED, SILENCE, Line, Owner, Place

_SHORTEST_KEY, _LONGEST_KEY = 16, 4096  # bytes
_SALT, _ROUNDS = b"gr-zcnoma feedback 1", 10_000  # of PBKDF2; part of the format
_REFUSALS = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
)
_WRONG_KEY = "wrong key: a peer has another key_file, or its messages are forged or replayed"
_NO_KEY = "wrong key: a peer has no key_file"
_HUNG_UP = "a peer left during the handshake, as it does with a wrong key; compare each key_file"


@dataclass(frozen=True)
class Key:
    """The CURVE secret keys, in Z85, of the end that binds and of the ends that connect."""

    server: bytes = field(repr=False)
    client: bytes = field(repr=False)


def read_key(key_file: Any) -> Key:
    if not isinstance(key_file, str | os.PathLike):
        raise TypeError(f"key_file must be a path, not {type(key_file).__name__}")
    path = Path(os.path.expanduser(key_file))
    try:
        if readable_size("key_file", path) > _LONGEST_KEY:
            raise ValueError(f"key_file: {path} has more than {_LONGEST_KEY} bytes, so is no key")
        secret = path.read_bytes().removeprefix(codecs.BOM_UTF8).strip()
    except OSError as error:
        raise ValueError(f"key_file: cannot read {path}: {error.strerror}") from None
    if len(secret) < _SHORTEST_KEY:
        raise ValueError(
            f"key_file: {path} is too short, with under {_SHORTEST_KEY} bytes; "
            "`openssl rand -hex 32` makes a key"
        )
    if not zmq.has("curve"):
        raise ValueError("key_file: this ZeroMQ library was built without CURVE")
    both = hashlib.pbkdf2_hmac("sha256", secret, _SALT, _ROUNDS, 64)
    return Key(z85.encode(both[:32]), z85.encode(both[32:]))


class CurveLine(Line):
    def __init__(self, place: Place, owner: Owner, key: Key) -> None:
        super().__init__(place, owner)
        self._key, self._client = key, zmq.curve_public(key.client)

    def _open(self, number: str) -> None:
        # Only the end of a context waits for its ports to be free, so each opening has its own.
        self._context: Any = zmq.Context()
        try:
            self._make_sockets()
            address = f"tcp://{number}:{self._place.port}"
            (self._socket.bind if self._place.binds else self._socket.connect)(address)
        except zmq.ZMQError as error:
            self._context.destroy(0)
            raise OSError(error.errno, zmq.strerror(error.errno)) from None

    def _make_sockets(self) -> None:
        self._gate = self._context.socket(zmq.REP)  # libzmq asks here who may enter (RFC 27)
        self._gate.bind("inproc://zeromq.zap.01")
        self._socket = own = self._context.socket(zmq.PUB if self._place.publishes else zmq.SUB)
        own.linger, own.hwm, own.immediate = 0, MOST_QUEUED, True
        own.maxmsgsize = 2 * LONGEST  # leaves room for the encryption
        own.heartbeat_ivl = 1000 * HEARTBEAT
        own.heartbeat_timeout = own.handshake_ivl = 1000 * SILENCE
        if self._place.binds:
            own.curve_server, own.curve_secretkey, own.zap_domain = True, self._key.server, b"zn"
        else:
            own.curve_serverkey = zmq.curve_public(self._key.server)
            own.curve_publickey, own.curve_secretkey = self._client, self._key.client
        ends = 0 if self._place.binds else zmq.EVENT_DISCONNECTED
        own.monitor("inproc://events", _REFUSALS | zmq.EVENT_HANDSHAKE_SUCCEEDED | ends)
        self._events = self._context.socket(zmq.PAIR)
        self._events.rcvhwm = 0  # a full queue would block libzmq
        self._events.connect("inproc://events")
        self._poller = zmq.Poller()
        for each in self._gate, self._events, self._woken:
            self._poller.register(each, zmq.POLLIN)
        if not self._place.publishes:
            own.subscribe(b"")
            self._poller.register(own, zmq.POLLIN)

    def _shut(self) -> None:
        self._socket.disable_monitor()
        self._context.destroy(0)

    def _send(self, message: bytes) -> None:
        if len(message) > LONGEST:
            raise ValueError(f"a message of {len(message)} bytes is oversized")
        self._socket.send(message)

    def _turn(self) -> bool:
        ready = dict(self._poller.poll(1000 * HEARTBEAT))
        if self._gate in ready:
            self._admit()
        if self._socket in ready:
            if len(message := self._socket.recv()) > LONGEST:
                self._owner.reject(f"a message of {len(message)} bytes is oversized")
            else:
                self._deliver(message)
        while self._events in ready and self._events.poll(0) and not self._closing.is_set():
            event: Any = recv_monitor_message(self._events)
            if event["event"] == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._owner.blame("")
            elif event["event"] != zmq.EVENT_DISCONNECTED:
                self._refused(event["event"], event["value"])
            else:
                return False  # libzmq never calls again after a peer's error
        return True

    def _admit(self) -> None:
        version, request, *_, client = self._gate.recv_multipart()
        known = hmac.compare_digest(client, z85.decode(self._client))
        self._gate.send_multipart([version, request, b"200" if known else b"400", b"", b"", b""])

    def _refused(self, event: int, detail: int) -> None:
        if event == zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL:
            cause = _HUNG_UP
        elif detail == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            cause = _NO_KEY
        else:
            cause = _WRONG_KEY
        if cause != _HUNG_UP or not self._place.binds:  # anyone may knock at a port, and leave
            self._owner.blame(cause)
        self._owner.reject(cause)
