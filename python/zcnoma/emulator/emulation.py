# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole closed loop in one flowgraph, with emulated radios."""

import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .. import _native
from ..link.endpoints import Endpoint, is_live
from ..link.files import packet_size
from ..link.sources import LiveFeed
from ..link.wiring import Listener, Outlets, Outputs, Sender, added, controller, intakes
from ..progress import meter
from ..streams import SENDER, new_files
from ..testbed.watchdog import signals_go_to
from .air import feedback_delay
from .comparer import SymbolComparer
from .settings import Setup

#: Frames without lock, or without a packet sent, after which a run gives up: 5 s at 1 MS/s.
_GIVE_UP = 280
#: More frames than a reliable transmitter waits for a receiver that is gone.
_GONE = 600
_MOST_HOLDS = 400  # bounds a wait for a design block that has stopped
#: Frames for what is queued when live traffic is cut off: 2 s at 1 MS/s.
_LAST_QUEUED = 112
_POLL, _STALLED = 0.002, 60  # seconds


class _PatientDelay(feedback_delay):
    """Holds the air back while the design block is busy, since in real time it keeps up."""

    waits_for: Any = None

    def general_work(self, inputs: list[np.ndarray], outputs: Any) -> int:
        for _ in range(_MOST_HOLDS):
            if not self.waits_for or self.waits_for.nmsgs(pmt.intern("reports")) < 2:
                break
            time.sleep(_POLL / 4)
        return super().general_work(inputs, outputs)


