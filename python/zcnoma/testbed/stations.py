# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs some nodes of a testbed on this host."""

import math
import signal
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr

from .. import _native
from ..link import nodes
from ..link.design_block import link_design, open_loop_command
from ..link.files import file_saver, packet_source
from ..link.sockets import feedback_sink, feedback_source
from ..streams import SENDER, new_files
from . import recordings
from .description import Testbed
from .radios import Radios

#: Sent after a file's last packet, so that it has left the radio's buffers: 0.4 s at 1 MS/s.
_TAIL_FRAMES = 24


def _run(
    top: gr.top_block, radios: Radios, finished: Callable[[], bool], news: Callable[[], str]
) -> None:
    """Until finished, or until SIGINT or SIGTERM. Prints the news each second that they change."""
    stopping = threading.Event()
    previous = {
        s: signal.signal(s, lambda *_: stopping.set()) for s in (signal.SIGINT, signal.SIGTERM)
    }
    radios.arm()
    top.start()
    try:
        told, next_news = "", time.monotonic() + 1
        while not stopping.is_set() and not finished():
            time.sleep(0.02)
            if time.monotonic() > next_news:
                next_news += 1
                if told != (told := news()):
                    print(told, file=sys.stderr)
    finally:
        top.stop()
        top.wait()
        for number, handler in previous.items():
            signal.signal(number, handler)


def transmit(
    testbed: Testbed, names: list[str], send: dict[int, Path], repeat: bool, duration: float | None
) -> dict[str, Any]:
    """Sends files, or else random packets. Without a duration, stops once the files are sent."""
    chosen, top = [testbed.node(name) for name in names], gr.top_block()
    users = {node.name: int(node.name[1]) for node in chosen}
    sources = {name: packet_source(send.get(user), repeat) for name, user in users.items()}
    senders = {
        node.name: nodes.transmitter(
            users[node.name], node.qam, testbed.fec, testbed.scheme, node.backoff
        )
        for node in chosen
    }
    endless = duration is None and (repeat or len(send) < len(chosen))
    for node in chosen:
        if node.radio == "file":
            recordings.files_of(node.path)
            if testbed.feedback or endless:
                raise ValueError(f"{node.name}: a file radio needs 'feedback: none', and an end")
    commands = testbed.feedback and feedback_source(testbed.feedback["commands"])
    radios = Radios(top, testbed, chosen)
    for name, sender in senders.items():
        top.connect(sender, radios.ports[name])
        top.msg_connect(sender, "status", sources[name], "status")
        top.msg_connect(sources[name], "packets", sender, "packets")
        if commands:
            top.msg_connect(commands, "out", sender, "commands")
        else:
            qam1, qam2 = (testbed.nodes.get(s, testbed.nodes[name]).qam for s in ("s1", "s2"))
            sender._post(pmt.intern("commands"), open_loop_command(users[name], (qam1, qam2)))

    end = math.inf if duration is None else duration * testbed.sample_rate

    def all_sent(name: str) -> bool:
        return sources[name]._sent >= sources[name]._total(senders[name].max_packet())

    def finished() -> bool:
        nonlocal end
        written = min(sender.nitems_written(0) for sender in senders.values())
        if end == math.inf and all(map(all_sent, senders)):
            end = written + _TAIL_FRAMES * _native.FRAME_LENGTH
        return written >= end

    def news() -> str:
        return "; ".join(
            f"{name}: {source._sent} packets sent" if source._sent else f"{name}: waiting for D1"
            for name, source in sources.items()
        )

    _run(top, radios, finished, news)
    return {
        "packets": {name: source._sent for name, source in sources.items()},
        "complete": all(all_sent(name) for name in names if users[name] in send and not repeat),
    }


def receive(
    testbed: Testbed,
    names: list[str],
    out: Path | None,
    record: dict[str, Path],
    duration: float | None,
) -> dict[str, Any]:
    """D1's host also runs the design block. Without a duration, stops once the files are whole."""
    chosen, top = [testbed.node(name) for name in names], gr.top_block()
    receivers = {name: {"d1": nodes.d1_receiver, "d2": nodes.d2_receiver}[name]() for name in names}
    streams = {stream: receivers[stream[3:]] for stream in SENDER if stream[3:] in names}
    for path in record.values():
        recordings.files_of(path)
    savers = {s: file_saver(path) for s, path in (new_files(out, streams) if out else {}).items()}
    for stream, saver in savers.items():
        top.msg_connect(streams[stream], stream[:2], saver, "packets")
    # A recording must not steer the transmitters of a live testbed.
    live = [node.name for node in chosen if node.radio != "file"]
    design, reports = _connect_feedback(top, testbed, {name: receivers[name] for name in live})
    radios, readers = Radios(top, testbed, chosen), list(receivers.items())
    most = math.inf if duration is None else round(duration * testbed.sample_rate)
    for name, receiver in receivers.items():
        samples = radios.ports[name]
        if most < math.inf:
            top.connect(samples, samples := blocks.head(gr.sizeof_gr_complex, most))
        top.connect(samples, receiver)
        if name in record:
            sink = recordings.recorder(record[name], name, testbed.sample_rate, testbed.frequency)
            top.connect(samples, sink)
            readers.append((name, sink))

    def finished() -> bool:
        ended = all(r.nitems_read(0) >= min(most, radios.lengths[n]) for n, r in readers)
        whole = bool(savers) and all(saver.status()["complete"] for saver in savers.values())
        return ended or (whole and duration is None)

    def statuses() -> dict[str, dict[str, Any]]:
        return {stream: receiver.status(SENDER[stream]) for stream, receiver in streams.items()}

    def news() -> str:
        lines = [
            f"{stream}: {s['reason'] or format(s['snr_db'], '.0f') + ' dB'}, "
            f"{s['packets']} packets, {s['lost']} lost"
            for stream, s in statuses().items()
        ]
        return "; ".join(filter(None, [design and design.status()["reason"], *lines]))

    _run(top, radios, finished, news)
    found = statuses()
    keys = (
        "locked",
        "reason",
        "frames",
        "packets",
        "lost",
        "damaged",
        "overflows",
        "snr_db",
        "evm",
    )
    result: dict[str, Any] = {key: {stream: s[key] for stream, s in found.items()} for key in keys}
    result["packets_lost"] = result.pop("lost")
    result["frequency_offset"] = {
        stream: s["frequency_offset"] * testbed.sample_rate for stream, s in found.items()
    }
    result["bad_feedback"] = design.rejected + reports.rejected if design else 0
    return result | {"files": {stream: saver.status() for stream, saver in savers.items()}}


def _connect_feedback(
    top: gr.top_block, testbed: Testbed, receivers: dict[str, Any]
) -> tuple[Any, Any]:
    """Returns the design block and its source of remote reports, if they run here."""
    if not testbed.feedback or not receivers:
        return None, None
    if "d1" not in receivers:
        top.msg_connect(
            receivers["d2"], "reports", feedback_sink(testbed.feedback["reports"]), "in"
        )
        return None, None
    design = link_design(testbed.clock, testbed.criterion)
    reports = feedback_source(testbed.feedback["reports"], bind=True)
    top.msg_connect(reports, "out", design, "reports")
    top.msg_connect(
        design, "commands", feedback_sink(testbed.feedback["commands"], bind=True), "in"
    )
    for receiver in receivers.values():
        top.msg_connect(receiver, "reports", design, "reports")
    return design, reports
