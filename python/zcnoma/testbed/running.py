# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts and stops a flowgraph with radios, so that no driver can hold the command."""

import signal
import sys
import threading
import time
from collections.abc import Callable

from gnuradio import gr

from .radios import Radios
from .watchdog import end_program, ending_signals, signals_go_to
from .zmq_samples import stop_flowgraph

#: In seconds. A B210 takes over 1 s to start, and a SoapySDR read up to 0.5 s to give up.
_POLL, _TO_STOP = 0.02, 5


def run_flowgraph(
    top: gr.top_block,
    radios: Radios,
    finished: Callable[[], bool],
    news: Callable[[], str],
    wound_up: Callable[[], bool] = lambda: True,
) -> bool:
    """Until finished, or until a signal; returns whether one came. Prints the news each second.

    After a first signal, it goes on until ``wound_up``, or until Ctrl-C.
    Raises OSError as soon as a radio fails.
    """
    failures = radios.failures
    interrupts: list[int] = []

    def hurried() -> bool:
        return signal.SIGINT in interrupts[1:]

    starting = threading.Thread(target=_start, args=[top, failures], daemon=True)
    with signals_go_to(lambda number, _: interrupts.append(number)):
        starting.start()
        while starting.is_alive():
            starting.join(_POLL)
            if failures and starting.is_alive():
                end_program(failures[0])
            if interrupts and not _ends(starting, interrupts):
                end_program("interrupted while the radios were starting", 128 + interrupts[0])
        try:
            told, next_news = "", time.monotonic() + 1
            while not (failures or hurried() or (wound_up if interrupts else finished)()):
                time.sleep(_POLL)
                if time.monotonic() > next_news:
                    next_news += 1
                    if told != (told := news()):
                        print(told, file=sys.stderr)
        finally:
            cause = failures[0] if failures else ""
            stopping = threading.Thread(
                target=stop_flowgraph, args=[top, radios.zmq_sinks], daemon=True
            )
            stopping.start()
            if not _ends(stopping, interrupts):
                end_program(cause or "a radio does not stop")
    # A driver may yet hang as its radio is closed, where no Python handler runs.
    for number in ending_signals():
        signal.signal(number, signal.SIG_DFL)
    if cause:
        raise OSError(cause)
    return bool(interrupts)


def _start(top: gr.top_block, failures: list[str]) -> None:
    try:
        top.start()
    except (RuntimeError, ValueError) as error:
        failures.append(str(error))


def _ends(thread: threading.Thread, interrupts: list[int]) -> bool:
    """Waits for a thread, for a while or until a second Ctrl-C."""
    for _ in range(round(_TO_STOP / _POLL)):
        thread.join(_POLL)
        if not thread.is_alive() or interrupts.count(signal.SIGINT) > 1:
            break
    return not thread.is_alive()
