# SPDX-License-Identifier: GPL-3.0-or-later
"""One run of the packet link through emulated radios, as `zcnoma link` does it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import progress
from ..link import traffic
from ..link.endpoints import is_live
from ..settings.declaration import named_as_keywords
from ..settings.run import RunSettings
from ..settings.traffic import Traffic
from ..streams import SENDER
from .closed_loop import ClosedLoop, Load
from .emulation import Emulation
from .processes import run_in_processes
from .result import LinkResult
from .setup import Setup
from .simulation import Simulation


def run_link(**flags: Any) -> dict[str, Any]:
    """Runs the packet link through emulated radios, and returns what ``zcnoma link --json`` prints.

    The keywords are that command's flags, such as ``snr=20, qam="auto", feedback_loss=0.1``. Each
    takes a Python value, or the text that the flag would. With files or random packets, the same
    settings give the same result, and ``run_link(**result["settings"])`` repeats a run.

    Ctrl-C raises a KeyboardInterrupt whose ``result`` has the figures so far.
    """
    with named_as_keywords():
        typed = Traffic.of(
            **{name: flags.pop(name) for name in Traffic.declared() if name in flags}
        )
        setup = Setup.of(RunSettings.of(**flags))
        load = checked_load(setup, typed)
    result = carry(setup, load, typed.processes)
    if result.interrupted:
        raise progress.Interrupted(result.as_json())
    return result.as_json()


def checked_load(setup: Setup, typed: Traffic) -> Load:
    if typed.send1 and "s1_d1" not in setup.streams():
        raise ValueError("--send1 needs S1, which --h11 leaves out")
    names = sorted({node for stream in setup.streams() for node in stream.split("_")})
    send = traffic.sources(typed, names)
    outputs = traffic.outputs(typed, names, send)
    for user in sorted({SENDER[stream] for stream in outputs.sinks} - set(send)):
        raise ValueError(f"--receive{user} needs --send{user}")
    live = [is_live(source) for source in send.values()]
    if typed.out and all(live):
        raise ValueError("--out is for files, and neither --send1 nor --send2 names one")
    if not typed.out and not all(live):
        raise ValueError("sending files also needs --out")
    if send and setup.settings.frames is not None:
        raise ValueError("--frames does not go with --send1 or --send2: they set the length")
    if typed.duration is not None and not any(live):
        raise ValueError("--duration goes with a pipe or UDP; random packets take --frames")
    if typed.processes and (live != [False, False] or len(setup.streams()) != 3):
        raise ValueError(
            "--processes needs the Z-channel's four nodes, files in --send1 and --send2, --out"
        )
    if typed.processes and outputs.logs:
        raise ValueError("--log does not go with --processes")
    return Load(send, Path(typed.out) if typed.out else None, outputs, typed.duration)


def carry(
    setup: Setup, load: Load, processes: bool = False, shows_progress: bool = False
) -> LinkResult:
    """Live traffic needs threads and real time. Everything else is stepped, and so repeatable."""
    if processes and load.out:
        return run_in_processes(setup, {u: Path(str(s)) for u, s in load.send.items()}, load.out)
    loop = (Emulation if load.is_live else Simulation)(setup, load)
    with _ctrl_c_cuts_short(loop), progress.shown(loop.news, shows_progress):
        return loop.run()


@contextmanager
def _ctrl_c_cuts_short(loop: ClosedLoop) -> Iterator[None]:
    """A first Ctrl-C ends the run in good order, and a second at once."""

    before = signal.getsignal(signal.SIGINT)

    def interrupt(number: int, _: Any) -> None:
        if number == signal.SIGINT and before == signal.SIG_IGN:
            return
        if loop.cut_short:
            raise KeyboardInterrupt
        loop.cut_short = True

    # A job in the background goes on ignoring Ctrl-C, but SIGTERM is passed to this handler too.
    is_default = before in (signal.default_int_handler, signal.SIG_IGN)
    if not is_default or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
