# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback blocks in running flowgraphs."""

import threading
import time
from contextlib import contextmanager

from gnuradio import gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.processes import free_addresses
from harness import wait_until
from link_harness import collector, post


def free_port():
    return int(free_addresses(1)[0].split(":")[-1])


@contextmanager
def running(top):
    top.start()
    try:
        yield
    finally:
        stopping = threading.Thread(target=lambda: (top.stop(), top.wait()), daemon=True)
        stopping.start()
        stopping.join(20)
        assert not stopping.is_alive(), "the flowgraph does not stop"


@contextmanager
def listening(*arguments):
    """A source, and a function that gives the messages it has passed on."""
    top, source = gr.top_block(), zcnoma.feedback_source(*arguments)
    arrived = collector(top, source, "out")
    with running(top):
        yield source, lambda: [_native.pdu_bytes(message) for message in arrived()]


@contextmanager
def publishing(*arguments):
    top, sink = gr.top_block(), zcnoma.feedback_sink(*arguments)
    top.msg_connect(zcnoma.link_design(), "commands", sink, "in")
    with running(top):
        yield sink


def send(sink, message):
    post(sink, "in", _native.make_pdu(message))


def crosses(sink, arrived, message):
    """Sends a message until it has arrived."""
    wait_until(lambda: send(sink, message) or time.sleep(0.01) or message in arrived())
