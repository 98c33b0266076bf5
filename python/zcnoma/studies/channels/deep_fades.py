# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling of deep fades."""

from dataclasses import dataclass

import numpy as np

from .fading import Fading

#: Fades are made common up to this many times a link's mean power, unless a caller knows better.
WIDEST = 2.0


@dataclass(frozen=True)
class DeepFades:
    """The draws that are not plain take one link's power from a density proportional to
    1 / (g + knee) on [0, top], which covers every depth of fade down to the knee evenly.

    No weight exceeds 1 / plain. The arrays have a row for each link.
    """

    fading: Fading
    variances: np.ndarray
    knee: np.ndarray  #: over the link's mean power, as is
    top: np.ndarray | float = WIDEST
    plain: float = 0.2

    @property
    def _lowest(self) -> np.ndarray:
        # With m < 1 the density grows without bound, so fades far below the knee count too.
        return self.knee * 1e-4 if self.fading.m < 1 else self.knee

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Magnitudes of shape (links, count)."""
        links = len(self.variances)
        faded = np.floor(rng.random(count) / (1 - self.plain) * links) == np.arange(links)[:, None]
        deep = self._lowest * np.expm1(np.log1p(self.top / self._lowest) * rng.random(count))
        power = np.where(faded, deep, self.fading.powers(rng, links, count))
        return np.sqrt(np.maximum(power, 1e-29) * self.variances)

    def boost(self, magnitudes: np.ndarray) -> np.ndarray:
        """How many times more often than the fading itself `draw` gives these magnitudes."""
        power, knee, top = magnitudes**2 / self.variances, self._lowest, self.top
        rarity = np.minimum(-self.fading.log_density(np.minimum(power, top)), 600)
        deep = np.exp(rarity) / ((power + knee) * np.log1p(top / knee))
        return self.plain + (1 - self.plain) * np.mean(deep * (power <= top), axis=0)

    def log_density(self, gains: np.ndarray) -> np.ndarray:
        """Of each link's complex gain, under the fading itself."""
        power = np.abs(gains) ** 2 / self.variances
        return self.fading.log_density(power) - np.log(np.pi * self.variances)
