# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM orders, levels and labels. What any constellation has also takes a `Table`."""

import math
from typing import Any

import numpy as np

from .. import arguments, notation
from . import constellation
from .constellation import Table

Pam = tuple[int, int]
Alphabet = Pam | Table
ORDERS = constellation.SIZES
POWER_LIMITS = ("average", "peak")


def alphabet(name: str, value: Any) -> Alphabet:
    """For an order, PAM sizes, a name such as "8PSK", points, or a GNU Radio constellation."""
    if isinstance(value, str):
        value = notation.order(name, value)
    if isinstance(value, str) and value.endswith("PSK"):
        return constellation.psk(name, int(value.removesuffix("PSK")))
    if constellation.is_points(value):
        return constellation.table_of(name, value)
    return pam_sizes(name, value)


def order(of: Alphabet) -> int:
    return of.points.size if isinstance(of, Table) else math.prod(of)


def pam_sizes(name: str, qam: Any) -> Pam:
    """``(M_I, M_Q)`` for an order or a pair of PAM sizes."""
    rule = f"{name} must be 2, 4, 8, ... 256, or a pair of PAM sizes with such a product"
    is_pair = isinstance(qam, tuple | list) or np.ndim(qam) == 1
    try:
        sizes = [arguments.integer(name, size, 1, 256) for size in (qam if is_pair else [qam])]
    except (TypeError, ValueError) as error:
        raise type(error)(f"{rule}; not {qam!r:.60}") from None
    if math.prod(sizes) not in ORDERS or len(sizes) != 1 + is_pair:
        raise ValueError(f"{rule}; not {qam!r:.60}")
    if is_pair:
        return sizes[0], sizes[1]
    on_q = 1 << (bits(sizes[0]) // 2)
    return sizes[0] // on_q, on_q


def bits(size: int | Alphabet) -> int:
    """Bits per symbol."""
    return (size if isinstance(size, int) else order(size)).bit_length() - 1


def levels(size: int) -> np.ndarray:
    return np.arange(1 - size, size, 2, dtype=float)


def labels(size: int) -> np.ndarray:
    """The Gray label of each level."""
    index = np.arange(size)
    return index ^ (index >> 1)


def count_ones(words: np.ndarray) -> np.ndarray:
    """Set bits in each word below 256."""
    return _ONES[words]


_ONES = np.array([word.bit_count() for word in range(256)], dtype=np.uint8)


def points(pam: Alphabet, w: Any) -> np.ndarray:
    """The constellation before pre-rotation. The last axis of w, (I, Q), becomes the symbol."""
    w = np.asarray(w)
    if isinstance(pam, Table):
        return w[..., :1] * pam.points
    on_i, on_q = (levels(size)[np.argsort(labels(size))] for size in pam)
    return w[..., :1] * np.repeat(on_i, on_q.size) + 1j * w[..., 1:] * np.tile(on_q, on_i.size)


def largest_scale(pam: Alphabet, limit: Any, power: str = "average") -> Any:
    """W: the scaling factor at which the constellation meets its power limit."""
    if isinstance(pam, Table):
        return np.sqrt(limit) / (np.abs(pam.points).max() if power == "peak" else 1)
    if power == "peak":
        return np.sqrt(limit / sum((size - 1) ** 2 for size in pam))
    return np.sqrt(3 * limit / sum(size**2 - 1 for size in pam))


def mean_power(pam: Alphabet, w: np.ndarray) -> np.ndarray:
    """At the scales w, whose last axis is (I, Q)."""
    if isinstance(pam, Table):
        return w[..., 0] ** 2
    return np.sum(w**2 * (np.square(pam) - 1), axis=-1) / 3


def peak_power(pam: Alphabet, w: np.ndarray) -> np.ndarray:
    if isinstance(pam, Table):
        return (w[..., 0] * np.abs(pam.points).max()) ** 2
    return np.sum((w * np.subtract(pam, 1)) ** 2, axis=-1)
