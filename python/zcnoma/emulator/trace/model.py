# SPDX-License-Identifier: GPL-3.0-or-later
"""A trace, once it has been read."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

#: An ADC that is set for some level takes this many times that power without clipping.
_HEADROOM = 4


@dataclass(frozen=True, eq=False)
class PlayedLink:
    times: np.ndarray  #: seconds, rising
    taps: np.ndarray  #: a row for each time; a flat link has one column

    @cached_property
    def level(self) -> float:
        """The power for which a careful user would set the receiver's gain."""
        powers = np.sum(np.abs(self.taps) ** 2, axis=1, dtype=float)
        return float(max(powers.mean(), powers.max() / _HEADROOM))


@dataclass(frozen=True, eq=False)
class Trace:
    path: str
    sha256: str
    links: dict[str, PlayedLink]  #: by the gain's name; all begin and end at the same times

    @property
    def duration(self) -> float:
        return max(float(link.times[-1] - link.times[0]) for link in self.links.values())

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self.links:
                raise ValueError(
                    f"trace: {self.path} has no {name}, only {' and '.join(self.links)}; "
                    "choose a topology without that link"
                )
