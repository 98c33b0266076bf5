# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share."""

import argparse
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from .. import notation
from ..analysis.exact import exact_ber
from ..scaling.design import Design, design
from ..scaling.qam import mean_power, peak_power
from ..settings.design import DesignSettings, Orders, noise_power
from ..settings.link import checked_order
from ..settings.traffic import DURATION
from ..streams import streams_of
from ..studies.results import PLOT_FORMATS
from ..testbed import description
from .flags import PACKET_LINK, Flags, add_flags, settings_from
from .parser import typed

# The types of flags.
whole_number, fraction, power = map(
    typed, (notation.whole_number, notation.fraction, notation.power)
)
decibels, seconds, sample_rate = map(
    typed, (notation.decibels, notation.seconds, notation.sample_rate)
)


def add_snr(parser: Flags, default: float | None = None) -> None:
    text = f"-10 log10(noise power) (default {'no noise' if default is None else default})"
    parser.add_argument("--snr", type=decibels, default=default, metavar="DB", help=text)


def add_study(add: Callable[..., Any]) -> None:
    """Where a study runs, and where it is saved."""
    add("--workers", type=whole_number, metavar="N", help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add(
        "--out",
        type=Path,
        metavar="DIR",
        help="save JSON, CSV and a plot; a study there resumes or grows",
    )
    text = "the format of the plot in --out (default png)"
    add("--plot", choices=PLOT_FORMATS, type=_plot_format, help=text)


def _plot_format(text: str) -> str:
    path = Path(text.lower())
    if (kind := path.suffix[1:]) in PLOT_FORMATS:
        raise argparse.ArgumentTypeError(
            f"must be a format; write --out {Path(text).with_suffix('')} --plot {kind}"
        )
    return path.name.lstrip(".") or text


def plot_format(options: argparse.Namespace) -> str:
    """Says at once if there will be no plot, since a study may take long."""
    if options.plot and options.out is None:
        text = f"--plot {options.plot} draws nothing without a folder. Add --out DIR"
        print(f"zcnoma {options.command}: note: {text}", file=sys.stderr)
    return options.plot or "png"


def where_the_plot_is(options: argparse.Namespace) -> str:
    if options.out is None:
        return "Give --out DIR for the plot."
    name = f"{options.command}.{options.plot or 'png'}"
    return f"The plot is {options.out / name}"


def add_testbed(
    parser: argparse.ArgumentParser, nodes: tuple[str, ...], optional: bool = False
) -> None:
    parser.add_argument("testbed", type=Path, nargs="?" if optional else None, help="a YAML file")
    text = "the nodes to run here (default: those in the file)"
    parser.add_argument("--node", nargs="+", choices=nodes, help=text)
    parser.add_argument("--duration", type=seconds, metavar="SECONDS", help="of signal, then stop")
    add_tuning(parser, "s1" in nodes)
    if "s1" in nodes:
        add_flags(
            parser.add_argument_group("orders in place of the file's"),
            Orders,
            helps=PACKET_LINK | {"qam": "both users' QAM order; auto turns link adaptation on"},
        )


def add_tuning(parser: argparse.ArgumentParser, sends: bool) -> None:
    text = "the carrier, such as 915MHz, in place of the file's"
    parser.add_argument("--frequency", metavar="HZ", help=text)
    if sends:
        text = "of every transmitter, in place of the file's"
        parser.add_argument("--gain", metavar="DB", help=text)


def loaded_testbed(options: argparse.Namespace) -> description.Testbed:
    loaded = description.load(options.testbed) if options.testbed else description.Testbed()
    return description.with_tuning(loaded, options.frequency, getattr(options, "gain", None))


def testbed_nodes(
    options: argparse.Namespace, nodes: tuple[str, ...]
) -> tuple[description.Testbed, list[str], float | None]:
    """The testbed, the names of the nodes to run, and for how long."""
    loaded = loaded_testbed(options)
    if "s1" in nodes:
        typed_orders = {
            f"s{flag[-1]}": checked_order(f"--{flag}", order, loaded.fec)
            for flag, order in settings_from(options, Orders).orders(None).items()
            if order is not None
        }
        loaded = description.with_orders(loaded, typed_orders)
    names = [name for name in nodes if name in loaded.together(options.node or loaded.nodes)]
    if not names:
        raise ValueError(f"{options.testbed} has neither {' nor '.join(nodes)}")
    if options.duration is None:
        return loaded, names, None
    return loaded, names, DURATION.check("--duration", options.duration)


def add_files(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--send1", type=Path, metavar="FILE", help="the file that S1 sends")
    parser.add_argument("--send2", type=Path, metavar="FILE", help="the file that S2 sends")
    parser.add_argument("--out", type=Path, metavar="DIR", help="where the received files go")


def files(options: argparse.Namespace, instead_of: str, users: list[int]) -> dict[int, Path]:
    """The file of each user, or nothing if none is given."""
    wanted = [*(f"send{user}" for user in users), "out"]
    if options.send1 and 1 not in users:
        raise ValueError("--send1 needs S1, which --h11 leaves out")
    missing = [f"--{name}" for name in wanted if getattr(options, name) is None]
    if len(missing) == len(wanted):
        return {}
    if missing:
        raise ValueError(f"sending files also needs {' and '.join(missing)}")
    if getattr(options, instead_of) is not None:
        raise ValueError(f"--{instead_of} does not go with files: their sizes set the length")
    return {user: getattr(options, f"send{user}") for user in users}


def chosen_design(given: DesignSettings, snr_db: float | None) -> Design:
    chosen = given.powers()
    return design(
        **given.gains(),
        **given.orders(),
        p1=chosen.p1,
        p2=chosen.p2,
        criterion=chosen.criterion or "maxmin",
        power=given.power,
        noise_power=noise_power(snr_db) or None,
        topology=given.topology,
    )


def exact_ber_if_any(found: Design, noise_power: float) -> dict[str, Any]:
    """None for each stream, where the constellations have no closed form."""
    return dict.fromkeys(streams_of(found)) if found._has_points else exact_ber(found, noise_power)


def limits_note(given: DesignSettings, found: Design | None = None) -> list[str]:
    """A paragraph for a user who may have taken --p1 and --p2 for the powers that are sent."""
    limits = given.powers()
    in_turns = getattr(given, "scheme", "") == "tdma"  # Then each user sends its limit.
    if limits.criterion == "manual" or in_turns or (given.p1, given.p2) == (None, None):
        return []
    outcome = "a user may send far less"
    if found:
        measure = peak_power if given.power == "peak" else mean_power
        one, two = float(measure(found.qam1, found.w1)), float(measure(found.qam2, found.w2))
        if one >= 0.999 * limits.p1 and two >= 0.999 * limits.p2:
            return []
        outcome = f"S1 sends {one:.3g} and S2 {two:.3g}"
    return [
        f"--p1 {limits.p1:g} and --p2 {limits.p2:g} are limits: {outcome}.\n"
        "To send exactly those powers, add --criterion manual."
    ]
