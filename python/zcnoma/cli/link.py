# SPDX-License-Identifier: GPL-3.0-or-later
"""Run the packet link's closed loop through emulated radios."""

import argparse
import os
import signal
from pathlib import Path
from typing import Any

from .. import arguments, notation, progress
from ..control.link_adaptation.designer import checked_criterion, checked_powers
from ..control.protocol.alignment import CLOCKS
from ..emulator.emulation import Emulation
from ..emulator.processes import run_in_processes
from ..emulator.settings import Setup
from ..link.endpoints import Endpoint, is_live
from ..link.nodes import FEC, SCHEMES, checked_code_rate, checked_order, default_fec
from ..link.wiring import Outputs
from ..streams import SENDER
from . import air_flags, traffic
from . import options as shared
from .report import FORMAT_VERSION, INTERRUPTED, Report, file_lines, table

_DEFAULT_FRAMES = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    channel = parser.add_argument_group("the channel and the design")
    shared.add_design(channel)
    shared.add_snr(channel, default=40)

    carried = parser.add_argument_group("what is sent, and where it goes")
    traffic.add_sources(carried)
    traffic.add_outputs(carried)
    add = carried.add_argument
    text = f"frames of random packets to send (default {_DEFAULT_FRAMES})"
    add("--frames", type=shared.whole_number, metavar="N", help=text)
    text = "of signal after lock, with pipes or UDP (default: until the input ends, or Ctrl-C)"
    add("--duration", type=shared.seconds, metavar="SECONDS", help=text)

    add = parser.add_argument_group("coding and scheme").add_argument
    text = "conv is the convolutional code of rate 1/2; ldpc is the 5G code, with cancellation"
    add("--fec", choices=FEC, help=f"{text} (default none; with --qam auto, ldpc)")
    add("--code-rate", default="1/2", metavar="RATE", help="of ldpc, 1/5 to 11/12 (default 1/2)")
    add("--reliable", action="store_true", help="send packets again until they are acknowledged")
    text = "S1's rate over S2's, with --qam auto (default 1)"
    add("--weight", type=shared.fraction, default=1.0, help=text)
    text = "tdma gives each user half of each frame, by default at 256-QAM for the same rate"
    add("--scheme", choices=SCHEMES, default="noma", help=text)

    add = parser.add_argument_group("the nodes and their feedback").add_argument
    add("--clock", choices=CLOCKS, default="shared", help="the transmitters' (default shared)")
    text = "from the receivers to the transmitters (default 0.02)"
    add("--feedback-delay", type=shared.seconds, default=0.02, metavar="SECONDS", help=text)
    text = "of the reports, and again of the commands (default 0)"
    add("--feedback-loss", type=shared.fraction, default=0, metavar="FRACTION", help=text)
    text = "send the files between separate tx and rx processes, over sockets on 127.0.0.1"
    add("--processes", action="store_true", help=text)
    air_flags.add_arguments(parser)


def _setup(options: argparse.Namespace) -> Setup:
    if options.power != "average":
        raise ValueError("--power must be average in the packet link: OFDM has no peak limit")
    seed, orders = (
        shared.seed(options),
        shared.orders(options, 256 if options.scheme == "tdma" else 16),
    )
    fec = options.fec or default_fec(orders.values())
    qam1, qam2 = (checked_order(name, order, fec) for name, order in orders.items())
    if "auto" in (qam1, qam2) and options.criterion not in (None, "rate", "manual"):
        raise ValueError(f"--criterion {options.criterion} needs fixed orders; auto aims for rate")
    if options.weight != 1 and not qam1 == qam2 == "auto":
        raise ValueError("--weight needs --qam auto")
    chosen = shared.powers(options)
    powers = [arguments.positive(name, getattr(chosen, name)) for name in ("p1", "p2")]
    # Up to its full power a transmitter scales its samples. The rest is an amplifier's work.
    digital = [min(p, 1) if chosen.criterion == "manual" else 1 for p in powers]
    if chosen.criterion == "manual":
        checked_powers(chosen.p1, chosen.p2, options.topology, options.scheme)
    if options.topology == "downlink" and options.clock == "free":
        raise ValueError("--clock free makes no sense in a downlink, which has one transmitter")
    return Setup(
        air_flags.settings(options, seed, [p / d for p, d in zip(powers, digital, strict=True)]),
        (qam1, qam2),
        fec,
        options.scheme,
        options.clock,
        checked_criterion(chosen.criterion or "auto", options.clock, fec),
        arguments.real("--feedback-delay", options.feedback_delay, 0, 5),
        arguments.real("--feedback-loss", options.feedback_loss, 0, 1),
        seed,
        checked_code_rate("--code-rate", notation.fraction("--code-rate", options.code_rate), fec),
        options.reliable,
        arguments.real("--weight", options.weight, 0.05, 20),
        options.topology,
        (digital[0], digital[1]),
    )


