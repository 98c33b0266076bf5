# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags for criteria, rules and channels, which `ber` and `rates` share."""

import argparse
from pathlib import Path
from typing import Any

from ..settings.design import CRITERION_CHOICES, DesignSettings
from ..studies.channels import draws
from ..studies.channels.fading import FADINGS, K_FACTOR, NAKAGAMI_M
from ..topology import Topology
from . import options as shared
from .flags import settings_from, with_rules

FADING_FLAGS = ("fading", "k_factor", "nakagami_m")


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "one or more criteria, and your own power rules as FILE.py:FUNCTION"
    action = add("--criterion", nargs="+", dest="criteria", choices=CRITERION_CHOICES, help=text)
    action.keeps_commas = True  # type: ignore[attr-defined]  # The colon of a rule makes no range.
    add("--fading", choices=FADINGS, help="of each link (default rayleigh)")
    text = f"of Rician fading: the line of sight's power over the rest (default {K_FACTOR:g})"
    add("--k-factor", type=shared.power, metavar="K", help=text)
    text = f"of Nakagami fading, from 0.5 up (default {NAKAGAMI_M:g})"
    add("--nakagami-m", type=shared.fraction, metavar="M", help=text)
    text = "your own draws: a .npy file or a CSV, with a complex row h11, h21, h22 for each"
    add("--channels", type=Path, metavar="FILE", help=text)


def criteria(options: argparse.Namespace) -> list[Any]:
    """Those that were typed, with the rules loaded. "auto" alone is as good as none."""
    words = [
        part
        for word in options.criteria or ()
        for part in ([word] if Path(word.rpartition(":")[0]).is_file() else word.split(","))
        if part.strip()
    ]
    found = [DesignSettings.of(criterion=each).criterion for each in with_rules(words)]
    return [] if found == ["auto"] else ["maxmin" if each == "auto" else each for each in found]


def design_settings(
    options: argparse.Namespace, chosen: list[Any], **instead: Any
) -> DesignSettings:
    """The flags for powers are those of "manual", if it is among the criteria."""
    leading = "manual" if "manual" in chosen else next(iter(chosen), "auto")
    return settings_from(options, DesignSettings, criterion=leading, **instead)


def own_draws(options: argparse.Namespace, topology: Topology) -> draws.Draws | None:
    return options.channels and draws.read("--channels", options.channels, topology)
