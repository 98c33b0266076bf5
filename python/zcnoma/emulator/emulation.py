# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop as one flowgraph that runs in real time, for pipes and UDP."""

import signal
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .. import _native
from ..link.saving import FileStatus
from ..link.status import StreamStatus
from ..link.wiring import Listener, Outlets, Sender, added, controller, intakes, rule_failures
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
        for sender in self.senders.values():
            sender.leave_end_unmarked(load.outputs.sinks)
        self._signals: list[int] = []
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
        found = (each.files() for each in self.listeners.values())
        return {stream: FileStatus(**file) for own in found for stream, file in own.items()}

    def file_failures(self) -> list[str]:
        reliable = self.setup.settings.reliable
        return [cause for each in self.listeners.values() for cause in each.failures(reliable)]

    def run(self) -> LinkResult:
        with self:
            lock_time = self._await_lock()
            start = self.now()
            got_through = lock_time is not None and self._carry()
            end = max(self.now(), start + 1)
            faults = self._wind_up(got_through)
        self.outlets.close(patient=not (self._signals or self.cut_short))
        seconds = (end - start) * self.setup.frame_time
        result = self._result(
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
        result.failures.extend(rule_failures(self.design))
        return result

    def _carry(self) -> bool:
        """Until the input ends, the duration, a signal or a failure. Returns False if stuck."""
        feeds, duration = self._busy_feeds(), self.load.duration
        moved = {user: (feed.pace.progress, self.now()) for user, feed in feeds.items()}
        for feed in feeds.values():
            feed.limit = np.inf

        def is_stuck(user: int) -> bool:
            pace = feeds[user].pace
            if pace.is_empty or pace.progress != moved[user][0]:
                moved[user] = pace.progress, self.now()
            return self.now() - moved[user][1] > self._senders_patience

        def over() -> bool:
            ended = [is_stuck(user) or feed.finished for user, feed in feeds.items()]
            return self.cut_short or bool(self._signals) or self._failed() or all(ended)

        def news(seconds: float) -> str:
            counts = (f"{s}: {self.status(s).packets} packets" for s in self.setup.streams())
            return f"{'; '.join(counts)}; {seconds:.0f} s"

        self._news = news
        with signals_go_to(lambda number, _: self._signals.append(number)):
            print("locked; the link is up", file=sys.stderr, flush=True)
            self.wait(np.inf if duration is None else duration / self.setup.frame_time, over)
            if any(map(is_stuck, feeds)):
                return False
            for feed in feeds.values():
                feed.stop()
            self.wait(np.inf, over)  # This waits for a slow reader too.
            self._let_out()
        return True

    def _failed(self) -> bool:
        return self._is_losing_data() or self.outlets.failed

    def _let_out(self) -> None:
        """After a signal, waits only for as long as packets arrive, or until Ctrl-C."""

        def settled() -> list[int]:
            return [feed.pace.progress[0] for feed in self.feeds.values()]

        def is_over() -> bool:
            return self._finished() or self._failed() or signal.SIGINT in self._signals[1:]

        def moves_on(before: list[int]) -> bool:
            frames = LAST_QUEUED + 4 * self.setup.latency
            return self.wait(frames, lambda: is_over() or settled() != before)

        while not is_over() and moves_on(settled()):
            pass