class Emulation:
    """Only `emulated_air` knows the channel. The nodes get samples and feedback, as on radios."""

    def __init__(
        self,
        setup: Setup,
        send: dict[int, Endpoint] | None = None,
        out: Path | None = None,
        outputs: Outputs | None = None,
    ) -> None:
        self.setup, self.top = setup, gr.top_block()
        self.air, top = setup.make_air(), self.top
        send = send or {}
        self.senders = {
            u: Sender(top, u, setup.sending(u), send.get(u), idle=bool(send) and u not in send)
            for u in (1, 2)
        }
        self._live = [s.feed for s in self.senders.values() if isinstance(s.feed, LiveFeed)]
        saved = [s for s in setup.streams() if SENDER[s] in send and not is_live(send[SENDER[s]])]
        files = new_files(out, saved) if out else {}
        self.listeners = {
            name: Listener(top, name, files)
            for name in ("d1", "d2")[: self.air.output_signature().min_streams()]
        }
        self.outlets = Outlets(top, outputs or Outputs(), self.listeners, setup.sample_rate)
        self.transmitters = {user: sender.block for user, sender in self.senders.items()}
        self.savers = {s: v for each in self.listeners.values() for s, v in each.savers.items()}
        each_way = setup.feedback_delay * setup.sample_rate / 2
        self.feedback = reports, commands = [
            _PatientDelay(each_way, setup.feedback_loss, 2 * setup.seed + way) for way in (0, 1)
        ]
        self.design = controller(top, setup.designing(), [(reports, "out")], (commands, "in"))
        reports.waits_for = self.design
        self.comparer = SymbolComparer(setup.buffered_frames)
        self._connect()
        self.cut_short = False  #: set it to end `run` early, with the figures so far
        #: Says how far `run` is, given the seconds since it began.
        self._news: Callable[[float], str] = lambda seconds: f"waiting for lock, {seconds:.0f} s"

    def news(self, seconds: float) -> str:
        return self._news(seconds)

    def _connect(self) -> None:
        top, (reports, commands) = self.top, self.feedback
        radios = list(self.transmitters.values())
        for port, radio in enumerate(
            [added(top, radios)] if self.setup.topology == "downlink" else radios
        ):
            pace = (
                [blocks.throttle(gr.sizeof_gr_complex, self.setup.sample_rate)]
                if self._live
                else []
            )
            top.connect(radio, *pace, (self.air, port))
        for port, listener in enumerate(self.listeners.values()):
            top.connect((self.air, port), listener.block)
            top.msg_connect(*listener.reports, reports, "in")
        for delay in self.feedback:
            top.connect((self.air, 0), delay)
        for sender in self.senders.values():
            sender.obey((commands, "out"))
        for block in *radios, *(listener.block for listener in self.listeners.values()):
            top.msg_connect(block, "symbols", self.comparer, "symbols")

    def __enter__(self) -> "Emulation":
        self.top.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self.top.stop()
        self.top.wait()

    def now(self) -> float:
        """The frames that both receivers have heard."""
        read = min(listener.block.nitems_read(0) for listener in self.listeners.values())
        return read / _native.FRAME_LENGTH

    def wait(self, frames: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Lets that much signal pass, or less if the condition comes true."""
        end, last, idle = self.now() + frames, self.now(), 0
        while not (reached := until()) and (now := self.now()) < end:
            last, idle = now, idle + 1 if now == last else 0
            if idle * _POLL > _STALLED:
                raise OSError("the flowgraph has stopped; see the messages above")
            time.sleep(_POLL)
        return reached

    def status(self, stream: str) -> dict[str, Any]:
        return self.listeners[stream[-2:]].status(stream)

    def locked(self) -> bool:
        if "s1_d1" not in self.setup.streams():
            return self.status("s2_d1")["locked"]
        return self.design.status()["locked"]

    def run(self, frames: int | None = None, duration: float | None = None) -> dict[str, Any]:
        """Waits for lock, sends the files or that many frames of random packets, and reports.

        Live traffic goes on for the ``duration`` in seconds, or until it ends or is interrupted.
        """
        setup, streams = self.setup, self.setup.streams()
        senders = [self.senders[user] for user in sorted({SENDER[name] for name in streams})]
        senders = [sender for sender in senders if not sender.idle]
        busy = [stream for stream in streams if self.senders[SENDER[stream]].feed.limit]
        for sender in self.senders.values():
            sender.feed.limit = 0
        last_start = max(setup.air.get("delays", (0, 0))) / _native.FRAME_LENGTH
        patience = _GIVE_UP + 8 * (setup.feedback_delay / setup.frame_time + setup.buffered_frames)

        with self:
            locked = self.wait(last_start + patience, lambda: self.cut_short or self.locked())
            if self.cut_short:
                locked = self.locked()
            start = self.now()
            lock_time = start * setup.frame_time if locked else None
            # Even without lock, a user whom D1 hears alone still gets through.
            if self._live:
                self._carry(senders, duration if locked else 0)
            else:
                longest_stop = patience + _GONE if setup.reliable else patience
                locked = self._send(senders, frames, longest_stop) and locked
            faults = [] if locked else [self.design.status()["reason"] or "no packet goes out"]
            faults += [self._fault(s) for s in busy if not (locked and self.status(s)["frames"])]
            end = (
                max(t.nitems_written(0) for t in self.transmitters.values()) / _native.FRAME_LENGTH
            )
            self.wait(end + last_start + 3 - self.now())

        # The run ends with its last packet. If some are missing, that was when they were sent.
        arrived = all(self.status(s)["packets"] >= self._total(SENDER[s]) for s in streams)
        if arrived and not self._live:
            end = max(self.status(s)["delivered_at"] for s in streams) / _native.FRAME_LENGTH
        used = [stream for stream in streams if self._total(SENDER[stream])]
        dead = [self._fault(s) for s in used if not faults and not self.status(s)["packets"]]
        gone = [(s.user, s.feed.pace.last.gone.upper()) for s in senders]
        dead += [f"{name} has stopped acknowledging S{user}" for user, name in gone if name]
        figures = {name: self._figures(name, max(end - start, 1)) for name in streams}
        return {
            "locked": not faults,
            "reason": "; ".join(filter(None, faults + dead)),
            "lock_time": lock_time,
            **{key: {s: figures[s][key] for s in streams} for key in figures[streams[0]]},
            "sources": intakes(self.senders.values()),
            **self.outlets.close(),
        }

    def _carry(self, senders: list[Sender], duration: float | None) -> None:
        """Until the input ends or nobody reads the output, for the duration, or until Ctrl-C."""
        interrupts: list[int] = []
        for sender in senders:
            sender.feed.limit = np.inf

        def sent() -> bool:
            return all(sender.finished for sender in senders)

        def over() -> bool:
            saved = all(saver.status()["complete"] for saver in self.savers.values())
            heard = len(self.outlets.sinks) == len(self._live) and self.outlets.ended and saved
            return self.cut_short or bool(interrupts) or sent() or heard

        def news(seconds: float) -> str:
            counts = (f"{s}: {self.status(s)['packets']} packets" for s in self.setup.streams())
            return f"{'; '.join(counts)}; {seconds:.0f} s"

        self._news = news
        with signals_go_to(lambda number, _: interrupts.append(number)):
            if duration != 0:
                print("locked; the link is up", file=sys.stderr, flush=True)
            self.wait(np.inf if duration is None else duration / self.setup.frame_time, over)
            for sender in senders:
                sender.feed.limit = sender.feed.posted
            self.wait(_LAST_QUEUED, lambda: sent() or len(interrupts) > 1)

    def _send(self, senders: list[Sender], frames: int | None, patience: float) -> bool:
        """Returns whether all went out, with no stop longer than ``patience`` frames."""
        timed = [s for s in senders if frames is not None and s.feed.pace.last.adaptive]
        for sender in senders:
            per_frame = packet_size(sender.block.frame_bytes())[1]
            sender.feed.limit = np.inf if frames is None or sender in timed else frames * per_frame
        start = self.now()

        def news(seconds: float) -> str:
            if frames:
                return meter(self.now() - start, frames, "frames", seconds)
            total = sum(sender.total for sender in senders)
            return meter(sum(progress()), total, "packets", seconds)

        def progress() -> list[int]:
            return [s.feed.sent - s.feed.pace.last.unacknowledged for s in senders]

        self._news = news
        if timed and frames:  # nobody knows beforehand how many packets those frames hold
            self.wait(frames, lambda: self.cut_short)
            for sender in timed:
                sender.feed.limit = sender.feed.posted

        def moves_on(before: list[int]) -> bool:
            return self.wait(patience, lambda: progress() != before or finished() or self.cut_short)

        def finished() -> bool:
            return all(sender.finished for sender in senders)

        while not finished():
            if self.cut_short:  # What is queued still goes out, so that it does not count as lost.
                for sender in senders:
                    sender.feed.limit = sender.feed.posted
                self.wait(_LAST_QUEUED, finished)
                break
            if not moves_on(progress()):
                return False
        return True

    def _total(self, user: int) -> int:
        sender = self.senders[user]  # One packet may have been on its way as the limit came down.
        return int(max(sender.total, sender.feed.posted))

    def _figures(self, stream: str, frames: float) -> dict[str, Any]:
        status, user, count = self.status(stream), SENDER[stream], self.comparer.counts[stream]
        backlog = self.senders[user].feed.pace.last
        size, per_frame = packet_size(backlog.frame_bytes, backlog.adaptive)
        full_frames = self._total(user) / per_frame
        if backlog.adaptive or self.setup.reliable or self._live:
            full_frames = backlog.full_frames
        carried = status["bytes"] if self._live else size * status["packets"]
        return {
            "ber": count.errors / count.bits if count.bits else None,
            "packets": status["packets"],
            "packets_lost": self._total(user) - status["packets"],
            "goodput": 8 * carried / (full_frames or 1) / self.setup.frame_time,
            "throughput": 8 * status["bytes"] / (frames * self.setup.frame_time),
            "snr_db": status["mean_snr_db"] if status["frames"] else None,
            "evm": status["mean_evm"] or None,  # there is none without a payload
            **{k: status[k] if status["frames"] else None for k in ("qam", "code_rate", "rows")},
        }

    def _fault(self, stream: str) -> str:
        status = self.status(stream)
        hertz = status["frequency_offset"] * self.setup.sample_rate
        measured = f" ({hertz / 1e3:+.1f} kHz)" if "frequency" in status["reason"] else ""
        return status["reason"] and f"{stream}: {status['reason']}{measured}"
