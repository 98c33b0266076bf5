# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop without threads, so that one seed gives one result.

It steps the very transmitters, receivers, coordinator and air that the blocks hold, in a fixed
order: due commands, new frames, the air, D1, D2, and due reports.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import reduce

import numpy as np

from .. import _native
from ..control.coordinator import Coordinator
from ..link.files import Feed, packet_size
from ..link.frame_log import FrameLog
from ..link.pace import Backlog
from ..link.saving import FileAssembly, FileStatus
from ..link.sources import feed_for
from ..link.status import StreamStatus
from ..progress import meter
from ..streams import SENDER
from .bound import gaussian_bound
from .closed_loop import LAST_QUEUED, ClosedLoop, Load
from .feedback import DelayLine
from .ledger import Ledger
from .result import LinkResult
from .setup import Setup

#: The samples that wait between the blocks of a flowgraph, on their way from a transmitter to a
#: receiver. With them, the round trip is as long as in emulated_testbed.grc.
_FLOWGRAPH_BUFFERS = 2 * _native.FRAME_LENGTH
#: The frames and the round trips of traffic after which link adaptation and HARQ count as settled.
_WARM_UP, _WARM_UP_TRIPS = 40, 4
#: More packets than a frame holds, and than a reliable transmitter has under way.
_PER_FRAME, _WINDOW = 16, 8192


