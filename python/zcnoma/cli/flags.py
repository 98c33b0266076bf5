# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags for declared settings. They keep the typed text, for the settings to read and check."""

import argparse
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..scaling import rule
from ..settings.air import Impairments, Propagation
from ..settings.declaration import SWITCH, Setting, Settings
from ..settings.design import DesignSettings
from ..settings.link import Coordination, Transmission
from ..settings.run import Bench

#: A parser, or a group in its help.
Flags = argparse._ActionsContainer
_S = TypeVar("_S", bound=Settings)


#: The packet link takes fewer values of these settings than the symbol level does.
PACKET_LINK = {
    "qam": "both users' QAM order, as 64QAM or qpsk; auto turns link adaptation on (default 16)",
    "qam1": "S1's order, in place of --qam",
    "qam2": "S2's order, in place of --qam",
    "power": argparse.SUPPRESS,
}


def _help(setting: Setting, instead: Mapping[str, str]) -> str:
    if setting.name in instead:
        return instead[setting.name]
    text, default = setting.help.replace("%", "%%"), setting.default
    if default is None or default is False:
        return text
    return f"{text} (default {default if isinstance(default, str) else format(default, 'g')})"


def add_flags(
    parser: Flags,
    group: type[Settings],
    leave_out: Collection[str] = (),
    lists: bool = False,
    helps: Mapping[str, str] = {},
) -> None:
    """With ``lists``, each flag takes several values. ``helps`` replaces some settings' help."""
    for setting in group.declared().values():
        if setting.name in leave_out:
            continue
        kind, shape = setting.kind, dict[str, Any]()
        if kind is SWITCH:
            shape = {"action": "store_true", "default": None}
        elif lists or setting.name == "rx_ppm":
            shape = {"nargs": "*" if kind.bare else "+"}
        elif kind.bare:
            shape = {"nargs": "?", "const": kind.bare}
        if kind.choices:
            shape["choices"] = kind.choices
        elif kind is not SWITCH:
            shape["metavar"] = (
                "ORDER" if "qam" in setting.name and "qam1" in helps else kind.metavar
            )
        action = parser.add_argument(setting.flag, help=_help(setting, helps), **shape)
        # The colon in FILE.py:FUNCTION makes no range, so `with_rules` splits that flag's lists.
        keeps_commas = kind.has_commas or setting.name == "criterion"
        action.keeps_commas = keeps_commas  # type: ignore[attr-defined]


def add_run_flags(
    parser: argparse.ArgumentParser, leave_out: Collection[str] = (), lists: bool = False
) -> None:
    """All of `RunSettings`, in the groups of the help."""
    groups: list[tuple[str, str | None, list[type[Settings]]]] = [
        ("the channel and the design", None, [DesignSettings, Propagation]),
        ("the MCS, ARQ and link adaptation", None, [Transmission, Coordination]),
        ("the run, its radios and their feedback", None, [Bench]),
        ("the radios' impairments", Impairments.__doc__, [Impairments]),
    ]
    for title, text, members in groups:
        section = parser.add_argument_group(title, text)
        for group in members:
            add_flags(section, group, leave_out, lists, PACKET_LINK)


def with_rules(typed: Any) -> Any:
    """A --criterion, or a list of them, with each FILE.py:FUNCTION loaded."""
    if isinstance(typed, list):
        return [with_rules(part) for word in typed for part in _criteria_in(word)]
    return rule.from_file("--criterion", typed) if rule.is_in_a_file(typed) else typed


def _criteria_in(word: str) -> list[str]:
    """Commas make a list, unless they are in the name of a rule's file."""
    file, _, function = word.rpartition(":")
    if function.isidentifier() and Path(file).is_file():
        return [word]
    return word.strip("[], ").split(",")


def typed_values(options: argparse.Namespace, group: type[Settings]) -> dict[str, Any]:
    given = {name: getattr(options, name, None) for name in group.declared()}
    if isinstance(words := given.get("rx_ppm"), list):  # a pair, with or without a comma
        given["rx_ppm"] = ",".join(word.strip(",") for word in words)
    if "criterion" in given:
        given["criterion"] = with_rules(given["criterion"])
    return {name: value for name, value in given.items() if value is not None}


def settings_from(options: argparse.Namespace, group: type[_S], **instead: Any) -> _S:
    return group.of(**typed_values(options, group) | instead)
