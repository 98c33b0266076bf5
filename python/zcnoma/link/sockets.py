# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback between hosts, over ZeroMQ.

There is no authentication: this is for a trusted lab network. The stock ZeroMQ message blocks would
unpack whatever arrives as a PMT; these carry plain bytes, which the link then checks.
"""

import re
import socket as system
import threading
from typing import Any

import zmq

from .. import _native
from ..blocks.python_block import PythonBlock

_LONGEST = 4096  # bytes; a report has under 1,500
_CUT_OFF = 1 << 20  # a peer that sends more than this at once is disconnected
_MOST_QUEUED = 64
#: In ms. A host that loses power closes nothing, and a subscriber would wait on it for ever.
_HEARTBEAT, _SILENCE = 1000, 3000


def checked_address(name: str, address: Any) -> str:
    """A port alone means that port on 127.0.0.1."""
    text = str(address).strip()
    found = re.fullmatch(r"(?:(?:tcp://)?([A-Za-z0-9_.*-]+):)?([0-9]{1,5})", text)
    if not found or not 0 < int(found[2]) < 65536:
        raise ValueError(f"{name} must be a port or tcp://HOST:PORT, not {text!r:.60}")
    return f"tcp://{found[1] or '127.0.0.1'}:{int(found[2])}"


def usable_address(address: str, bind: bool) -> str:
    """ZeroMQ binds to numbers and interfaces, but looks up no name; and would connect to "*"."""
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if not bind and "*" in host:
        raise ValueError(f"address: cannot connect to {address}; name the host that binds it")
    if not bind or host == "*" or host in dict(system.if_nameindex()).values():
        return address
    try:
        return f"tcp://{system.gethostbyname(host)}:{port}"
    except (OSError, UnicodeError):
        raise ValueError(f"address: cannot use {address}: the host is unknown") from None


class _Endpoint(PythonBlock):
    def __init__(self, name: str, kind: int, address: Any, bind: bool) -> None:
        super().__init__(name)
        self._kind, self._bind = kind, bind
        self._address = usable_address(checked_address("address", address), bind)
        self._socket = self._open()

    def _open(self) -> Any:
        socket: Any = zmq.Context.instance().socket(self._kind)
        socket.linger, socket.hwm, socket.maxmsgsize = 0, _MOST_QUEUED, _CUT_OFF
        socket.immediate = True  # old feedback is worthless, so none waits for a missing peer
        socket.heartbeat_ivl, socket.heartbeat_timeout = _HEARTBEAT, _SILENCE
        try:
            (socket.bind if self._bind else socket.connect)(self._address)
        except zmq.ZMQError as error:
            socket.close()
            raise ValueError(f"address: cannot use {self._address}: {error.strerror}") from None
        return socket

    def start(self) -> bool:
        if self._socket.closed:
            self._socket = self._open()
        return True

    def stop(self) -> bool:
        self._socket.close()
        return True


class feedback_sink(_Endpoint):
    """Publishes the reports or commands that come ``in``.

    ``address`` is a port on 127.0.0.1, or tcp://HOST:PORT. The design block's end should ``bind``.
    """

    def __init__(self, address: Any, bind: bool = False) -> None:
        super().__init__("zcnoma_feedback_sink", zmq.PUB, address, bind)
        self._listen("in", lambda message: self._socket.send(_native.pdu_bytes(message)))


class feedback_source(_Endpoint):
    """Passes ``out`` what a `feedback_sink` publishes. Oversized messages count as ``rejected``.

    ``address`` is a port on 127.0.0.1, or tcp://HOST:PORT. The design block's end should ``bind``.
    """

    def __init__(self, address: Any, bind: bool = False) -> None:
        super().__init__("zcnoma_feedback_source", zmq.SUB, address, bind)
        self._deliver, self._stopping = self._outlet("out"), threading.Event()

    def start(self) -> bool:
        super().start()
        self._socket.subscribe(b"")
        self._stopping.clear()
        self._thread = threading.Thread(target=self._receive, daemon=True)
        self._thread.start()
        return True

    def stop(self) -> bool:
        self._stopping.set()
        self._thread.join()
        return super().stop()

    def _receive(self) -> None:
        while not self._stopping.is_set():
            if not self._socket.poll(50):
                continue
            if len(data := self._socket.recv()) > _LONGEST:
                self._reject(f"a message of {len(data)} bytes is oversized")
            else:
                self._deliver(_native.make_pdu(data))
