# SPDX-License-Identifier: GPL-3.0-or-later
"""A constellation that is a table of points: PSK, the user's own, or a GNU Radio object's."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

SIZES = (2, 4, 8, 16, 32, 64, 128, 256)
#: Points closer than this, against their rms, are one point in 32-bit samples.
_SAME = 1e-6


@dataclass(frozen=True)
class Table:
    """``np.asarray`` gives its points too."""

    name: str = field(compare=False)
    _values: bytes = field(repr=False)

    @property
    def points(self) -> np.ndarray:
        """Indexed by symbol, with a mean power of 1."""
        return np.frombuffer(self._values, complex)

    def __array__(self, dtype: Any = None, copy: Any = None) -> np.ndarray:
        return np.array(self.points, dtype)

    def __str__(self) -> str:
        return self.name

    def as_json(self) -> Any:
        """PSK's name, or else [re, im] for each point."""
        is_psk = self.name.endswith("PSK")
        return self.name if is_psk else [[point.real, point.imag] for point in self.points.tolist()]


def psk(name: str, size: int) -> Table:
    """With Gray labels, anticlockwise from symbol 0 at the point 1."""
    _require_size(name, size)
    index, points = np.arange(size), np.empty(size, complex)
    points[index ^ (index >> 1)] = np.exp(2j * np.pi * index / size)
    return Table(f"{size}PSK", points.tobytes())


def is_points(value: Any) -> bool:
    """Whether it is meant as points. Two positive numbers are PAM sizes."""
    if isinstance(value, Table) or hasattr(value, "pre_diff_code"):
        return True
    try:
        array = np.asarray(value)
    except ValueError:
        return False
    has_signs = array.dtype.kind in "if" and array.ndim == 1 and array.min(initial=0) < 0
    return array.ndim > 0 and (array.dtype.kind == "c" or bool(has_signs and array.max() > 0))


def table_of(name: str, value: Any) -> Table:
    if isinstance(value, Table):
        return value
    points = np.array(
        _of_object(name, value) if hasattr(value, "pre_diff_code") else value, complex
    )
    if points.ndim != 1:
        raise ValueError(f"{name} must be one row of points, not an array of shape {points.shape}")
    _require_size(name, points.size)
    for symbol in np.flatnonzero(~np.isfinite(points))[:1]:
        raise ValueError(f"{name}: point {symbol} is {points[symbol]}; all must be finite")
    unit = points / (np.abs(points).max() or 1)
    unit /= np.sqrt(np.mean(np.abs(unit) ** 2)) or 1
    for one, other in np.argwhere(np.triu(np.abs(unit[:, None] - unit) < _SAME, 1))[:1]:
        raise ValueError(f"{name}: points {one} and {other} are duplicates, at {points[one]:.4g}")
    return Table(f"{points.size} points", (unit + 0).tobytes())


def _require_size(name: str, size: int) -> None:
    if size not in SIZES:
        raise ValueError(
            f"{name} must have 2, 4, 8, ... 256 points, for whole bits a symbol; not {size}"
        )


def _of_object(name: str, constellation: Any) -> np.ndarray:
    """Its points by their labels, which are those of its own soft decisions."""
    if constellation.dimensionality() != 1:
        raise ValueError(f"{name} must be a constellation of dimensionality 1")
    points = np.array(constellation.points(), complex)
    if not constellation.apply_pre_diff_code():
        return points
    if sorted(labels := constellation.pre_diff_code()) != list(range(points.size)):
        raise ValueError(f"{name}: its symbol map must hold each of 0 to {points.size - 1} once")
    return points[np.argsort(labels)]
