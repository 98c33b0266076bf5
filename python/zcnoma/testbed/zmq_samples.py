# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples over ZeroMQ: the stock blocks, and a way to stop them that cannot hang."""

import threading
from collections.abc import Sequence
from typing import Any

from gnuradio import gr, zeromq

from ..link.sockets import usable_address


def sample_sink(address: str) -> Any:
    """Binds, and pushes cf32 samples. Stop its flowgraph with ``stop_flowgraph``."""
    return zeromq.push_sink(gr.sizeof_gr_complex, 1, usable_address(address, True), 50, False, 2)


def sample_source(address: str) -> Any:
    """Connects, and pulls cf32 samples."""
    return zeromq.pull_source(gr.sizeof_gr_complex, 1, usable_address(address, False), 50, False, 2)


def stop_flowgraph(top: gr.top_block, sinks: Sequence[Any]) -> None:
    """Stops a flowgraph that has these sample sinks, and waits for it.

    A sink polls its socket and then sends with no timeout. If its peer leaves between the two, it
    waits for the next one, so a flowgraph that is slow to stop gets a peer for each sink.
    """
    top.stop()
    peers: list[Any] = []
    addresses = [sink.last_endpoint().replace("//0.0.0.0:", "//127.0.0.1:") for sink in sinks]
    rescue = threading.Timer(0.3, lambda: peers.extend(map(sample_source, addresses)))
    rescue.start()
    try:
        top.wait()
    finally:
        rescue.cancel()
        rescue.join()
