# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboard knows. Times are seconds on the caller's clock."""

import enum
import threading
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

#: Seconds without news until a thing counts as dead. At 10 kS/s, statuses can be 2.5 s apart.
PATIENCE = 3.0
#: Seconds that the plots over time look back.
HISTORY = 30
#: Seconds between the totals that are kept, so that a fast link needs no more memory.
_GRAIN = 0.05

PLOTS = ("sum", "cancelled", "at_d2")


class Health(enum.Enum):
    GOOD = enum.auto()
    TROUBLED = enum.auto()
    DEAD = enum.auto()


@dataclass(frozen=True)
class Verdict:
    health: Health
    word: str
    reason: str = ""


@dataclass(frozen=True)
class Status:
    """The part of a receiver's status that is shown."""

    locked: bool
    reason: str
    snr_db: float
    qam: int
    code_rate: float
    rows: int
    packets: int
    bytes: int
    lost: int
    gains: np.ndarray
    harq: bool = False
    pending: int = 0  #: transport blocks that HARQ has begun to collect


@dataclass(frozen=True)
class Stream:
    """One stream at one moment. What is no longer measured is None."""

    verdict: Verdict
    mode: str | None
    snr_db: float | None
    gains_db: np.ndarray | None
    packets: int
    lost: int
    throughput: np.ndarray  #: bits in each of the last HISTORY seconds, the oldest first
    losses: np.ndarray  #: packets, likewise


@dataclass(frozen=True)
class Snapshot:
    link: Verdict
    streams: dict[str, Stream]
    points: dict[str, np.ndarray]  #: without the plots that have gone stale


def title(stream: str) -> str:
    return stream.upper().replace("_", " at ")


def _mode(status: Status) -> str:
    code = "uncoded" if status.code_rate == 1 else f"rate {status.code_rate:.2f}"
    share = "" if status.rows == 100 else f", {status.rows} % of rows"
    if status.harq:
        code = f"HARQ, {status.pending} open"
    return f"{status.qam}-QAM, {code}{share}"


class _Track:
    """The statuses of one stream."""

    def __init__(self) -> None:
        self._last: Status | None = None
        self._heard_at = self._delivered_at = self._lost_at = -np.inf
        self._bits = self._lost = 0
        # (time, bits, lost). The totals are our own, so they never fall.
        self._totals = deque([(-1e18, 0, 0)], maxlen=round((HISTORY + 2) / _GRAIN))

    def add(self, status: Status, now: float) -> None:
        # The first totals were gathered over an unknown time, so they make no rate.
        before = self._last or status
        if status.packets > before.packets:
            self._delivered_at = now
        if status.lost > before.lost:
            self._lost_at = now
        self._bits += 8 * max(status.bytes - before.bytes, 0)
        self._lost += max(status.lost - before.lost, 0)
        if now // _GRAIN == self._totals[-1][0] // _GRAIN:
            self._totals.pop()
        self._totals.append((now, self._bits, self._lost))
        self._last, self._heard_at = status, now

    def verdict(self, now: float) -> Verdict:
        if self._last is None:
            return Verdict(Health.DEAD, "SILENT", "no status from the receiver yet")
        if (age := now - self._heard_at) > PATIENCE:
            return Verdict(Health.DEAD, "SILENT", f"no status from the receiver for {age:.0f} s")
        if not self._last.locked:
            return Verdict(Health.DEAD, "NO LOCK", self._last.reason)
        if self._last.reason or now - self._delivered_at > PATIENCE:
            return Verdict(Health.DEAD, "NO DATA", self._last.reason or "no packets arrive")
        if now - self._lost_at < PATIENCE:
            return Verdict(Health.TROUBLED, "LOSING", "some packets do not arrive")
        return Verdict(Health.GOOD, "OK")

    def at(self, now: float) -> Stream:
        totals = np.array(self._totals)
        edges = np.searchsorted(totals[:, 0], now + np.arange(-HISTORY, 1), "right") - 1
        bits, losses = np.diff(totals[edges.clip(0), 1:], axis=0).T
        last = self._last
        live = last if last and last.locked and now - self._heard_at <= PATIENCE else None
        return Stream(
            self.verdict(now),
            mode=_mode(live) if live else None,
            snr_db=live.snr_db if live else None,
            gains_db=20 * np.log10(np.abs(live.gains) + 1e-9) if live else None,
            packets=last.packets if last else 0,
            lost=last.lost if last else 0,
            throughput=bits,
            losses=losses,
        )


class LinkState:
    """Fed by the flowgraph's thread, and read by the window's."""

    def __init__(self, streams: Iterable[str]) -> None:
        self._tracks = {name: _Track() for name in streams}
        self._design_fault = ""
        self._points: dict[str, tuple[float, np.ndarray]] = {}
        self._lock = threading.Lock()

    def add_status(self, stream: str, status: Status, now: float) -> None:
        """Ignores a stream that is not shown, such as S2 at D1 in a downlink."""
        with self._lock:
            if stream in self._tracks:
                self._tracks[stream].add(status, now)

    def set_design(self, locked: bool, reason: str) -> None:
        self._design_fault = "" if locked else reason or "the design block gives no reason"

    def add_points(self, plot: str, points: np.ndarray, now: float) -> None:
        with self._lock:
            self._points[plot] = now, points[np.isfinite(points)]

    def at(self, now: float) -> Snapshot:
        with self._lock:
            streams = {name: track.at(now) for name, track in self._tracks.items()}
            points = {plot: p for plot, (then, p) in self._points.items() if now - then <= PATIENCE}
        return Snapshot(self._verdict(streams), streams, points)

    def _verdict(self, streams: dict[str, Stream]) -> Verdict:
        verdicts = {name: stream.verdict for name, stream in streams.items()}
        # The design block speaks only of changes, so its last word outlives the receivers.
        if all(v.word == "SILENT" for v in verdicts.values()):
            return Verdict(Health.DEAD, "NO LOCK", "no receiver reports; do samples flow?")
        if self._design_fault:
            return Verdict(Health.DEAD, "NO LOCK", self._design_fault)
        for name, v in verdicts.items():
            if v.word in ("SILENT", "NO LOCK"):
                return Verdict(Health.DEAD, "NO LOCK", f"{title(name)}: {v.reason}")
        dead = [name for name, v in verdicts.items() if v.health is Health.DEAD]
        if len(dead) == len(verdicts):
            return Verdict(
                Health.DEAD, "NO DATA", f"no stream delivers; {verdicts[dead[0]].reason}"
            )
        for name in dead + [name for name, v in verdicts.items() if v.health is Health.TROUBLED]:
            word = "PARTLY DOWN" if dead else "LOSING"
            return Verdict(Health.TROUBLED, word, f"{title(name)}: {verdicts[name].reason}")
        return Verdict(Health.GOOD, "LOCKED", "every stream delivers")
