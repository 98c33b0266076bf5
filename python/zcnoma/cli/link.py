# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the packet link's closed loop through emulated radios."""

import argparse
import os
from dataclasses import asdict, replace

from ..emulator.result import LinkResult, StreamResult
from ..emulator.running import carry, checked_load
from ..emulator.setup import Setup
from ..settings.run import RunSettings
from ..settings.traffic import Traffic
from . import options as shared
from . import traffic
from .flags import add_flags, add_run_flags, settings_from
from .report import INTERRUPTED, Report, file_lines, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    add_flags(parser.add_argument_group("what is sent, and where it goes"), Traffic)
    add_run_flags(parser)


def run(options: argparse.Namespace) -> Report:
    setup, typed = Setup.of(settings_from(options, RunSettings)), settings_from(options, Traffic)
    load = checked_load(setup, typed)
    load = replace(load, outputs=traffic.claim_stdout(options, load.outputs))
    # Progress would wipe out traffic that is typed or read on the terminal.
    typing = "-" in (typed.send1, typed.send2) and os.isatty(0)
    reading = options.stdout_is_sink and os.isatty(options.stdout)
    result = carry(setup, load, typed.processes, shows_progress=not (typing or reading))
    status = 0 if result.locked else 1
    text = "\n\n".join([_text(result), *shared.limits_note(setup.settings)])
    return traffic.reported(
        Report(result.as_json(), text, INTERRUPTED if result.interrupted else status)
    )


def _row(name: str, stream: StreamResult) -> list[object]:
    def shown(value: float | None, scale: float = 1) -> str | None:
        return None if value is None else f"{value * scale:.1f}"

    mcs = stream.qam and f"{stream.qam}-QAM, rate {stream.code_rate:.2f}"
    if stream.qam and stream.rows != 100:
        mcs = f"{mcs}, {stream.rows} % of the time"
    quality = shown(stream.snr_db), shown(stream.evm, 100), stream.ber
    rates = shown(stream.goodput, 1e-3), shown(stream.throughput, 1e-3)
    return [
        name,
        *quality,
        stream.packets,
        stream.packets_lost,
        *rates,
        shown(stream.delay, 1e3),
        mcs,
    ]


def _text(result: LinkResult) -> str:
    s = result.setup.settings
    headings = ["stream", "SNR dB", "EVM %", "BER before FEC", "packets", "lost"]
    headings += ["kbit/s", "over the run", "delay ms", "last MCS"]
    lock = "locked" if result.locked else f"NO LOCK: {result.reason}"
    if result.locked and result.lock_time:
        lock += f" after {result.lock_time:.2f} s of signal"
    if result.locked and result.reason:
        lock += f"; {result.reason}"
    design = "TDMA" if s.scheme == "tdma" else f"{s.criterion_in_use()} design"
    has_rate = s.fec == "ldpc" and not s.order(1) == s.order(2) == "auto"
    code = f"ldpc at rate {s.code_rate:.3g}" if has_rate else s.fec
    if s.reliable:
        code += " with HARQ" if s.uses_harq() else " with ARQ"
    title = f"{s.order(1)} x {s.order(2)} QAM, {design}, FEC {code}, {s.clock} clock"
    title = title if s.topology == "z" else f"{s.topology}, {title}"
    rows = table([headings, *(_row(name, stream) for name, stream in result.streams.items())])
    files = file_lines({name: asdict(file) for name, file in result.files.items()})
    return "\n\n".join([f"{title}: {lock}", rows, *files])