def _traffic(options: argparse.Namespace, setup: Setup) -> tuple[dict[int, Endpoint], Outputs]:
    if options.send1 and "s1_d1" not in setup.streams():
        raise ValueError("--send1 needs S1, which --h11 leaves out")
    names = sorted({node for stream in setup.streams() for node in stream.split("_")})
    send = traffic.sources(options, names)
    outputs = traffic.outputs(options, names, send)
    for user in sorted({SENDER[stream] for stream in outputs.sinks} - set(send)):
        raise ValueError(f"--receive{user} needs --send{user}")
    live = [is_live(source) for source in send.values()]
    if options.out and all(live):
        raise ValueError("--out is for files, and neither --send1 nor --send2 names one")
    if not options.out and not all(live):
        raise ValueError("sending files also needs --out")
    if send and options.frames is not None:
        raise ValueError("--frames does not go with --send1 or --send2: they set the length")
    if options.duration is not None:
        arguments.real("--duration", options.duration, 1e-3, 1e8)
        if not any(live):
            raise ValueError("--duration goes with a pipe or UDP; random packets take --frames")
    return send, outputs


def _emulated(
    emulation: Emulation, frames: int | None, options: argparse.Namespace
) -> dict[str, Any]:
    """A first Ctrl-C ends the run in good order, and a second at once."""

    def interrupt(*_: Any) -> None:
        if emulation.cut_short:
            raise KeyboardInterrupt
        emulation.cut_short = True

    # Progress would wipe out traffic that is typed or read on the terminal.
    typing = "-" in (options.send1, options.send2) and os.isatty(0)
    reading = options.stdout_is_sink and os.isatty(options.stdout)
    before = signal.getsignal(signal.SIGINT)
    if before is signal.default_int_handler:  # A job in the background goes on ignoring it.
        signal.signal(signal.SIGINT, interrupt)
    try:
        with progress.shown(emulation.news, not (typing or reading)):
            result = emulation.run(frames, options.duration)
    finally:
        signal.signal(signal.SIGINT, before)
    return result | {"files": {name: saver.status() for name, saver in emulation.savers.items()}}


def run(options: argparse.Namespace) -> Report:
    setup = _setup(options)
    send, outputs = _traffic(options, setup)
    if options.processes:
        files = {u: s for u, s in send.items() if isinstance(s, Path) and not is_live(s)}
        if len(files) != 2 or len(setup.streams()) != 3:
            raise ValueError(
                "--processes needs the Z-channel's four nodes, files in --send1 and --send2, --out"
            )
        if outputs.logs:
            raise ValueError("--log does not go with --processes")
        try:
            result, interrupted = run_in_processes(setup, files, options.out), False
        except progress.Interrupted as stop:
            result, interrupted = stop.result, True
    else:
        wanted = _DEFAULT_FRAMES if options.frames is None else options.frames
        frames = None if send else arguments.integer("--frames", wanted, 1, 10**9)
        emulation = Emulation(setup, send, options.out, outputs)
        result, interrupted = _emulated(emulation, frames, options), emulation.cut_short

    described: dict[str, Any] = {"qam": setup.orders, "fec": setup.fec, "scheme": setup.scheme}
    described |= {"clock": setup.clock, "criterion": setup.criterion, "seed": setup.seed}
    described |= {name: setup.air[name] for name in ("ppm", "delays", "noise_power")}
    described["code_rate"] = 1.0 if setup.fec == "none" else setup.code_rate
    described |= {"reliable": setup.reliable, "weight": setup.weight, "topology": setup.topology}
    whole = all(file["complete"] for file in result["files"].values())
    data = {"format_version": FORMAT_VERSION, **result, "setup": described}
    status = 0 if result["locked"] and whole else 1
    text = "\n\n".join([_text(setup, result), *shared.limits_note(options)])
    return traffic.reported(Report(data, text, INTERRUPTED if interrupted else status))


def _mode(result: dict[str, Any], stream: str) -> str | None:
    order, rate, rows = (result.get(key, {}).get(stream) for key in ("qam", "code_rate", "rows"))
    return order and f"{order}-QAM, rate {rate:.2f}" + (
        "" if rows == 100 else f", {rows} % of the time"
    )


def _text(setup: Setup, result: dict[str, Any]) -> str:
    def shown(key: str, stream: str, scale: float) -> str | None:
        value = result[key][stream]
        return None if value is None else f"{value * scale:.1f}"

    rows: list[Any] = [
        (
            "stream",
            "SNR dB",
            "EVM %",
            "BER before FEC",
            "packets",
            "lost",
            "kbit/s",
            "over the run",
            "last mode",
        )
    ]
    for s in setup.streams():
        counts = (result[key][s] for key in ("ber", "packets", "packets_lost"))
        rates = (shown(key, s, 1e-3) for key in ("goodput", "throughput"))
        rows.append(
            (s, shown("snr_db", s, 1), shown("evm", s, 100), *counts, *rates, _mode(result, s))
        )
    lock = "locked" if result["locked"] else f"NO LOCK: {result['reason']}"
    if result["locked"] and result["lock_time"]:
        lock += f" after {result['lock_time']:.2f} s of signal"
    if result["locked"] and result["reason"]:
        lock += f"; {result['reason']}"
    design = "TDMA" if setup.scheme == "tdma" else f"{setup.criterion} design"
    code = f"ldpc at rate {setup.code_rate:.3g}" if setup.fec == "ldpc" else setup.fec
    if setup.orders == ("auto", "auto"):
        code = "ldpc"
    title = f"{setup.orders[0]} x {setup.orders[1]} QAM, {design}, FEC {code}, {setup.clock} clock"
    title = title if setup.topology == "z" else f"{setup.topology}, {title}"
    return "\n\n".join([f"{title}: {lock}", table(rows), *file_lines(result["files"])])
