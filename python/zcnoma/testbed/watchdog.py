# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices a radio that does not start, or stops.

GNU Radio does neither: if a driver's start() throws, the flowgraph's start() never returns, and a
radio that is unplugged just times out for ever.
"""

import atexit
import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NoReturn

from .. import _native
from .device import Device

#: In seconds. They are counted in polls, so that time for which the process is held does not count.
_POLL, _TO_START, _TO_STALL = 0.1, 30, 5
#: Buffers take some samples even if the radio takes none.
_BUFFERED = 1 << 16


def end_program(cause: str, status: int = 2) -> NoReturn:
    """The only way out of a flowgraph that hangs in a driver."""
    print(f"zcnoma: error: {cause}", file=sys.stderr, flush=True)
    os._exit(status)


def ending_signals() -> list[signal.Signals]:
    """Those that this thread may handle. A hang-up that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        return []
    hang_up = [] if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN else [signal.SIGHUP]
    return [signal.SIGINT, signal.SIGTERM, *hang_up]


@contextmanager
def signals_go_to(handler: Any) -> Iterator[None]:
    """Use SIG_DFL around a driver's call, in which no Python handler runs."""
    previous = {number: signal.signal(number, handler) for number in ending_signals()}
    try:
        yield
    finally:
        for number, old in previous.items():
            signal.signal(number, signal.SIG_DFL if old is None else old)


class Watchdog:
    """Watches a driver's block through a `radio_gauge`, and calls `on_failure` with the cause.

    Make it before the gauge is connected, and start it after. It then lasts for as long as a
    flowgraph holds the gauge, even if nobody keeps the Python half of the radio's block.
    """

    _kept: ClassVar[set["Watchdog"]] = set()

    def __init__(self, device: Device, gauge: Any) -> None:
        self.on_failure: Callable[[str], Any] = end_program
        self._device, self._gauge = device, gauge
        self._own_references = _native.use_count(gauge)
        self._samples, self._idle = 0, 0.0

    def start(self) -> None:
        self._kept.add(self)
        # A thread's own reference would keep the radio from being closed at exit.
        threading.Thread(target=_watch, args=[weakref.ref(self)], daemon=True).start()

    def poll(self) -> bool:
        """Returns whether there is still something to watch."""
        if cause := self._failure():
            self.on_failure(cause)
        elif _native.use_count(self._gauge) > self._own_references:
            return True
        self._kept.discard(self)
        return False

    def _failure(self) -> str:
        notes, samples = _native.notes_on(self._device.block), self._gauge.samples()
        waiting = self._gauge.running() and samples == self._samples
        self._samples, self._idle = samples, self._idle + _POLL if waiting else 0
        started = samples > _BUFFERED * (self._device.factor if self._device.transmits else 1)
        failed = notes.fatal or self._device.check(self._gauge.running(), notes.warning)
        if failed or self._idle > (_TO_STALL if started else _TO_START):
            cause = failed or notes.warning or f"no samples for {self._idle:.0f} s"
            event = "stopped" if started else "did not start"
            return f"{self._device.name}: the radio {event}: {' '.join(cause.split())}"
        return ""


@atexit.register
def _let_go() -> None:
    """A radio that fails may end its flowgraph, and so the program, between two polls."""
    for watchdog in list(Watchdog._kept):
        watchdog.poll()
    Watchdog._kept.clear()  # so that the drivers close their radios


def _watch(reference: "weakref.ref[Watchdog]") -> None:
    while (watchdog := reference()) and watchdog.poll():
        del watchdog
        time.sleep(_POLL)
