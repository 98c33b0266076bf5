# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags that several commands share."""

import argparse
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import arguments, notation
from ..link.nodes import checked_order
from ..scaling.design import CRITERIA, Design, design
from ..scaling.qam import POWER_LIMITS, mean_power, peak_power
from ..studies.results import PLOT_FORMATS
from ..testbed import description
from ..topology import TOPOLOGIES, Topology, split_powers
from .parser import typed

#: The first of the paper's four channels.
DEFAULT_GAINS = {"h11": "1", "h21": "0.5", "h22": "1"}
#: A near user, and a far one 10 dB down.
_DOWNLINK_GAINS = {"h11": "1", "h22": "0.3"}
#: The default of --p1 and --p2. Its identity tells it from a 1 that was typed.
_UNSET_POWER = 1.0

#: A parser, or a group in its help.
Flags = argparse._ActionsContainer


@dataclass(frozen=True)
class Powers:
    """What --p1, --p2, --split and --criterion mean together."""

    p1: float
    p2: float
    criterion: str | None  #: None leaves it to the command


# The types of flags.
whole_number, fraction, power = map(
    typed, (notation.whole_number, notation.fraction, notation.power)
)
decibels, seconds, sample_rate = map(
    typed, (notation.decibels, notation.seconds, notation.sample_rate)
)


def add_orders(parser: Flags, default: str = "16") -> None:
    order = typed(notation.order)
    text = "both users' order, such as 16QAM or qpsk; in the packet link also auto"
    parser.add_argument("--qam", type=order, metavar="ORDER", help=text)
    for user in (1, 2):
        text = f"S{user}'s order, 2 to 256, or PAM sizes such as 4,1 (default {default})"
        parser.add_argument(f"--qam{user}", type=order, metavar="ORDER", help=text)


def add_design(parser: Flags, many_splits: bool = False) -> None:
    """Adds every shared flag but --snr."""
    text = "z (default); uplink has no D2; in a downlink one transmitter sends to D1 and D2"
    parser.add_argument("--topology", choices=TOPOLOGIES, default="z", help=text)
    links = {"h11": "S1 to D1", "h21": "S2 to D1", "h22": "S2 to D2"}
    for name, link in links.items():
        text = f"gain from {link}, such as -6dB or -1+2j (default {DEFAULT_GAINS[name]})"
        if name in _DOWNLINK_GAINS:
            text += f"; in a downlink, to {link[-2:]} (default {_DOWNLINK_GAINS[name]})"
        parser.add_argument(f"--{name}", metavar="GAIN", help=text)
    add_orders(parser)
    for user in (1, 2):
        text = f"S{user}'s power limit (default 1); with --criterion manual, its power"
        parser.add_argument(
            f"--p{user}", type=power, default=_UNSET_POWER, metavar="POWER", help=text
        )
    text = "send exactly the powers F and 1 - F, as --criterion manual does"
    if many_splits:
        text += "; several values, or none, draw the BER against the split"
    count = "*" if many_splits else None
    parser.add_argument("--split", type=power, nargs=count, metavar="F", help=text)
    parser.add_argument("--criterion", choices=CRITERIA, help="what the design optimises")
    text = "what --p1 and --p2 limit (default average)"
    parser.add_argument("--power", choices=POWER_LIMITS, default="average", help=text)
    parser.add_argument("--seed", type=whole_number, default=0, help="for all that is random")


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
    add("--plot", choices=PLOT_FORMATS, default="png", help="the plot's format (default png)")


def add_testbed(
    parser: argparse.ArgumentParser, nodes: tuple[str, ...], optional: bool = False
) -> None:
    parser.add_argument("testbed", type=Path, nargs="?" if optional else None, help="a YAML file")
    text = "the nodes to run here (default: those in the file)"
    parser.add_argument("--node", nargs="+", choices=nodes, help=text)
    parser.add_argument("--duration", type=seconds, metavar="SECONDS", help="of signal, then stop")
    if "s1" in nodes:
        add_orders(parser, "as in the file")


def testbed_nodes(
    options: argparse.Namespace, nodes: tuple[str, ...]
) -> tuple[description.Testbed, list[str], float | None]:
    """The testbed, the names of the nodes to run, and for how long."""
    loaded = description.load(options.testbed) if options.testbed else description.Testbed()
    if "s1" in nodes:
        typed_orders = {
            f"s{flag[-1]}": checked_order(f"--{flag}", order, loaded.fec)
            for flag, order in orders(options, None).items()
            if order is not None
        }
        loaded = description.with_orders(loaded, typed_orders)
    names = [name for name in nodes if name in loaded.together(options.node or loaded.nodes)]
    if not names:
        raise ValueError(f"{options.testbed} has neither {' nor '.join(nodes)}")
    if options.duration is None:
        return loaded, names, None
    return loaded, names, arguments.real("--duration", options.duration, 1e-3, 1e8)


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


