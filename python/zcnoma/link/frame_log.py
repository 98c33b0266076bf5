# SPDX-License-Identifier: GPL-3.0-or-later
"""The log: one CSV record for each frame and stream."""

import math
from collections.abc import Callable
from functools import partial
from io import FileIO
from pathlib import Path
from typing import Any

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..streams import SENDER, check_creatable
from .nodes import field

VERSION = 1
_MEASURED = ("snr_db", "evm", "qam", "code_rate", "rows", "scale", "packets", "lost")
_OF_HARQ = ("harq", "pending")  # which a status need not have
_COLUMNS = ("format_version", "time", "stream", "frame", "outcome", *_MEASURED, *_OF_HARQ)
GAIN_COLUMNS = [f"gain_{part}_{k}" for k in _native.DATA_CARRIERS for part in ("re", "im")]
_COUNTER_VALUES = 4096  # a header has 12 bits for the frame's number


def _cell(value: Any) -> str:
    if isinstance(value, int):
        return str(value)
    return f"{value:.6g}" if math.isfinite(value) else ""


class FrameLog:
    """The work of `link_log`. ``complain`` is told why the log has stopped, if it does."""

    def __init__(
        self,
        path: str | Path | None,
        sample_rate: float,
        gains: bool,
        complain: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._complain = complain
        self._path = Path(path) if path else None
        self._rate = float(arguments.positive("sample_rate", sample_rate))
        self._gains = arguments.flag("gains", gains)
        self._columns = [*_COLUMNS, *(GAIN_COLUMNS if gains else [])]
        if self._path:
            check_creatable(self._path)
        self._file: FileIO | None = None
        self._last: dict[str, tuple[int, int, float]] = {}  # frames so far, counter, start
        self.failure = ""  #: why the log has stopped, if it has

    def open(self) -> None:
        # Not sooner, or a run that is refused would leave a file in the way of the next.
        if self._path and not self._file and not self.failure:
            try:
                self._file = FileIO(self._path, "x")
            except OSError as error:
                self._fail(error)
            self._write(self._columns)

    def close(self) -> None:
        if self._file:
            self._file.close()

    def add(self, entry: Callable[..., Any]) -> None:
        """Takes a receiver's status, as a function that gives a key's value, or its default."""
        stream = arguments.choice("stream", entry("stream"), SENDER)
        frames, last = entry("frames"), self._last.get(stream)
        if not self._file or not frames or (last and frames == last[0]):
            return
        counter, start = int(entry("frame")), float(entry("time"))
        outcome = arguments.choice(
            "outcome", entry("outcome"), ("idle", "good", "damaged", "pending")
        )
        values = {key: entry(key) for key in _MEASURED}
        if outcome == "idle":
            values["evm"] = math.nan  # the status keeps that of the last payload
        cells = [_cell(value) for value in values.values()]
        cells += [str(int(entry(key, 0))) for key in _OF_HARQ]
        if self._gains:
            cells += [_cell(x) for g in entry("gains").tolist() for x in (g.real, g.imag)]
        if last and frames == last[0] + 1:
            self._record_missed(stream, last[1], last[2], counter, start)
        self._last[stream] = frames, counter, start
        self._record(stream, counter, start, outcome, cells)

    def _record_missed(
        self, stream: str, first: int, since: float, counter: int, start: float
    ) -> None:
        """If counter and time disagree, the transmitter has restarted or samples were lost."""
        steps = round((start - since) / _native.FRAME_LENGTH)
        if (first + steps) % _COUNTER_VALUES == counter:
            for step in range(1, steps):
                when = since + (start - since) * step / steps
                self._record(stream, (first + step) % _COUNTER_VALUES, when, "missed", [])

    def _record(
        self, stream: str, counter: int, start: float, outcome: str, cells: list[str]
    ) -> None:
        row = [
            str(VERSION),
            f"{max(0.0, start) / self._rate:.6f}",
            stream,
            str(counter),
            outcome,
            *cells,
        ]
        self._write(row + [""] * (len(self._columns) - len(row)))

    def _write(self, row: list[str]) -> None:
        if not self._file or self.failure:
            return
        line, end = (",".join(row) + "\n").encode(), self._file.tell()
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            self._fail(error)
            self._file.truncate(end)

    def _fail(self, error: OSError) -> None:
        self.failure = f"the log {self._path} is incomplete: {error.strerror}"
        self._complain(self.failure)


class link_log(PythonBlock):
    """Writes the ``status`` of one or both receivers as CSV, a record for each frame and stream.

    Each record goes to the system at once, so a kill can cut only the last one short.

    Args:
        path: the file, which must not exist. Without one, nothing is written.
        sample_rate: to give the times in seconds.
        gains: whether to add each subcarrier's complex gain.
    """

    def __init__(
        self, path: str | Path | None = None, sample_rate: float = 1e6, gains: bool = False
    ) -> None:
        super().__init__("zcnoma_link_log")
        self._file = FrameLog(path, sample_rate, gains, self._log.error)
        self._listen("status", lambda status: self._file.add(partial(field, status)))

    @property
    def failure(self) -> str:
        """Why the log has stopped, if it has."""
        return self._file.failure

    def start(self) -> bool:
        self._file.open()
        return True

    def stop(self) -> bool:
        self._drain()
        return True
