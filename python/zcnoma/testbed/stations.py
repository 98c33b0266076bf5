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

from gnuradio import blocks, gr

from .. import _native
from ..link.sockets import feedback_sink, feedback_source
from ..link.wiring import Listener, Sender, controller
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
    senders = {}
    for node in chosen:
        user = int(node.name[1])
        senders[node.name] = Sender(top, user, testbed.sending(node.name), send.get(user), repeat)
    endless = duration is None and (repeat or len(send) < len(chosen))
    for node in chosen:
        if node.radio == "file":
            recordings.files_of(node.path)
            if testbed.feedback or endless:
                raise ValueError(f"{node.name}: a file radio needs 'feedback: none', and an end")
    commands = testbed.feedback and feedback_source(testbed.feedback["commands"])
    radios = Radios(top, testbed, chosen)
    for name, sender in senders.items():
        top.connect(sender.block, radios.ports[name])
        if commands:
            sender.obey((commands, "out"))
        else:
            qam1, qam2 = (testbed.nodes.get(s, testbed.nodes[name]).qam for s in ("s1", "s2"))
            sender.run_open_loop((qam1, qam2))

    end = math.inf if duration is None else duration * testbed.sample_rate

    def finished() -> bool:
        nonlocal end
        written = min(sender.block.nitems_written(0) for sender in senders.values())
        if end == math.inf and all(sender.finished for sender in senders.values()):
            end = written + _TAIL_FRAMES * _native.FRAME_LENGTH
        return written >= end

    def sent() -> dict[str, int]:
        return {name: sender.feed.sent for name, sender in senders.items()}

    def news() -> str:
        return "; ".join(
            f"{name}: {count} packets sent" if count else f"{name}: waiting for D1"
            for name, count in sent().items()
        )

    _run(top, radios, finished, news)
    return {
        "packets": sent(),
        "complete": all(s.finished for s in senders.values() if s.user in send and not repeat),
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
    for path in record.values():
        recordings.files_of(path)
    files = new_files(out, [stream for stream in SENDER if stream[-2:] in names]) if out else {}
    listeners = {name: Listener(top, name, files) for name in names}
    receivers = {name: listener.block for name, listener in listeners.items()}
    savers = {s: saver for each in listeners.values() for s, saver in each.savers.items()}
    # A recording must not steer the transmitters of a live testbed.
    live = {node.name: listeners[node.name] for node in chosen if node.radio != "file"}
    design, reports = _connect_feedback(top, testbed, live)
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
        return {s: each.status(s) for each in listeners.values() for s in each.streams}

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
    top: gr.top_block, testbed: Testbed, listeners: dict[str, Listener]
) -> tuple[Any, Any]:
    """Returns the design block and its source of remote reports, if they run here."""
    if not testbed.feedback or not listeners:
        return None, None
    if "d1" not in listeners:
        top.msg_connect(*listeners["d2"].reports, feedback_sink(testbed.feedback["reports"]), "in")
        return None, None
    remote = feedback_source(testbed.feedback["reports"], bind=True)
    reports = [(remote, "out"), *(listener.reports for listener in listeners.values())]
    commands = feedback_sink(testbed.feedback["commands"], bind=True)
    return controller(top, testbed.clock, testbed.criterion, reports, (commands, "in")), remote
