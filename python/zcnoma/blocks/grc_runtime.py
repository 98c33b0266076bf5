# SPDX-License-Identifier: GPL-3.0-or-later
"""What the scripts that GRC generates call, as ``zcnoma._grc``.

Users keep those scripts, so `follow`, `update`, `copies` and `expose` must keep their signatures.
"""

import inspect
import itertools
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from numbers import Number, Real
from types import TracebackType
from typing import Any

import numpy as np
from gnuradio import gr

from .. import arguments
from ..topology import Z, named
from .farey_design import farey_design

#: Setters that take several fields. Any other field has a setter of its own name.
_JOINT_SETTERS = {"set_gains": ("h11", "h21", "h22"), "set_powers": ("p1", "p2")}
MOST_COPIES = 1024


def follow(block: Any, fields: dict[str, Any], topology: str = "z") -> None:
    """Notes what a new block's changeable fields hold. Gains that it lacks are left out."""
    block._grc_fields = _Fields(fields, set(Z.gains) - set(named(topology).gains))
    if "PyQt5.QtWidgets" in sys.modules and sys.excepthook is sys.__excepthook__:
        sys.excepthook = _on_uncaught


def update(block: Any, fields: dict[str, Callable[[], Any]]) -> None:
    """The one callback of a block. It warns and never raises, as that would abort a Qt program."""
    block._grc_fields.update(block, {name: _evaluated(field) for name, field in fields.items()})


def copies(make: Callable[[], Any], count: int) -> Any:
    """One coder, or a list of several."""
    coders = [make() for _ in range(arguments.integer("copies", count, 1, MOST_COPIES))]
    return coders if len(coders) > 1 else coders[0]


def expose(script: dict[str, Any], name: str) -> None:
    """Lets a script's setters read ``design.d1``, which GRC writes without ``self.``."""
    script[name] = _OfCaller(script, name)


def _on_uncaught(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """Without a hook, PyQt aborts if a slider makes a stock Variable block raise.

    Such a block may hold ``zcnoma.design(...)``, and its expression runs outside `update`.
    """
    calls = [frame.f_code.co_name for frame, _ in traceback.walk_tb(trace)]
    setter = next((name for name in calls if name.startswith("set_")), None)
    if setter and "<module>" not in calls:
        gr.logger("zcnoma").warn(f"{setter} failed, so the last good values stay: {error}")
    else:
        sys.__excepthook__(kind, error, trace)


class _OfCaller:
    """A block of the flowgraph whose setter is running; a hier block may have many instances."""

    def __init__(self, script: dict[str, Any], name: str) -> None:
        self._script, self._name = script, name

    def __getattr__(self, attribute: str) -> Any:
        frame = inspect.currentframe()
        while frame:
            if frame.f_globals is self._script and "self" in frame.f_locals:
                return getattr(getattr(frame.f_locals["self"], self._name), attribute)
            frame = frame.f_back
        raise AttributeError(attribute)


class _Fields:
    """Fields that change in one callback are taken or refused as a group.

    A refused group does not hold up other fields. It is tried again with each later change, which
    may be what it lacked.
    """

    def __init__(self, first: dict[str, Any], absent: set[str]) -> None:
        self._absent = absent
        self._good = {name: None if name in absent else value for name, value in first.items()}
        self._seen = {name: _fingerprint(value) for name, value in first.items()}
        self._refused: list[set[str]] = []
        self._lock = threading.Lock()

    def update(self, block: Any, values: dict[str, Any]) -> None:
        with self._lock:
            seen = {name: _fingerprint(value) for name, value in values.items()}
            changed = {name for name in seen if seen[name] != self._seen[name]} - self._absent
            self._seen = seen
            if not changed:
                return
            waiting = [group - changed for group in self._refused if group - changed]
            for groups in _largest_first(waiting):
                names = changed.union(*groups)
                changes = {name: value for name, value in values.items() if name in names}
                if (error := _change(block, changes, self._good)) is None:
                    self._good |= changes
                    self._refused = [group for group in waiting if group not in groups]
                    return
            self._refused = [*waiting, changed]
            gr.logger(f"zcnoma_{type(block).__name__}").warn(
                f"kept the last good {' and '.join(sorted(changed))}: {error}"
            )


def _evaluated(field: Callable[[], Any]) -> Any:
    """The value, or the error of an expression such as ``1 / 0``."""
    try:
        return field()
    except Exception as error:
        return error


def _fingerprint(value: Any) -> Any:
    """Equal for equal values, NaN included, and safe from a list that is changed in place."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_fingerprint(each) for each in value]
    if isinstance(value, Number | str | Exception):
        return repr(value)
    return id(value), value  # Holding the value keeps its id from being used again.


def _largest_first(groups: list[set[str]]) -> Iterator[tuple[set[str], ...]]:
    for size in range(len(groups), -1, -1):
        yield from itertools.combinations(groups, size)


def _change(block: Any, changes: dict[str, Any], good: dict[str, Any]) -> Exception | None:
    """Makes all the changes, or leaves the good values in force and returns the reason."""
    for value in changes.values():
        if isinstance(value, Exception):
            return value
    if isinstance(block, farey_design):
        return _failure(block._set, **changes)
    setters = _setters(block, changes)

    def attempt(setter: str, values: dict[str, Any]) -> Exception | None:
        return _failure(getattr(block, setter), *(values[name] for name in setters[setter]))

    # One value may fit only once another is set, so a setter that fails gets a second turn.
    for setter in [setter for setter in setters if attempt(setter, good | changes)]:
        if error := attempt(setter, good | changes):
            # A radio that refused a lower gain may have been muted, and must stay so.
            gain = changes.get("gain")
            lowered = setter == "set_gain" and isinstance(gain, Real) and gain < good["gain"]
            for undone in reversed(setters):
                if not (lowered and undone == setter):
                    attempt(undone, good)
            return error
    return None


def _setters(block: Any, changes: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    """The setters that these changes need, and the fields that each takes."""
    joint = {
        name: (setter, names)
        for setter, names in _JOINT_SETTERS.items()
        if hasattr(block, setter)
        for name in names
    }
    return dict(joint.get(name, (f"set_{name}", (name,))) for name in changes)


def _failure(setter: Callable[..., Any], *values: Any, **keywords: Any) -> Exception | None:
    try:
        setter(*values, **keywords)
    except Exception as error:  # Radio drivers raise errors of many kinds.
        return error
    return None
