# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells on stderr how far a long job is, and hands over what it found before a signal."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

#: In seconds. With Python's start, the first line comes about two seconds after the command.
_FIRST, _ON_TERMINAL, _IN_LOG = 1.5, 0.25, 5
_ERASE = "\r\x1b[K"
#: In seconds. `timeout` and a closing terminal each send their signal twice, and mean it once.
_ECHO = 1


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, with what was measured until then."""

    def __init__(self, result: Any) -> None:
        super().__init__()
        self.result = result


@contextmanager
def signals_as_ctrl_c() -> Iterator[list[int]]:
    """Makes SIGTERM and SIGHUP do whatever Ctrl-C does at that moment. Gives those that came.

    A signal that is ignored, as under nohup, or that has a program's own handler stays as it is.
    """
    received: list[int] = []
    deaf_until = 0.0

    def forward(number: int, frame: Any) -> None:
        nonlocal deaf_until
        if time.monotonic() < deaf_until:
            return
        deaf_until = time.monotonic() + _ECHO
        received.append(number)
        handler = signal.getsignal(signal.SIGINT)
        (handler if callable(handler) else signal.default_int_handler)(number, frame)

    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGTERM, signal.SIGHUP) if main else ()
    taken = [number for number in numbers if signal.getsignal(number) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, forward)
    try:
        yield received
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def tell(text: str) -> None:
    """Writes a line of news that stays, in place of any progress bar."""
    with suppress(OSError):
        os.write(2, f"{_ERASE if os.isatty(2) else ''}{text}\n".encode())


def meter(done: float, total: float, unit: str, seconds: float, initial: float = 0) -> str:
    """A bar with the time that is left. ``initial`` was done before the clock started."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:20}| {n:.0f} of {total:.0f} {unit}, {elapsed}"
    layout += ", {remaining} left" if initial < done < total else ""
    done = min(done, total)
    return tqdm.format_meter(
        done, total or 1, seconds, ascii=" #", unit=unit, bar_format=layout, initial=initial
    )


def working(seconds: float) -> str:
    return f"working, {seconds:.0f} s"


@contextmanager
def shown(line: Callable[[float], str] = working, enabled: bool = True) -> Iterator[None]:
    """Shows what ``line`` makes of the seconds so far: in place on a terminal, else line by line.

    It has a thread of its own, since one step of a job may take minutes.
    """
    if not enabled:
        yield
        return
    over, start, terminal = threading.Event(), time.monotonic(), os.isatty(2)

    def show() -> None:
        pause, text = _FIRST, ""
        with suppress(OSError):  # A job goes on if nobody reads its progress.
            while not over.wait(pause):
                if not (text := line(time.monotonic() - start)):
                    pause = _ON_TERMINAL
                elif terminal:
                    width = os.get_terminal_size(2).columns or 80
                    os.write(2, f"{_ERASE}{text[: width - 1]}\r".encode())
                    pause = _ON_TERMINAL
                else:
                    os.write(2, f"{text}\n".encode())
                    pause = _IN_LOG
            if terminal and text:
                os.write(2, _ERASE.encode())

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