class Simulation(ClosedLoop):
    """Without ``counts_bit_errors`` it is quicker, and gives no BER before FEC."""

    def __init__(
        self, setup: Setup, load: Load | None = None, counts_bit_errors: bool = True
    ) -> None:
        super().__init__(setup, load)
        self._counts_bit_errors = counts_bit_errors
        settings, air, self._samples = setup.settings, self.air, 0
        links = [(*ends, air.paths[name]) for name, ends in air.links.items()]
        depth = air.buffer_depth + _FLOWGRAPH_BUFFERS
        self._stepped = _native.SteppedAir(air.transmitters, air.receivers, links, depth)

        seeds = iter(np.random.default_rng([settings.seed, 3]).integers(2**32, size=7).tolist())
        self.transmitters = {
            u: _native.TransmitChain(setup.sending(u).checked(u), next(seeds)) for u in (1, 2)
        }
        self.coordinator = Coordinator(setup.designing(), next(seeds))
        each_way = settings.feedback_delay * settings.sample_rate / 2
        self.reports, self.commands = (
            DelayLine(each_way, settings.feedback_loss, next(seeds)) for _ in range(2)
        )
        self.receivers = {
            name: _native.ReceiveChain(int(name[1]), next(seeds)) for name in setup.receivers()
        }

        self.feeds = {user: self._make_feed(user) for user in (1, 2)}
        streams, outputs = setup.streams(), self.load.outputs
        self._ledgers = {
            s: Ledger(_WINDOW + _PER_FRAME * math.ceil(setup.latency)) for s in streams
        }
        self._files = {s: FileAssembly(path) for s, path in self.load.new_files(streams).items()}
        self._log = FrameLog(outputs.logs.get("d1"), settings.sample_rate, outputs.log_gains)

    def _make_feed(self, user: int) -> Feed:
        feed = feed_for(self.load.send.get(user))
        feed.pace.update(Backlog.from_dict(self.transmitters[user].status()))
        if self.load.is_idle(user):
            feed.limit = 0
        return feed

    def now(self) -> float:
        return self._samples / _native.FRAME_LENGTH

    def wait(self, frames: float, until: Callable[[], bool] = lambda: False) -> bool:
        end = self._samples + frames * _native.FRAME_LENGTH
        while not (reached := until()) and self._samples < end:
            self._step()
        return reached

    def status(self, stream: str) -> StreamStatus:
        return StreamStatus(**self.receivers[stream[-2:]].status(SENDER[stream]))

    def reason(self) -> str:
        return self.coordinator.reason

    def files(self) -> dict[str, FileStatus]:
        return {stream: file.status() for stream, file in self._files.items()}

    def file_failures(self) -> list[str]:
        return [f"{stream}: {f.failure}" for stream, f in self._files.items() if f.failure]

    def _must_stop(self) -> bool:
        return self.cut_short or self._is_losing_data() or bool(self._log.failure)

    def _step(self) -> None:
        for _, (user, command) in self.commands.arrived(self._samples):
            self.transmitters[user].take_command(command)
        one_radio = len(self.air.transmitters) == 1
        for port, users in enumerate([(1, 2)] if one_radio else [(1,), (2,)]):
            while self._stepped.is_hungry(port):
                self._stepped.feed(port, reduce(np.add, map(self._make_frame, users)))
        self._stepped.step()
        self._samples += _native.STEP_LENGTH
        for port, (name, receiver) in enumerate(self.receivers.items()):
            self._take(name, receiver.process(self._stepped.heard(port), self._counts_bit_errors))
        for arrival, report in self.reports.arrived(self._samples):
            for command in self.coordinator.handle(_native.Report(report)):
                self.commands.send((command.user, bytes(command)), arrival)

    def _make_frame(self, user: int) -> np.ndarray:
        transmitter, feed = self.transmitters[user], self.feeds[user]
        samples, before = transmitter.next_frame(), feed.pace.last
        if self._counts_bit_errors and (symbols := transmitter.symbols()):
            self.comparer.add(*symbols)
        for packet in feed.due(Backlog.from_dict(transmitter.status())):
            transmitter.take_packet(packet)
        for stream, ledger in self._ledgers.items():
            if SENDER[stream] == user:
                ledger.frame_made(before, feed.pace.last, samples.size, self._samples)
        return samples

    def _take(self, receiver: str, received: _native.Received) -> None:
        for meta, packet in received.packets:
            stream = f"s{meta['user']}_{receiver}"
            if stream in self._ledgers:
                self._ledgers[stream].delivered(meta["sequence"], len(packet), self._samples)
            if stream in self._files:
                with suppress(ValueError):  # The file keeps the cause.
                    self._files[stream].add(packet)
        for symbols in received.symbols:
            self.comparer.add(*symbols)
        for status in received.statuses:
            self._log.add(status.get)
        for report in received.reports:
            self.reports.send(report, self._samples)

    def run(self) -> LinkResult:
        self._log.open()
        try:
            lock_time = self._await_lock()
            # Even without lock, a user whom D1 hears alone still gets through.
            if self._is_timed():
                start, end = self._send_for_a_time()
                sent = self._drain()
            else:
                start = self.now()
                sent, end = self._send_all(), self.now()
            faults = self._wind_up(sent and lock_time is not None)
        finally:
            self._log.close()
        rate, streams = self.setup.settings.sample_rate, {}
        for stream, ledger in self._ledgers.items():
            measured = ledger.measured(rate, self.feeds[SENDER[stream]].finished)
            streams[stream] = self._stream_result(stream, **asdict(measured))
        on_air = (
            self.air.buffer_depth + _FLOWGRAPH_BUFFERS
        ) / _native.FRAME_LENGTH  # later by this
        self._measured_span = start + on_air, end + on_air
        return self._result(
            faults,
            streams,
            lock_time=lock_time,
            bound=self.bound(self.setup),
            log_failures=[self._log.failure] if self._log.failure else [],
        )

    def bound(self, setup: Setup) -> float | None:
        """The Gaussian bound of a setup's channel, over the time that `run` has measured."""
        return gaussian_bound(setup, *self._measured_span)

    def _is_timed(self) -> bool:
        """Whether nobody knows beforehand how many packets the frames will hold."""
        adaptive = any(feed.pace.last.adaptive for feed in self.feeds.values())
        return not self.load.send and (adaptive or self.setup.settings.reliable)

    def _measure(self, is_open: bool, counts_idle_frames: bool = False) -> None:
        for ledger in self._ledgers.values():
            ledger.is_open, ledger.counts_idle_frames = is_open, counts_idle_frames

    def _send_for_a_time(self) -> tuple[float, float]:
        """Returns the frames between which it measured."""
        for feed in self._busy_feeds().values():
            feed.limit = np.inf
        self._news = lambda seconds: f"settling, {seconds:.0f} s"
        round_trip = self.setup.latency + _FLOWGRAPH_BUFFERS / _native.FRAME_LENGTH + 1
        self.wait(_WARM_UP + _WARM_UP_TRIPS * round_trip, self._must_stop)
        start, frames = self.now(), self.setup.frames
        self._news = lambda seconds: meter(self.now() - start, frames, "frames", seconds)
        self._measure(True, counts_idle_frames=True)
        self.wait(frames, self._must_stop)
        self._measure(False)
        self._stop_feeding()
        return start, self.now()

    def _send_all(self) -> bool:
        """The files, or the packets that fill the frames of a fixed MCS. Returns as `_drain`."""
        feeds = self._busy_feeds().values()
        for feed in feeds:
            per_frame = packet_size(feed.pace.last.frame_bytes)[1]
            feed.limit = np.inf if self.load.send else self.setup.frames * per_frame

        def news(seconds: float) -> str:
            return meter(
                sum(self._progress()), sum(feed.total for feed in feeds), "packets", seconds
            )

        self._news = news
        self._measure(True)
        return self._drain()

    def _progress(self) -> list[int]:
        return [f.sent - f.pace.last.unacknowledged for f in self._busy_feeds().values()]

    def _drain(self) -> bool:
        """Returns whether all went out, or the run was cut short; otherwise the link is stuck."""

        def moves_on(before: list[int]) -> bool:
            return self.wait(
                self._senders_patience,
                lambda: self._progress() != before or self._finished() or self._must_stop(),
            )

        while not self._finished():
            if (
                self._must_stop()
            ):  # What is queued still goes out, so that it does not count as lost.
                self._stop_feeding()
                self.wait(LAST_QUEUED, self._finished)
                break
            if not moves_on(self._progress()):
                return False
        return True
