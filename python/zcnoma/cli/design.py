# SPDX-License-Identifier: GPL-3.0-or-later
"""Print the scaling for a channel, its powers and its rates."""

import argparse
from pathlib import Path

from .. import progress
from ..analysis.rates import achievable_rates
from ..scaling.design import Design
from ..scaling.rates import best_decoding
from ..settings.design import DesignSettings, noise_power
from ..streams import refuse_existing
from ..studies.drawing import with_matplotlib
from . import options as shared
from .flags import add_flags, settings_from
from .report import FORMAT_VERSION, Report, describe, table

_NOTE = "The BER and the rates hold for known gains, with the users' phases aligned at D1."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, DesignSettings)
    shared.add_snr(parser)
    text = "draw both receivers' constellations into a PNG, PDF or SVG file"
    parser.add_argument("--plot", type=Path, metavar="FILE", help=text)


@progress.shown()
def run(options: argparse.Namespace) -> Report:
    if options.plot:
        refuse_existing(options.plot)
    given = settings_from(options, DesignSettings)
    design = shared.chosen_design(given, options.snr)
    if options.plot:
        with with_matplotlib():
            from ..analysis import plots  # Matplotlib takes half a second to load

            plots.save(plots.constellations(design), options.plot)
    data, text, _ = describe(design)
    text = "\n\n".join([text, *shared.limits_note(given, design)])
    if options.snr is None:
        text += "\n\nWith --snr, this also prints the exact BER and the rates with a code."
    else:
        noise = noise_power(options.snr)
        data["exact_ber"] = shared.exact_ber_if_any(design, noise)
        rows = [("stream", f"exact BER at {options.snr:g} dB"), *data["exact_ber"].items()]
        coded = _with_a_code(design, noise)
        data |= coded.data
        text += f"\n\n{table(rows)}\n\n{coded.text}\n\n{_NOTE}"
    return Report({"format_version": FORMAT_VERSION, **data}, text)


def _with_a_code(design: Design, noise_power: float) -> Report:
    rates = achievable_rates(design, noise_power)
    decoding = best_decoding(design, (noise_power, noise_power))
    first, code_rate = int(decoding.first), float(decoding.code_rate)
    rows = [("stream", "bits a symbol"), *((name, f"{rate:.4g}") for name, rate in rates.items())]
    order = "" if design.h11 is None else f", if D1 decodes S{first} first and cancels it"
    if design.topology == "downlink" and first == 1:
        order = ", if D1 decodes S1 straight from the sum"
    text = f"{table(rows)}\n\nAn ideal code of rate {code_rate:.3g} serves all streams{order}."
    return Report({"achievable_rates": rates, "first": first, "code_rate": code_rate}, text)
