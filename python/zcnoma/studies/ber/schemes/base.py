# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ....blocks.farey_design import farey_design
from ..study import Study


class Scheme:
    """One scheme at one SNR. Results have the topology's streams on their first axis."""

    label: ClassVar[str]  #: for plots

    def __init__(self, study: Study, noise_power: float) -> None:
        self.study, self.noise_power = study, noise_power

    def closed_form(self) -> np.ndarray | None:
        """The BERs, if they need no sampling."""
        return None

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Independent unbiased estimates of the BERs, shape (streams, count)."""
        raise NotImplementedError

    def design_block(self) -> farey_design | None:
        """The design block that makes the real blocks send this scheme, if they can."""
        return None


class ExactPerChannel(Scheme, ABC):
    """A scheme whose BER on any one channel is known and depends on the gains' magnitudes alone."""

    @abstractmethod
    def on_channels(self, magnitudes: np.ndarray) -> np.ndarray:
        """The BERs for magnitudes of shape (links, n)."""

    def closed_form(self) -> np.ndarray | None:
        if self.study.gains is None:
            return None
        return self.on_channels(np.abs(self.study.gains)[:, None])[:, 0]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        magnitudes = self.draw(rng, count)
        return self.on_channels(magnitudes) / self.boost(magnitudes)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Rayleigh magnitudes, with deep fades made common.

        Four draws in five take one link's power from a density proportional to 1 / (g + knee) on
        [0, top], which covers every depth of fade down to the knee evenly. The rest are plain, so
        that no weight exceeds 5.
        """
        variances, knee, top = self._fades()
        links = len(variances)
        faded = np.floor(rng.random(count) / 0.8 * links) == np.arange(links)[:, None]
        deep = knee * np.expm1(np.log1p(top / knee) * rng.random(count))
        power = np.where(faded, deep, rng.standard_exponential((links, count)))
        return np.sqrt(np.maximum(power, 1e-29) * variances)

    def boost(self, magnitudes: np.ndarray) -> np.ndarray:
        """How many times more often than Rayleigh fading `draw` gives these magnitudes."""
        variances, knee, top = self._fades()
        power = magnitudes**2 / variances
        deep = np.exp(np.minimum(power, top)) / ((power + knee) * np.log1p(top / knee))
        return 0.2 + 0.8 * np.mean(deep * (power <= top), axis=0)

    def _fades(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        variances, (full1, full2) = (
            np.array(self.study.variances)[:, None],
            self.study.full_scales(),
        )
        # At the knee the link's own constellation is lost, and the BER stops rising.
        scales = np.array([[full1], [full2], [full2]])[: len(variances)]
        knee = self.noise_power / (variances * scales**2)
        # Even a nested sum at its tightest is clean this far above it.
        top = np.minimum(knee * 16 * max(*self.study.qam1, *self.study.qam2) ** 2, 2)
        return variances, knee, top
