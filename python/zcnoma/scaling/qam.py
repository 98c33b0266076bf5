# SPDX-License-Identifier: GPL-3.0-or-later
"""QAM orders, levels and labels."""

import math
from typing import Any

import numpy as np

from .. import arguments

Pam = tuple[int, int]
ORDERS = (2, 4, 8, 16, 32, 64, 128, 256)
POWER_LIMITS = ("average", "peak")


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


def bits(size: int | Pam) -> int:
    """Bits per symbol."""
    return (size if isinstance(size, int) else math.prod(size)).bit_length() - 1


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


def points(pam: Pam, w: np.ndarray) -> np.ndarray:
    """The constellation before pre-rotation, indexed by symbol."""
    on_i, on_q = (levels(size)[np.argsort(labels(size))] for size in pam)
    return (w[0] * on_i[:, None] + 1j * w[1] * on_q).ravel()


def largest_scale(pam: Pam, limit: Any, power: str = "average") -> Any:
    """W: the scaling factor at which the constellation meets its power limit."""
    if power == "peak":
        return np.sqrt(limit / sum((size - 1) ** 2 for size in pam))
    return np.sqrt(3 * limit / sum(size**2 - 1 for size in pam))


def mean_power(pam: Pam, w: np.ndarray) -> np.ndarray:
    """At the scales w, whose last axis is (I, Q)."""
    return np.sum(w**2 * (np.square(pam) - 1), axis=-1) / 3


def peak_power(pam: Pam, w: np.ndarray) -> np.ndarray:
    return np.sum((w * np.subtract(pam, 1)) ** 2, axis=-1)
