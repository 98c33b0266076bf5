# SPDX-License-Identifier: GPL-3.0-or-later
"""Send random symbols or two files through mappers, channel and demappers."""

import argparse

from .. import _native, arguments, progress
from ..analysis.loopback import run_loopback
from ..settings.design import DesignSettings, noise_power
from . import options as shared
from .flags import add_flags, settings_from
from .report import (
    EXACT_BER_NOTE,
    FORMAT_VERSION,
    INTERRUPTED,
    UNCODED_NOTE,
    Report,
    describe,
    table,
)

_DEFAULT_SYMBOLS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, DesignSettings)
    shared.add_snr(parser)
    text = f"random symbols for each user (default {_DEFAULT_SYMBOLS})"
    parser.add_argument("--symbols", type=shared.whole_number, metavar="N", help=text)
    shared.add_files(parser)


def run(options: argparse.Namespace) -> Report:
    given = settings_from(options, DesignSettings)
    with progress.shown():
        design, seed = shared.chosen_design(given, options.snr), given.seed
    noise = noise_power(options.snr)
    send = shared.files(options, "symbols", [2] if design.h11 is None else [1, 2])
    wanted = _DEFAULT_SYMBOLS if options.symbols is None else options.symbols
    symbols = 0 if send else arguments.integer("--symbols", wanted, 1, 10**13)
    try:
        counts, status = (
            run_loopback(design, noise, seed, symbols, send, options.out, True),
            0,
        )
    except progress.Interrupted as stop:
        counts, status = stop.result, INTERRUPTED

    ber = {name: count.errors / max(count.bits, 1) for name, count in counts.items()}
    described, exact = describe(design), shared.exact_ber_if_any(design, noise)
    data = {
        "format_version": FORMAT_VERSION,
        "design": described.data,
        "snr_db": options.snr if noise else None,
        "seed": seed,
        "simd": _native.simd_path(),
        "bits": {name: count.bits for name, count in counts.items()},
        "errors": {name: count.errors for name, count in counts.items()},
        "ber": ber,
        "exact_ber": exact,
    }
    rows = [
        (name, count.bits, count.errors, ber[name], exact[name]) for name, count in counts.items()
    ]
    level = f"SNR {options.snr:g} dB" if noise else "no noise"
    parts = [
        described.text,
        *shared.limits_note(given, design),
        f"{level}; {data['simd']} kernels",
        table([("stream", "bits", "errors", "BER", "exact BER"), *rows]),
        "Only QAM has an exact BER." if design._has_points else EXACT_BER_NOTE,
    ]
    if design.criterion == "rate":
        parts.append(UNCODED_NOTE)
    if send:
        parts.append(
            f"received files are in {options.out}"
            + ("; unfinished ones end in .partial" if status else "")
        )
    return Report(data, "\n\n".join(parts), status)
