# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks of user arguments. Every error names the argument."""

import operator
import re
from collections.abc import Collection
from typing import Any

import numpy as np

#: Gains and powers outside this range would overflow the blocks' 32-bit samples.
SMALLEST, LARGEST = 1e-30, 1e30


def parse_complex(name: str, text: str) -> complex:
    """Reads ``0.5``, ``-1+2j`` or ``1+2i``."""
    tidy = re.sub(r"\s*([+-])\s*", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
    try:
        return complex(re.sub(r"[iI](?=\)?$)", "j", tidy))
    except ValueError:
        raise ValueError(f"{name} must be a number such as 0.5 or 1+2j, not {text!r}") from None


def parse_fraction(name: str, text: str) -> float:
    """Reads ``0.75`` or ``3/4``."""
    try:
        above, slash, below = text.partition("/")
        return float(above) / float(below if slash else 1)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"{name} must be a number such as 0.75 or 3/4, not {text!r:.60}") from None


def numbers(name: str, value: Any, kinds: str = "iuf") -> np.ndarray:
    """An array whose dtype is of one of the NumPy ``kinds``."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in kinds:
        what = "a number" if "c" in kinds else "a real number"
        raise TypeError(f"{name} must be {what}, not {value!r:.60}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def _in_range(name: str, array: np.ndarray, size: np.ndarray, rule: str) -> None:
    if size.size and not (size.min() >= SMALLEST and size.max() <= LARGEST):
        bad = array[~((size >= SMALLEST) & (size <= LARGEST))].flat[0]
        raise ValueError(f"{name} must be {rule} ({SMALLEST:g} to {LARGEST:g}), not {bad:g}")


def complex_numbers(name: str, value: Any) -> np.ndarray:
    return numbers(name, parse_complex(name, value) if isinstance(value, str) else value, "iufc")


def magnitudes(name: str, gains: np.ndarray) -> np.ndarray:
    """Of channel gains, which must be finite and not zero."""
    magnitude = np.abs(gains)
    _in_range(name, gains, magnitude, "finite and not zero in magnitude")
    return magnitude


def gain(name: str, value: Any) -> complex:
    """One channel gain."""
    array = complex_numbers(name, value)
    magnitudes(name, array)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array")
    return complex(array)


def optional_gain(name: str, value: Any) -> complex | None:
    return None if value is None else gain(name, value)


def positives(name: str, value: Any) -> np.ndarray:
    array = numbers(name, value)
    _in_range(name, array, array, "positive and finite")
    return array


def positive(name: str, value: Any) -> float:
    array = positives(name, value)
    if array.ndim:
        raise ValueError(f"{name} must be one number, not an array")
    return float(array)


def real(name: str, value: Any, low: float, high: float) -> float:
    array = numbers(name, value)
    if array.ndim or not low <= array <= high:
        raise ValueError(f"{name} must be one number from {low:g} to {high:g}, not {value!r:.60}")
    return float(array)


def noise_powers(value: Any, allow_zero: bool = False) -> tuple[float, float]:
    """The noise power at D1 and at D2, from one number or a pair."""
    array = numbers("noise_power", value)
    if array.shape not in ((), (2,)):
        raise ValueError("noise_power must be one number, or a pair for (D1, D2)")
    checked = array[array != 0] if allow_zero else array
    _in_range("noise_power", checked, checked, "0 or positive" if allow_zero else "positive")
    at_d1, at_d2 = np.broadcast_to(array, 2)
    return float(at_d1), float(at_d2)


def integer(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not hasattr(value, "__index__") or np.ndim(value):
        raise TypeError(f"{name} must be an integer, not {value!r:.60}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, not {value}")
    return operator.index(value)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise TypeError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}; not {value!r:.60}")
    return value
