# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP clients for the tests, all on 127.0.0.1."""

import socket
import time
from contextlib import ExitStack, suppress

HOST = "127.0.0.1"


def listener(port=0):
    made = socket.socket(type=socket.SOCK_DGRAM)
    try:
        made.bind((HOST, port))
    except OSError:
        made.close()
        raise
    made.settimeout(30)
    return made


def port_of(bound):
    return bound.getsockname()[1]


def free_ports(count=1):
    """The first of so many in a row."""
    while True:
        with ExitStack() as stack, suppress(OSError, OverflowError):
            first = port_of(stack.enter_context(listener()))
            for port in range(first + 1, first + count):
                stack.enter_context(listener(port))
            return first


def send(port, datagrams):
    with socket.socket(type=socket.SOCK_DGRAM) as client:
        for datagram in datagrams:
            client.sendto(datagram, (HOST, port))


def carried(port, far_end, datagrams):
    """Pings until the link is up, sends the datagrams, and returns as many from the far end."""
    deadline = time.monotonic() + 60
    far_end.settimeout(0.2)
    while time.monotonic() < deadline:
        send(port, [b"ping"])
        with suppress(TimeoutError):
            far_end.recv(9000)
            break
    far_end.settimeout(30)
    send(port, datagrams)
    arrived = []
    while len(arrived) < len(datagrams):
        if (datagram := far_end.recv(9000)) != b"ping":
            arrived.append(datagram)
    return arrived
