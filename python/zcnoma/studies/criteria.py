# SPDX-License-Identifier: GPL-3.0-or-later
"""The criteria and rules that a study draws, each under its own name."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..scaling.design import CRITERIA, checked_criterion
from ..scaling.rule import Rule
from .constellations import has_tables
from .fingerprint import fingerprint

#: For each name, a built-in criterion or a rule.
Criteria = dict[str, str | Rule]


def named_criteria(given: Any, taken: Collection[str]) -> Criteria:
    """From one criterion or rule, a list of them, or a dictionary. ``taken`` are the baselines."""
    found: Criteria = {}
    if isinstance(given, Mapping):
        for name, each in given.items():
            if not isinstance(name, str) or not name.strip():
                raise ValueError(f"criterion: a name must be text, not {name!r:.60}")
            criterion = checked_criterion("criterion", each)
            if name in taken or (name in CRITERIA and name != criterion):
                raise ValueError(f"criterion: {name} is the name of a built-in; choose another")
            found[name] = Rule(criterion.function, name) if callable(criterion) else criterion
    else:
        listed = given if isinstance(given, list | tuple) else [given]
        for criterion in (checked_criterion("criterion", each) for each in listed):
            if isinstance(criterion, str):
                found[criterion] = criterion
                continue
            # Two lambdas, or two closures of one function, come with the same name.
            name, number = criterion.name, 1
            while name in found or name in taken:
                name = f"{criterion.name}_{(number := number + 1)}"
            found[name] = Rule(criterion.function, name)
    if not found:
        raise ValueError("criterion must hold at least one criterion or rule")
    return found


def as_json(criteria: Criteria) -> dict[str, str]:
    """A rule is stored as its fingerprint, from which nothing can be run."""
    return {
        name: each if isinstance(each, str) else f"rule {fingerprint(each.function)}"
        for name, each in criteria.items()
    }


def stored_names(parameters: dict[str, Any]) -> list[str]:
    """Of a study's criteria and rules, with those that only its folder knows."""
    criteria = parameters.get("criterion")
    return list(criteria) if isinstance(criteria, dict) else []


def legend(name: str, parameters: dict[str, Any]) -> str:
    if name == "maxmin":
        return "searched design (maxmin)" if has_tables(parameters) else "Farey design (maxmin)"
    # Matplotlib would read dollars as mathematics, and hide a label that starts with "_".
    return (f" {name}" if name.startswith("_") else name).replace("$", r"\$")


def refuse_absent(criteria: Criteria, parameters: dict[str, Any], schemes: Iterable[str]) -> None:
    """``schemes`` are those that have points still to be found."""
    if absent := [n for n in schemes if n in stored_names(parameters) and n not in criteria]:
        raise ValueError(
            f"the stored study also draws {absent[0]}, which lacks points; "
            "give it as a criterion too, or choose another folder"
        )
