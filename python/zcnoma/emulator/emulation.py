# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop as one flowgraph that runs in real time, for pipes and UDP."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..link.files import FileStatus
from ..link.sources import LiveFeed
from ..link.status import StreamStatus
from ..link.wiring import Listener, Outlets, Sender, added, controller, intakes
from ..testbed.watchdog import signals_go_to
from .air import connect_air
from .bound import gaussian_bound
from .closed_loop import LAST_QUEUED, ClosedLoop, Load
from .comparer import ComparerBlock
from .feedback import feedback_delay
from .result import LinkResult
from .setup import Setup

_POLL, _STALLED = 0.002, 60  # seconds


class Emulation(ClosedLoop):
    def __init__(self, setup: Setup, load: Load | None = None) -> None:
        super().__init__(setup, load)
        self.top = top = gr.top_block()
        settings, load = setup.settings, self.load
        self.senders = {
            u: Sender(top, u, setup.sending(u), load.send.get(u), idle=load.is_idle(u))
            for u in (1, 2)
        }
        self.feeds = {user: sender.feed for user, sender in self.senders.items()}
        self.transmitters = {user: sender.block for user, sender in self.senders.items()}
        files = load.new_files(setup.streams())
        self.listeners = {name: Listener(top, name, files) for name in setup.receivers()}
        self.outlets = Outlets(top, load.outputs, self.listeners, settings.sample_rate)
        each_way = settings.feedback_delay * settings.sample_rate / 2
        self.feedback = reports, commands = [
            feedback_delay(each_way, settings.feedback_loss, 2 * settings.seed + way)
            for way in (0, 1)
        ]
        self.design = controller(top, setup.designing(), [(reports, "out")], (commands, "in"))
        self._connect()

    def _connect(self) -> None:
        top, (reports, commands), settings = self.top, self.feedback, self.setup.settings
        users, paced = list(self.transmitters.values()), []
        for radio in [added(top, users)] if settings.topology == "downlink" else users:
            paced.append(blocks.throttle(gr.sizeof_gr_complex, settings.sample_rate))
            top.connect(radio, paced[-1])
        heard = connect_air(top, self.air, paced)
        for samples, listener in zip(heard, self.listeners.values(), strict=True):
            top.connect(samples, listener.block)
            top.msg_connect(*listener.reports, reports, "in")
        for delay in self.feedback:
            top.connect(heard[0], delay)
        for sender in self.senders.values():
            sender.obey((commands, "out"))
        comparer = ComparerBlock(self.comparer)
        for block in *users, *(listener.block for listener in self.listeners.values()):
            top.msg_connect(block, "symbols", comparer, "symbols")

    def __enter__(self) -> "Emulation":
        self.top.start()
        return self

    def __exit__(self, *_: Any) -> None:
        self.top.stop()
        self.top.wait()

    def now(self) -> float:
        read = min(listener.block.nitems_read(0) for listener in self.listeners.values())
        return read / _native.FRAME_LENGTH

    def wait(self, frames: float, until: Callable[[], bool] = lambda: False) -> bool:
        end, last, idle = self.now() + frames, self.now(), 0
        while not (reached := until()) and (now := self.now()) < end:
            last, idle = now, idle + 1 if now == last else 0
            if idle * _POLL > _STALLED:
                raise OSError("the flowgraph has stopped; see the messages above")
            time.sleep(_POLL)
        return reached

    def status(self, stream: str) -> StreamStatus:
        return self.listeners[stream[-2:]].status(stream)

    def reason(self) -> str:
        return self.design.status()["reason"]

    def files(self) -> dict[str, FileStatus]:
        savers = {s: v for each in self.listeners.values() for s, v in each.savers.items()}
        return {stream: FileStatus(**saver.status()) for stream, saver in savers.items()}

    def run(self) -> LinkResult:
        with self:
            lock_time = self._await_lock()
            start = self.now()
            self._carry(0 if lock_time is None else self.load.duration)
            end = max(self.now(), start + 1)
            faults = self._wind_up(lock_time is not None)
        self.outlets.close()
        seconds = (end - start) * self.setup.frame_time
        return self._result(
            faults,
            {
                s: self._stream_result(s, throughput=8 * self.status(s).bytes / seconds)
                for s in self.setup.streams()
            },
            lock_time=lock_time,
            bound=gaussian_bound(self.setup, start, end),
            sources=intakes(self.senders.values()),
            sinks=self.outlets.deliveries(),
            log_failures=self.outlets.log_failures(),
        )

    def _carry(self, duration: float | None) -> None:
        """Until the input ends or nobody reads the output, for the duration, or until Ctrl-C."""
        interrupts: list[int] = []
        live = sum(isinstance(feed, LiveFeed) for feed in self.feeds.values())
        for feed in self._busy_feeds().values():
            feed.limit = np.inf

        def over() -> bool:
            saved = all(file.complete for file in self.files().values())
            heard = len(self.outlets.sinks) == live and self.outlets.ended and saved
            return self.cut_short or bool(interrupts) or self._finished() or heard

        def news(seconds: float) -> str:
            counts = (f"{s}: {self.status(s).packets} packets" for s in self.setup.streams())
            return f"{'; '.join(counts)}; {seconds:.0f} s"

        self._news = news
        with signals_go_to(lambda number, _: interrupts.append(number)):
            if duration != 0:
                print("locked; the link is up", file=sys.stderr, flush=True)
            self.wait(np.inf if duration is None else duration / self.setup.frame_time, over)
            self._stop_feeding()
            self.wait(LAST_QUEUED, lambda: self._finished() or len(interrupts) > 1)