def topology(options: argparse.Namespace) -> Topology:
    """The chosen topology, once the gains that were given are known to be its own."""
    chosen = TOPOLOGIES[options.topology]
    chosen.refuse_other_gains({name: getattr(options, name) for name in DEFAULT_GAINS}, "--")
    return chosen


def gains(options: argparse.Namespace) -> dict[str, Any]:
    """h11, h21 and h22; None for one that the topology lacks.

    In the Z-channel, the word "none" leaves S1 or D2 out.
    """
    chosen = topology(options)
    defaults = _DOWNLINK_GAINS if chosen.shared_power else DEFAULT_GAINS
    found: dict[str, Any] = dict.fromkeys(DEFAULT_GAINS)
    for name in chosen.gains:
        text = defaults[name] if getattr(options, name) is None else getattr(options, name)
        if not notation.is_none(text) or name == "h21":
            found[name] = arguments.gain(name, notation.gain(name, text))
        elif chosen.name != "z":
            raise ValueError(f"the {chosen.name} needs --{name}: {chosen.summary}")
    return found


def powers(options: argparse.Namespace) -> Powers:
    given = [f"--{name}" for name in ("p1", "p2") if getattr(options, name) is not _UNSET_POWER]
    if options.split is not None:
        if given:
            raise ValueError(f"--split sets both powers, so it does not go with {given[0]}")
        if options.criterion not in (None, "manual"):
            raise ValueError(f"--split sets the powers by hand; {options.criterion} picks its own")
        return Powers(*split_powers("--split", options.split), "manual")
    if topology(options).shared_power:
        if options.criterion == "manual" and len(given) < 2:
            raise ValueError("--criterion manual in a downlink needs --split, or --p1 and --p2")
        if options.criterion != "manual" and given:
            raise ValueError(
                f"{given[0]} limits nothing in a downlink, whose total power is 1; "
                "divide it with --split"
            )
        if given and options.p1 + options.p2 > 1 + 1e-9:
            raise ValueError("--p1 and --p2 add up to more than 1, a downlink's total power")
        if options.criterion == "anyphase":
            raise ValueError("--criterion anyphase is for two transmitters; a downlink has one")
    return Powers(options.p1, options.p2, options.criterion)


def orders(options: argparse.Namespace, default: Any = 16) -> dict[str, Any]:
    default = default if options.qam is None else options.qam
    given = {"qam1": options.qam1, "qam2": options.qam2}
    return {name: default if order is None else order for name, order in given.items()}


def noise_power(snr_db: float | None) -> float:
    if snr_db is None or snr_db == math.inf:
        return 0.0
    if not -300 <= snr_db <= 300:
        raise ValueError(f"--snr must be from -300 to 300 dB, or inf; not {snr_db}")
    return min(max(10 ** (-snr_db / 10), arguments.SMALLEST), arguments.LARGEST)


def seed(options: argparse.Namespace) -> int:
    return arguments.integer("--seed", options.seed, 0, 2**63 - 1)


def chosen_design(options: argparse.Namespace) -> Design:
    chosen = powers(options)
    return design(
        **gains(options),
        **orders(options),
        p1=chosen.p1,
        p2=chosen.p2,
        criterion=chosen.criterion or "maxmin",
        power=options.power,
        noise_power=noise_power(options.snr) or None,
        topology=options.topology,
    )


def limits_note(options: argparse.Namespace, sent: tuple[float, float] | None = None) -> list[str]:
    """A paragraph for a user who may have taken --p1 and --p2 for the powers that are sent."""
    limits = options.p1, options.p2
    if powers(options).criterion == "manual" or all(p is _UNSET_POWER for p in limits):
        return []
    if sent and all(power >= 0.999 * limit for power, limit in zip(sent, limits, strict=True)):
        return []
    outcome = f"S1 sends {sent[0]:.3g} and S2 {sent[1]:.3g}" if sent else "a user may send far less"
    return [
        f"--p1 {options.p1:g} and --p2 {options.p2:g} are limits: {outcome}.\n"
        "To send exactly those powers, add --criterion manual."
    ]


def sent_powers(options: argparse.Namespace, found: Design) -> tuple[float, float]:
    """Of the kind that --power limits."""
    measure = peak_power if options.power == "peak" else mean_power
    return float(measure(found.qam1, found.w1)), float(measure(found.qam2, found.w2))
