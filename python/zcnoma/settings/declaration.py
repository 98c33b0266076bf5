# SPDX-License-Identifier: GPL-3.0-or-later
"""How a setting is declared, read and checked."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np

from .. import arguments, notation

#: Takes the name to blame and a value, and returns the value in its standard form.
Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Kind:
    """The type of a setting."""

    read: notation.Reader
    check: Check
    metavar: str | None = None
    choices: tuple[str, ...] | None = None
    has_commas: bool = False  #: whether the text of one value may hold commas
    bare: str | None = None  #: what a flag without a value stands for

    def parse(self, name: str, value: Any) -> Any:
        """Takes a Python value, or text as people type it."""
        return self.check(name, self.read(name, value) if isinstance(value, str) else value)

    def or_none(self, off: float | None = None) -> "Kind":
        """Also takes None, or the word none, which both stand for ``off``."""
        return replace(
            self,
            read=lambda name, text: None if notation.is_none(text) else self.read(name, text),
            check=lambda name, value: off if value is None else self.check(name, value),
        )

    def several(self, least: int, most: int, what: str) -> "Kind":
        """Takes that many values as a tuple. Where one is enough, it may stand alone."""

        def check(name: str, value: Any) -> Any:
            is_sequence = isinstance(value, tuple | list) or np.ndim(value) > 0
            values = list(value) if is_sequence else [value]
            if not least <= len(values) <= most:
                raise ValueError(f"{name} must be {what}")
            checked = tuple(self.parse(name, each) for each in values)
            return checked[0] if len(checked) == 1 else checked

        return Kind(lambda _, text: text.split(","), check, self.metavar, has_commas=True)

    def by_side(self) -> "Kind":
        return self.several(1, 2, "one number, or a pair for (transmitters, receivers)")


def number(read: notation.Reader, low: float, high: float, metavar: str | None = None) -> Kind:
    def check(name: str, value: Any) -> float:
        return arguments.real(name, value, low, high)

    return Kind(read, check, metavar)


def whole(low: int, high: int, read: notation.Reader = notation.whole_number) -> Kind:
    return Kind(read, lambda name, value: arguments.integer(name, value, low, high), "N")


def choice(options: Collection[str]) -> Kind:
    def check(name: str, value: Any) -> str:
        return arguments.choice(name, value, options)

    return Kind(notation.one_of(options), check, choices=tuple(options))


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str) and not hasattr(value, "__fspath__"):
        raise TypeError(f"{name} must be a path, not {value!r:.60}")
    return str(value)


def path(metavar: str) -> Kind:
    return Kind(lambda _, text: text, _path, metavar, has_commas=True)


SWITCH = Kind(notation.yes_or_no, arguments.flag)


@dataclass(frozen=True)
class Setting:
    name: str
    default: Any
    kind: Kind
    help: str

    @property
    def flag(self) -> str:
        return flag_of(self.name)

    def parse(self, value: Any, blame: str | None = None) -> Any:
        """A default of None leaves the choice to the command, so None is then a value too."""
        if value is None and self.default is None:
            return None
        return self.kind.parse(blame or self.name, value)


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def setting(default: Any, kind: Kind, text: str) -> Any:
    """Declares a field of a `Settings` class."""
    return field(default=default, metadata={"kind": kind, "help": text})


_S = TypeVar("_S", bound="Settings")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """A group of settings. Its errors name flags; `named_as_keywords` respells them."""

    @classmethod
    def declared(cls) -> dict[str, Setting]:
        return {
            f.name: Setting(f.name, f.default, f.metadata["kind"], f.metadata["help"])
            for f in fields(cls)
            if f.metadata
        }

    @classmethod
    def of(cls: type[_S], **given: Any) -> _S:
        """From Python values or typed text. Checks each setting, and then how they go together."""
        declared = cls.declared()
        for name in given.keys() - declared.keys():
            guess = difflib.get_close_matches(name, declared, 1)
            hint = f"; did you mean {guess[0]}?" if guess else ""
            raise TypeError(f"{name} is not a setting{hint}")
        values = {name: declared[name].parse(v, flag_of(name)) for name, v in given.items()}
        made = cls(**cls._completed(values))
        made._check()
        return made

    @classmethod
    def _completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        """Adds the defaults that depend on other settings."""
        return given

    def _check(self) -> None:
        """Refuses settings that do not go together."""

    def as_json(self) -> dict[str, Any]:
        """Every setting, in a form that `of` takes again."""
        return {name: as_json(getattr(self, name)) for name in self.declared()}


def as_json(value: Any) -> Any:
    """What JSON has no form for becomes the text that a flag takes."""
    if isinstance(value, tuple):
        return ",".join("none" if each is None else str(each) for each in value)
    if callable(value):  # a rule, which is then named but can never be loaded
        return f"rule:{value}"
    if isinstance(value, complex):
        return str(value).strip("()") if value.imag else value.real
    return "inf" if value == np.inf else value


@contextmanager
def named_as_keywords() -> Iterator[None]:
    """For callers who typed ``feedback_loss``, and not ``--feedback-loss``."""
    try:
        yield
    except (ValueError, TypeError) as error:
        text = re.sub(r"(?<![\w/-])--(\w[\w-]*)", lambda m: m[1].replace("-", "_"), str(error))
        raise (ValueError if isinstance(error, ValueError) else TypeError)(text) from None
