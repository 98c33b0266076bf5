# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback between hosts, over ZeroMQ: the blocks and their addresses.

The stock ZeroMQ message blocks would unpack whatever arrives as a PMT; these carry plain bytes,
which the link then checks.
"""

import errno
import fcntl
import ipaddress
import re
import socket
import weakref
from collections.abc import Callable
from typing import Any

import pmt

from .. import _native
from ..blocks.python_block import PythonBlock
from .curve_line import CurveLine, read_key
from .line import Line, Owner, Place
from .plain_line import PlainLine

_OUT = pmt.intern("out")
_SIOCGIFADDR = 0x8915  # Linux's request for the IPv4 address of an interface


def checked_address(name: str, address: Any) -> str:
    """A port alone means that port on 127.0.0.1."""
    text = str(address).strip()
    found = re.fullmatch(r"(?:(?i:tcp://)?([A-Za-z0-9_.*-]+):)?([0-9]{1,20})", text)
    if not found:
        cause = _misspelling(text)
    elif not 0 < int(found[2]) < 65536:
        cause = "; a port is from 1 to 65535"
    elif not _is_host(host := found[1] or "127.0.0.1"):
        cause = "; the host is neither a name nor an IPv4 address"
    else:
        return f"tcp://{host}:{int(found[2])}"
    raise ValueError(f"{name} must be a port or tcp://HOST:PORT, not {text!r:.60}{cause}")


def _misspelling(text: str) -> str:
    scheme, _, rest = text.rpartition("://")
    if scheme.lower() not in ("", "tcp"):
        return "; only TCP is supported"
    if rest.startswith("[") or "::" in rest:
        return "; IPv6 is not supported"
    return "; the port is missing" if scheme and not rest.partition(":")[2] else ""


def _is_host(host: str) -> bool:
    if re.fullmatch(r"[0-9.]+", host):
        try:
            return bool(socket.inet_aton(host))
        except OSError:
            return False
    return host == "*" or bool(re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host))


def usable_address(address: str, bind: bool) -> str:
    """To bind, a name or an interface becomes a number. A connection looks its host up itself."""
    host, _, port = address.removeprefix("tcp://").rpartition(":")
    if not bind and "*" in host:
        raise ValueError(f"address: cannot connect to {address}; name the host that binds it")
    if not bind or host == "*":
        return address
    is_interface = host in dict(socket.if_nameindex()).values()
    try:
        return f"tcp://{(_interface_number if is_interface else socket.gethostbyname)(host)}:{port}"
    except (OSError, UnicodeError):
        cause = "the interface has no IPv4 address" if is_interface else "the host is unknown"
        raise ValueError(f"address: cannot use {address}: {cause}") from None


def _interface_number(name: str) -> str:
    with socket.socket() as probe:
        answer = fcntl.ioctl(probe, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))
    return socket.inet_ntoa(answer[20:24])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(socket.gethostbyname(host)).is_loopback
    except OSError:
        return False


def _weakly(method: Callable[[Any], None]) -> Callable[[Any], None]:
    """A line's thread must not keep its block, and with it the port, for ever."""
    reference = weakref.WeakMethod(method)

    def call(argument: Any) -> None:
        if alive := reference():
            alive(argument)

    return call


class _Endpoint(PythonBlock):
    """Holds its address from when it is made until it stops, and again from each start."""

    def __init__(self, name: str, publishes: bool, address: Any, bind: bool, key_file: Any) -> None:
        super().__init__(name)
        self._address = checked_address("address", address)
        self._key = None if key_file in (None, "") else read_key(key_file)
        host, port = usable_address(self._address, bind).removeprefix("tcp://").split(":")
        self._place = Place(host.replace("*", "0.0.0.0"), int(port), bind, publishes)
        self._fault, self._running = "", False
        self._logged = {""}
        try:
            self._open(insist=False)
        except OSError as error:
            raise ValueError(f"address: cannot use {self._address}: {_why(error)}") from None
        if not self._key and not _is_loopback(self._place.host):
            self._log.warn(
                f"{self._address} is not a loopback address and there is no key_file: anyone on "
                "the network can steer the transmitters and forge acknowledgements"
            )

    def _open(self, insist: bool) -> None:
        owner = Owner(_weakly(self._receive), _weakly(self._reject), _weakly(self._blame))
        self._line: Line = (
            CurveLine(self._place, owner, self._key) if self._key else PlainLine(self._place, owner)
        )
        self._line.start(insist)
        self._close = weakref.finalize(self, self._line.close)

    def start(self) -> bool:
        if not self._close.alive:
            self._open(insist=True)  # an exception here would hang the flowgraph
        self._running = True
        return True

    def stop(self) -> bool:
        self._running = False
        self._close()
        return True

    def status(self) -> dict[str, Any]:
        """The ``reason`` why a peer is not heard, if known, and the count of ``bad_feedback``."""
        reason = self._fault and f"feedback at {self._address}: {self._fault}"
        return {"reason": reason, "bad_feedback": self.rejected}

    def _blame(self, fault: str) -> None:
        self._fault = fault
        if fault not in self._logged:
            self._logged.add(fault)
            self._log.warn(f"{self._address}: {fault}")

    def _receive(self, message: bytes) -> None:
        """Only a source is given any."""


def _why(error: OSError) -> str:
    if error.errno == errno.EADDRNOTAVAIL:
        return "it is not an address of this host, so it cannot be bound here"
    return str(error.strerror)


class feedback_sink(_Endpoint):
    """Publishes the reports or commands that come ``in``.

    ``address`` is a port on 127.0.0.1, or tcp://HOST:PORT. The design block's end should ``bind``.
    With a ``key_file``, only peers that have the same key are served.
    """

    def __init__(self, address: Any, bind: bool = False, key_file: Any = None) -> None:
        super().__init__("zcnoma_feedback_sink", True, address, bind, key_file)
        self._listen("in", lambda message: self._line.send(_native.pdu_bytes(message)))


class feedback_source(_Endpoint):
    """Passes ``out`` what a `feedback_sink` publishes. What it drops counts as ``rejected``.

    ``address`` is a port on 127.0.0.1, or tcp://HOST:PORT. The design block's end should ``bind``.
    With a ``key_file``, only peers that have the same key are heard.
    """

    def __init__(self, address: Any, bind: bool = False, key_file: Any = None) -> None:
        super().__init__("zcnoma_feedback_source", False, address, bind, key_file)
        self.message_port_register_out(_OUT)

    def _receive(self, message: bytes) -> None:
        if self._running:
            self.message_port_pub(_OUT, _native.make_pdu(message))
