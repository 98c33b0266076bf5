# SPDX-License-Identifier: GPL-3.0-or-later
"""What stepped and threaded runs share: waiting for lock, ending, and the figures."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import _native
from ..link.endpoints import Endpoint, is_live
from ..link.files import Feed, packet_size
from ..link.saving import FileStatus
from ..link.status import StreamStatus
from ..link.traffic import Outputs
from ..streams import SENDER, new_files
from .comparer import SymbolComparer
from .result import LinkResult, StreamResult
from .setup import Setup

#: Frames without lock, or without a packet sent, after which a run gives up: 5 s at 1 MS/s.
_GIVE_UP = 280
#: More frames than a reliable transmitter waits for a receiver that is gone.
_GONE = 600
#: Frames for what is queued when traffic is cut off: 2 s at 1 MS/s.
LAST_QUEUED = 112
#: Frames from the making of a frame until the receivers have read it, without a transmit buffer.
_LAST_ON_AIR = 5


@dataclass(frozen=True)
class Load:
    """What a run carries. Without any source, both users send random packets."""

    send: dict[int, Endpoint] = field(default_factory=dict)
    out: Path | None = None
    outputs: Outputs = field(default_factory=Outputs)
    duration: float | None = None  #: of live traffic, in seconds

    @property
    def is_live(self) -> bool:
        return any(map(is_live, self.send.values()))

    def is_idle(self, user: int) -> bool:
        return bool(self.send) and user not in self.send

    def new_files(self, streams: list[str]) -> dict[str, Path]:
        users = [user for user, source in self.send.items() if not is_live(source)]
        return new_files(self.out, [s for s in streams if SENDER[s] in users]) if self.out else {}


class ClosedLoop(ABC):
    """Only the air knows the channel. The nodes get samples and feedback, as on radios."""

    feeds: dict[int, Feed]  #: by user

    def __init__(self, setup: Setup, load: Load | None) -> None:
        self.setup, self.load, self.air = setup, load or Load(), setup.air()
        self.comparer = SymbolComparer(setup.latency)
        self.cut_short = False  #: set it to end `run` early, with the figures so far
        self._patience = _GIVE_UP + 8 * setup.latency
        #: Frames without progress after which a sender is stuck.
        self._senders_patience = self._patience + (_GONE if setup.settings.reliable else 0)
        self._last_start = max(setup.scene.delays) / _native.FRAME_LENGTH
        #: Says how far `run` is, given the seconds since it began.
        self._news: Callable[[float], str] = lambda seconds: f"waiting for lock, {seconds:.0f} s"

    @abstractmethod
    def now(self) -> float:
        """The frames of signal so far."""

    @abstractmethod
    def wait(self, frames: float, until: Callable[[], bool] = lambda: False) -> bool:
        """Lets that much signal pass, unless the condition comes true. Returns whether it did."""

    @abstractmethod
    def status(self, stream: str) -> StreamStatus: ...

    @abstractmethod
    def reason(self) -> str:
        """Why the design block has no lock; empty if it has."""

    @abstractmethod
    def files(self) -> dict[str, FileStatus]: ...

    @abstractmethod
    def file_failures(self) -> list[str]:
        """Why files cannot be kept."""

    @abstractmethod
    def run(self) -> LinkResult:
        """Waits for lock, carries the load, and reports."""

    def news(self, seconds: float) -> str:
        return self._news(seconds)

    def locked(self) -> bool:
        return not self.reason() if "s1_d1" in self.setup.streams() else self.status("s2_d1").locked

    def _busy_streams(self) -> list[str]:
        return [s for s in self.setup.streams() if not self.load.is_idle(SENDER[s])]

    def _busy_feeds(self) -> dict[int, Feed]:
        return {SENDER[stream]: self.feeds[SENDER[stream]] for stream in self._busy_streams()}

    def _finished(self) -> bool:
        return all(feed.finished for feed in self._busy_feeds().values())

    def _is_losing_data(self) -> bool:
        """Whether a source cannot be read, or a file cannot be kept."""
        return any(feed.failure for feed in self.feeds.values()) or bool(self.file_failures())

    def _stop_feeding(self) -> None:
        for feed in self.feeds.values():
            feed.limit = feed.posted

    def _await_lock(self) -> float | None:
        """Holds the packets back meanwhile. Returns the seconds that it took, if it came."""
        self._stop_feeding()
        self.wait(self._last_start + self._patience, lambda: self.cut_short or self.locked())
        return self.now() * self.setup.frame_time if self.locked() else None

    def _wind_up(self, succeeded: bool) -> list[str]:
        """Waits for the frames that are on their way. Returns why the run failed, if it did."""
        faults = [] if succeeded else [self.reason() or "no packet goes out"]
        unheard = [s for s in self._busy_streams() if not (succeeded and self.status(s).frames)]
        faults += map(self._fault, unheard)
        buffered = self.setup.settings.tx_buffer / self.setup.frame_time
        self.wait(self._last_start + buffered + _LAST_ON_AIR)
        return faults

    def _result(
        self,
        faults: list[str],
        streams: dict[str, StreamResult],
        **more: Any,
    ) -> LinkResult:
        used = [stream for stream in streams if self._total(SENDER[stream])]
        dead = [self._fault(s) for s in used if not faults and not streams[s].packets]
        gone = [(user, feed.pace.last.gone.upper()) for user, feed in self._busy_feeds().items()]
        dead += [f"{name} has stopped acknowledging S{user}" for user, name in gone if name]
        reason = "; ".join(filter(None, [*faults, *dead]))
        absent = {"d1", "d2"} - set(self.setup.receivers())
        owed = {user: self.feeds[user].shortfall(absent) for user in self.load.send}
        return LinkResult(
            self.setup,
            not faults,
            reason,
            streams,
            self.files(),
            failures=self.file_failures()
            + [f"s{u}: {cause}" for u, cause in owed.items() if cause],
            interrupted=self.cut_short,
            **more,
        )

    def _total(self, user: int) -> int:
        feed = self.feeds[user]  # One packet may have been on its way as the limit came down.
        return int(max(feed.total, feed.posted))

    def _stream_result(self, stream: str, **measured: Any) -> StreamResult:
        status, user, count = self.status(stream), SENDER[stream], self.comparer.counts[stream]
        backlog, live = self.feeds[user].pace.last, self.load.is_live
        size, per_frame = packet_size(backlog.frame_bytes, backlog.adaptive)
        full_frames = self._total(user) / per_frame
        if backlog.adaptive or self.setup.settings.reliable or live:
            full_frames = backlog.full_frames
        carried = status.bytes if live else size * status.packets
        heard: dict[str, Any] = {
            "qam": status.qam,
            "code_rate": status.code_rate,
            "rows": status.rows,
        }
        return StreamResult(
            packets=status.packets,
            packets_lost=self._total(user) - status.packets,
            snr_db=status.mean_snr_db if status.frames else None,
            evm=status.mean_evm or None,  # there is none without a payload
            ber=count.errors / count.bits if count.bits else None,
            goodput=8 * carried / (full_frames or 1) / self.setup.frame_time,
            **measured | (heard if status.frames else {}),
        )

    def _fault(self, stream: str) -> str:
        status = self.status(stream)
        hertz = status.frequency_offset * self.setup.settings.sample_rate
        measured = f" ({hertz / 1e3:+.1f} kHz)" if "frequency" in status.reason else ""
        return status.reason and f"{stream}: {status.reason}{measured}"
