# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads values as people type them, on the command line and in the testbed file.

Each reader takes the name to blame and the text. Ranges are for the caller to check.
"""

import math
import re
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any, NoReturn

from . import arguments

Reader = Callable[[str, str], Any]

_NUMBER = r"[-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?"
#: Case does not count, so m is mega: "915mhz" is common, and nothing here is set in millihertz.
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}
_SYNONYMS = (
    {"none", "off"},
    {"noma", "farey"},
    {"rician", "ricean", "rice"},
    {"conv", "convolutional"},
    {"z", "zchannel"},
)
_NAMED_ORDERS = {"bpsk": 2, "qpsk": 4}
_LONGEST_RANGE = 1000


def _tidy(text: str) -> str:
    return text.strip().replace("\N{MINUS SIGN}", "-").casefold()


def _refuse(name: str, what: str, text: str) -> NoReturn:
    raise ValueError(f"{name} must be {what}, not {text!r:.60}") from None


def _split(text: str) -> tuple[Decimal, str] | None:
    """A number and its unit. As a decimal, 0.915 GHz is exactly 915 MHz."""
    found = re.fullmatch(rf"({_NUMBER})\s*([^\d\s.,].*)?", _tidy(text))
    return (Decimal(found[1].replace("_", "")), found[2] or "") if found else None


def as_range(text: str) -> str:
    """How to write what was typed as ``0-30`` or ``0..30``. Empty for any other text."""
    whole = r"(-?\d{1,6}(?:\.\d{1,6})?)"
    if not (
        found := re.fullmatch(rf"{whole} ?(?:-|\.\.|to|\N{{EN DASH}}) ?{whole} ?(db)?", _tidy(text))
    ):
        return ""
    start, stop = Decimal(found[1]), Decimal(found[2])
    step = 5 if (stop - start) % 5 == 0 and stop - start > 5 else 1
    return f"{start}:{step}:{stop}" if start < stop else ""


def _quantity(examples: str, units: dict[str, Any]) -> Callable[[str, str], float]:
    def read(name: str, text: str) -> float:
        with suppress(ValueError):
            return float(_tidy(text))
        value, unit = _split(text) or (None, "")
        if value is None or (scale := units.get("".join(unit.split()))) is None:
            _refuse(name, f"a number such as {examples}", text)
        return float(value * Decimal(scale))

    return read


def _prefixed(*units: str) -> dict[str, int]:
    return {prefix + unit: scale for prefix, scale in _PREFIXES.items() for unit in ("", *units)}


def in_unit(*units: str) -> Callable[[str, str], float]:
    """A reader of numbers that may carry one of these units, with no prefix."""
    return _quantity(f"-12.5 or -12.5 {units[0]}", {unit.casefold(): 1 for unit in ("", *units)})


decibels = in_unit("dB")
ppm = in_unit("ppm")
hertz = _quantity("915e6 or 915 MHz", _prefixed("hz"))
sample_rate = _quantity("1e6 or 1 MS/s", _prefixed("hz", "s/s", "sps"))
seconds = _quantity(
    "0.02 or 20 ms", {"s": 1, "sec": 1, "ms": "1e-3", "us": "1e-6", "\u03bcs": "1e-6", "min": 60}
)
_percentage = _quantity("0.75 or 3/4", {"%": "0.01"})


def fraction(name: str, text: str) -> float:
    """``0.75``, ``3/4`` or ``75%``."""
    if "/" in text:
        return arguments.parse_fraction(name, _tidy(text))
    return _percentage(name, text)


def _from_decibels(name: str, text: str, per_decade: int) -> float:
    try:
        return 10 ** (decibels(name, text) / per_decade)
    except OverflowError:
        return math.inf


def power(name: str, text: str) -> float:
    """A ratio of powers: ``0.5``, ``1/2`` or ``-3dB``."""
    try:
        if _tidy(text).endswith("db"):
            return _from_decibels(name, text, 10)
        return fraction(name, text)
    except ValueError:
        _refuse(name, "a number such as 0.5, 1/2 or -3dB", text)


def gain(name: str, text: str) -> complex:
    """An amplitude: ``0.5``, ``1/2``, ``-6dB`` or ``1+2j``."""
    try:
        if _tidy(text).endswith("db"):
            return complex(_from_decibels(name, text, 20))
        if "/" in text:
            return complex(fraction(name, text))
        return arguments.parse_complex(name, text)
    except ValueError:
        _refuse(name, "a number such as 0.5, -6dB or 1+2j", text)


def whole_number(name: str, text: str) -> int:
    """``1000000``, ``1e6`` or ``1M``."""
    value, prefix = _split(text) or (None, "")
    if value is not None and prefix in _PREFIXES and value.adjusted() < 30:
        above, below = value.as_integer_ratio()
        whole, rest = divmod(above * _PREFIXES[prefix], below)
        if not rest:
            return whole
    _refuse(name, "a whole number", text)


def order(name: str, text: str) -> int | str | tuple[int, ...]:
    """``16``, ``16QAM``, ``qpsk``, ``8PSK`` or ``auto``; or PAM sizes as ``4,1`` or ``4PAM``."""
    word = _tidy(text)
    if word == "auto":
        return word
    if word in _NAMED_ORDERS:
        return _NAMED_ORDERS[word]
    if found := re.fullmatch(r"(\d{1,6})[-_ ]?psk|psk[-_ ]?(\d{1,6})", word):
        size = int(found[1] or found[2])
        return size if size in _NAMED_ORDERS.values() else f"{size}PSK"  # Those two are QAM too.
    if found := re.fullmatch(r"(\d{1,6})[-_ ]?([qp]am)|([qp]am)[-_ ]?(\d{1,6})", word):
        size = int(found[1] or found[4])
        return size if "qam" in word else (size, 1)
    try:
        sizes = tuple(whole_number(name, part) for part in re.split("[,x]", word.strip("()[] ")))
    except ValueError:
        _refuse(name, "an order such as 16, 16QAM, qpsk or 8psk, or PAM sizes such as 4,1", text)
    return sizes[0] if len(sizes) == 1 else sizes


def spelling(text: str, options: Collection[str]) -> str:
    """The option that the text stands for, or else the text."""
    word, by_letters = _letters(text), {_letters(each): each for each in options}
    synonyms = next((group for group in _SYNONYMS if word in group), ())
    return next((by_letters[each] for each in (word, *synonyms) if each in by_letters), text)


def _letters(text: str) -> str:
    """Max-Min, max_min and maxmin are one word."""
    return re.sub(r"(?<=\w)[-_ ](?=\w)", "", _tidy(text))


def is_none(text: str) -> bool:
    return spelling(text, ["none"]) == "none"


def one_of(options: Collection[str]) -> Callable[[str, str], str]:
    return lambda name, text: arguments.choice(name, spelling(text, options), options)


def yes_or_no(name: str, text: str) -> bool:
    answers = {"yes": True, "no": False, "true": True, "false": False, "on": True, "off": False}
    return answers[one_of(answers)(name, text)]


def items(name: str, words: Iterable[str]) -> list[str]:
    """The texts of the values in a list, such as ``10 20``, ``10,20,30`` or ``0:5:30dB``."""
    found = []
    for word in words:
        for part in word.strip("[], ").split(","):
            if meant := as_range(part):
                raise ValueError(f"{name} must be a range as START:STEP:STOP; write {meant}")
            found += _range(name, part) if ":" in part else [part]
    return found


def _count(start: Decimal, step: Decimal, stop: Decimal) -> int:
    return max(math.floor((stop - start) / step) + 1, 0) if step else 0


def _range(name: str, text: str) -> list[str]:
    """START:STEP:STOP with both ends, as in MATLAB; START:STOP has steps of 1."""
    parts = [part for part in map(_split, text.split(":")) if part]
    units = {unit for _, unit in parts if unit}
    if len(parts) != text.count(":") + 1 or len(parts) > 3 or len(units) > 1:
        _refuse(name, "a range such as 0:5:30, which is START:STEP:STOP", text)
    start, stop, unit = parts[0][0], parts[-1][0], "".join(units)
    step = parts[1][0] if len(parts) == 3 else Decimal(1)
    count = _count(start, step, stop)
    # NumPy's order is as common. Where it gives more points, it is probably what was meant.
    if len(parts) == 3 and _count(start, stop, step) > max(count, 1):
        meant = f"from {start} to {step} in steps of {stop}, write {start}:{stop}:{step}"
        raise ValueError(f"{name} must be START:STEP:STOP; to go {meant}")
    if not 1 <= count <= _LONGEST_RANGE:
        _refuse(name, f"START:STEP:STOP with 1 to {_LONGEST_RANGE} values", text)
    return [f"{start + k * step}{unit}" for k in range(count)]
