# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own power rule: a function of the gains and the noise that returns both powers."""

import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

#: A rule may exceed a limit by this factor, which is rounding.
_SLACK = 1 + 1e-9
#: The share of its limit that a user sends if the rule gives it no power. Receivers need a scale.
_SILENT = 1e-12
#: A rule takes none of these names, which results give to what is built in.
_TAKEN = {"auto", "maxmin", "anyphase", "ber", "rate", "manual", "split"}
_TAKEN |= {"farey", "tdma", "fdma", "cr", "sic", "fullpower", "unaligned", "noma", "gaussian"}


class RuleError(ValueError):
    """A rule has failed. The text names the rule and the gains."""


@dataclass(frozen=True)
class Rule:
    function: Callable[..., Any]
    name: str

    def __str__(self) -> str:
        return self.name

    @classmethod
    def of(cls, function: Callable[..., Any], name: str | None = None) -> "Rule":
        if isinstance(function, Rule):
            return replace(function, name=name or function.name)
        inner = getattr(function, "func", function)  # of a functools.partial
        name = name or str(getattr(inner, "__name__", type(inner).__name__))
        name = "rule" if name == "<lambda>" else name
        return cls(function, f"own_{name}" if name in _TAKEN else name)

    def __call__(self, *given: Any) -> Any:
        return self.function(*given)

    def powers(
        self,
        gains: tuple[Any, Any, Any],
        noise_power: tuple[float, float] | None,
        limits: tuple[Any, Any] = (1.0, 1.0),
        shared: bool = False,
    ) -> np.ndarray:
        """p1 and p2, of shape (2, n), for gains that are each None or an array of n.

        The rule gets one noise power, D1's. So h22 is scaled to keep D2's SNR, if the two differ.
        With ``shared``, the two powers together must not exceed 1.
        """
        count = next(len(h) for h in gains if h is not None)
        h11, h21, h22 = (None if h is None else np.array(h, complex) for h in gains)
        noise = None if noise_power is None else np.full(count, noise_power[0])
        if noise_power and h22 is not None:
            h22 *= np.sqrt(noise_power[0] / noise_power[1])

        def refuse(what: str, at: int = 0) -> RuleError:
            named = zip(("h11", "h21", "h22"), gains, strict=True)
            where = ", ".join(f"{name} = {h[at]:.4g}" for name, h in named if h is not None)
            return RuleError(f"the rule {self.name} {what}, for {where}")

        try:
            with np.errstate(all="ignore"):  # A NaN gets its own error below.
                answer = self.function(h11, h21, h22, noise)
                if isinstance(answer, Iterator):  # A generator only runs as it is read.
                    answer = tuple(islice(answer, 3))
        except (Exception, SystemExit) as error:
            raise refuse(_explained(error, count, noise is None)) from error
        try:
            p1, p2 = (np.broadcast_to(_real(power), count) for power in answer)
        except (TypeError, ValueError):
            wanted = f"two real powers, each a number or an array of {count}"
            raise refuse(f"must return {wanted}, not {answer!r:.60}") from None
        powers, most = np.array([p1, p2]), np.array([np.broadcast_to(p, count) for p in limits])
        for user, at in np.argwhere(~((powers >= 0) & (powers <= most * _SLACK)))[:1]:
            allowed = f"its power limit allows 0 to {most[user, at]:g}"
            raise refuse(f"returned p{user + 1} = {powers[user, at]:g}, where {allowed}", at)
        for at in np.flatnonzero(shared & (p1 + p2 > _SLACK))[:1]:
            raise refuse(f"returned p1 + p2 = {p1[at] + p2[at]:g}, over the power limit of 1", at)
        return np.clip(powers, _SILENT * most, most)


@dataclass(frozen=True)
class Amplified(Rule):
    """For transmitters whose full powers are not 1, and whose gains are measured at full power.

    The rule itself gets the channel's own gains, and those limits, as it does from `design`.
    """

    full: tuple[float, float]

    def powers(
        self,
        gains: tuple[Any, Any, Any],
        noise_power: tuple[float, float] | None,
        limits: tuple[Any, Any] = (1.0, 1.0),
        shared: bool = False,
    ) -> np.ndarray:
        one, two = self.full
        h11, h21, h22 = (
            None if h is None else h / np.sqrt(power)
            for h, power in zip(gains, (one, two, two), strict=True)
        )
        found = super().powers(
            (h11, h21, h22), noise_power, (limits[0] * one, limits[1] * two), shared
        )
        return found / np.array(self.full)[:, None]


def _real(power: Any) -> np.ndarray:
    if (array := np.asarray(power)).dtype.kind not in "biuf":
        raise TypeError
    return array.astype(float)


def _explained(error: BaseException, count: int, lacks_noise: bool) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    place = f" at line {frames[0].lineno} of {Path(frames[0].filename).name}" if frames else ""
    text = f"raised {type(error).__name__}{place}: {error}"
    if lacks_noise and "NoneType" in text:
        text += " (its noise_power is None, as no noise power or SNR was given)"
    elif count > 1 and re.search("truth value|(size|length)-1 arrays", text):
        text += " (its gains are arrays: use np.where and np.minimum in place of if and min)"
    return text + (f" (in one call for {count} channels; the first follows)" if count > 1 else "")


def is_in_a_file(text: Any) -> bool:
    return isinstance(text, str) and (":" in text or text.lower().endswith(".py"))


def from_file(name: str, text: str) -> Rule:
    """Runs the file of ``FILE.py:FUNCTION``. Only the command line may call this."""
    file, colon, function = text.strip().rpartition(":")
    if not (colon and file and function.isidentifier()):
        raise ValueError(f"{name} takes a rule as FILE.py:FUNCTION, not {text!r:.60}")
    path = Path(file).expanduser()
    if not path.is_file():
        raise ValueError(f"{name}: {path} is not a file")
    # The module is in no list of imported ones, so workers are sent the function itself.
    module = types.ModuleType(f"zcnoma_rule_in_{path.stem}")
    module.__file__ = str(path)
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for what the file imports from beside it
    sys.modules[module.__name__] = module  # A dataclass looks its module up as it is made.
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{name}: {path} {_explained(error, 1, False)}") from None
    finally:
        del sys.modules[module.__name__]
    if not callable(found := getattr(module, function, None)):
        own = [n for n, value in vars(module).items() if isinstance(value, types.FunctionType)]
        raise ValueError(f"{name}: {path} has no function {function}; it has {own or 'none'}")
    return Rule.of(found, function)
