# SPDX-License-Identifier: GPL-3.0-or-later
"""How a study stores and names its constellations."""

import math
from typing import Any

from ..scaling import qam


def as_json(alphabet: qam.Alphabet | None) -> Any:
    """PAM sizes, PSK's name, or [re, im] for each point."""
    return alphabet.as_json() if isinstance(alphabet, qam.Table) else alphabet and list(alphabet)


def title(parameters: dict[str, Any]) -> str:
    """A user without an order has the best QAM."""

    def name(stored: Any) -> str:
        if isinstance(stored, str):
            return stored
        if stored and isinstance(stored[0], list):
            return f"{len(stored)} points"
        return f"{math.prod(stored) if stored else 'best'}-QAM"

    one, two = name(parameters["qam1"]), name(parameters["qam2"])
    if one.endswith("-QAM") and two.endswith("-QAM"):
        one = one.removesuffix("-QAM")
    return f"{one} x {two}"


def has_tables(parameters: dict[str, Any]) -> bool:
    """Whether either user of a stored study has other points than QAM."""
    stored = parameters["qam1"], parameters["qam2"]
    return any(each and not isinstance(each[0], int) for each in stored)
