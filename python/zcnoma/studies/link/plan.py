# SPDX-License-Identifier: GPL-3.0-or-later
"""Which runs a sweep is made of."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ... import arguments, notation
from ...scaling.design import CRITERIA
from ...scaling.rule import Rule
from ...settings.declaration import as_json, flag_of
from ...settings.design import GAINS
from ...settings.run import RunSettings
from .. import criteria as by_name
from ..fingerprint import fingerprint
from ..results import in_order

LABELS = {
    "noma": "NOMA",
    "tdma_mean_power": "TDMA, same mean power",
    "tdma": "TDMA, same peak power",
}
_DEFAULT_SNR_DB = (5, 10, 15, 20, 25, 30)
_MOST_VALUES = 1000
#: A user who is silent half of the time may double its power, and keep the mean.
_DOUBLED = 2


def checked_schemes(schemes: Sequence[str] | None, topology: Any) -> list[str]:
    if schemes is None:  # A downlink's one transmitter is never silent, so its TDMAs are the same.
        return ["noma", "tdma"] if topology == "downlink" else list(LABELS)
    names = [schemes] if isinstance(schemes, str) else list(schemes)
    if not names:
        raise ValueError("--schemes must name at least one scheme")
    read = [notation.spelling(str(name).replace("-", "_"), LABELS) for name in names]
    return list(dict.fromkeys(arguments.choice("--schemes", name, LABELS) for name in read))


@dataclass(frozen=True)
class Plan:
    fixed: dict[str, Any]  #: the settings that were given, but for the swept one
    swept: str
    values: list[Any]
    #: What each value stands for, in a sweep of criteria that has rules or names of its own.
    criteria: by_name.Criteria = field(default_factory=dict)

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Plan":
        """The setting with a list is the one to sweep. Without any list, that is the SNR."""
        if "scheme" in given:
            raise ValueError("a sweep compares schemes, so it takes --schemes in place of --scheme")
        declared, given = RunSettings.declared(), dict(given)
        listed = [
            name for name, value in given.items() if name in declared and _is_list(name, value)
        ]
        # A setting such as --drift takes a pair, so two values are one pair beside another list.
        surely = [n for n in listed if not (declared[n].kind.has_commas and len(given[n]) == 2)]
        listed = surely or listed
        if len(listed) > 1:
            flags = " and ".join(map(flag_of, listed))
            raise ValueError(f"only one setting can be swept, but {flags} have lists")
        swept = listed[0] if listed else "snr"
        values = given.pop(swept, _DEFAULT_SNR_DB)
        if swept == "criterion" and (criteria := _named(values)):
            return cls(given, swept, list(criteria), criteria)
        values = list(values) if _is_list(swept, values) else [values]
        if not 1 <= len(values) <= _MOST_VALUES:
            raise ValueError(
                f"{flag_of(swept)} must hold 1 to {_MOST_VALUES} values, not {len(values)}"
            )
        if given.get("trace") and swept in GAINS:
            raise ValueError(
                f"--trace replaces the gains, so sweeping {flag_of(swept)} changes nothing"
            )
        read = declared[swept].parse
        return cls(given, swept, in_order([as_json(read(x, flag_of(swept))) for x in values]))

    @property
    def axis(self) -> str:
        """The parameter that lists the values."""
        return "criteria" if self.criteria else self.swept

    def knows(self, x: Any) -> bool:
        """A stored sweep may name a rule that was not given this time."""
        return not self.criteria or x in (*self.criteria, "auto", *CRITERIA)

    def settings(self, scheme: str, x: Any) -> RunSettings:
        if not self.knows(x):
            raise ValueError(
                f"the stored sweep also has {x}, which lacks points; "
                "give it as a criterion too, or choose another folder"
            )
        given = self.fixed | {self.swept: self.criteria.get(x, x)}
        noma = RunSettings.of(**given)
        if scheme == "noma":
            return noma
        # Powers by hand and criteria are NOMA's. In TDMA each user has its full power.
        own = {"scheme": "tdma", "criterion": "auto", "split": None}
        if noma.powers().criterion == "manual":
            own |= {"p1": None, "p2": None}
        tdma = RunSettings.of(**given | own)
        if scheme == "tdma" or tdma.topology == "downlink":
            return tdma
        return replace(tdma, p1=_DOUBLED * tdma.powers().p1, p2=_DOUBLED * tdma.powers().p2)

    def parameters(self) -> dict[str, Any]:
        """Every setting, but for those whose defaults follow the swept one."""
        first, *others = (self.settings("noma", x).as_json() for x in self.values)
        common = {n: v for n, v in first.items() if all(other[n] == v for other in others)}
        del common["scheme"]
        if self.criteria:
            common["criterion"] = by_name.as_json(self.criteria)
        elif isinstance(rule := self.settings("noma", self.values[0]).criterion, Rule):
            common["rule_fingerprint"] = fingerprint(rule.function)
        return common | {self.axis: self.values}


def _named(given: Any) -> by_name.Criteria:
    """Criteria and rules by their names. Empty for a plain list of built-in criteria."""
    parse = RunSettings.declared()["criterion"].parse
    if isinstance(given, Mapping):
        read = {name: parse(each, "--criterion") for name, each in given.items()}
        # Only the link has "auto", so another built-in criterion holds its place for the check.
        others = {name: "rate" if each == "auto" else each for name, each in read.items()}
        named = by_name.named_criteria(others, ())
        return {name: "auto" if read[name] == "auto" else named[name] for name in read}
    if not any(map(callable, given)):
        return {}
    rules = iter(by_name.named_criteria(list(filter(callable, given)), ()).values())
    listed = [next(rules) if callable(each) else parse(each, "--criterion") for each in given]
    return {str(each): each for each in listed}


def _is_list(name: str, value: Any) -> bool:
    if name == "criterion" and isinstance(value, Mapping):
        return True
    if name == "rx_ppm":  # which is always a pair
        return isinstance(value, list | tuple) and any(
            np.ndim(each) or "," in str(each) for each in value
        )
    if isinstance(value, tuple):
        return not RunSettings.declared()[name].kind.has_commas
    return isinstance(value, list | range) or (isinstance(value, np.ndarray) and value.ndim > 0)
