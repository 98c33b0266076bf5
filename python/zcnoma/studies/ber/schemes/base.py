# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme provides."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from ....blocks.farey_design import farey_design
from ...channels.deep_fades import DeepFades
from ...channels.fading import complex_normal, with_phases
from ..study import Study

#: The mean BER of a trial whose sums collide, or whose link is lost, with room to spare.
BAD_TRIAL = 0.25
#: After this many trials for each of the user's draws, none of them can hide its errors.
_VISITS = 30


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

    def unseen(self, trials: int) -> float:
        """How bad a trial may be, of a kind that `sample` has missed so far.

        In fading, rare channels are sought out. The user's draws are taken as they come.
        """
        draws = self.study.draws
        return BAD_TRIAL if draws and trials < _VISITS * len(draws) else 0.0

    def channels(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Complex gains of shape (links, count), and their weights."""
        if self.study.draws:
            return self.study.draws.pick(rng, count), np.ones(count)
        if self.study.gains:
            return np.tile(np.array(self.study.gains)[:, None], count), np.ones(count)
        fades = self.fades()
        magnitudes = fades.draw(rng, count)
        return with_phases(rng, magnitudes), 1 / fades.boost(magnitudes)

    def csi_errors(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """What the transmitters add to the true gains."""
        variances = (self.study.csi_error or 0) * self._mean_powers
        return np.sqrt(variances) * complex_normal(rng, len(variances), count)

    @cached_property
    def _mean_powers(self) -> np.ndarray:
        return self.study.mean_powers()

    def fades(self) -> DeepFades:
        variances, (full1, full2) = self._mean_powers, self.study.full_scales()
        # At the knee the link's own constellation is lost, and the BER stops rising.
        scales = np.array([[full1], [full2], [full2]])[: len(variances)]
        return DeepFades(self.study.fading, variances, self.noise_power / (variances * scales**2))


class ExactPerChannel(Scheme, ABC):
    """A scheme whose BER on any one channel is known."""

    @abstractmethod
    def on_channels(self, gains: np.ndarray) -> np.ndarray:
        """The BERs for gains of shape (links, n)."""

    def closed_form(self) -> np.ndarray | None:
        study = self.study
        if study.draws and len(study.draws) <= study.max_trials:
            sums = [self.on_channels(gains).sum(axis=1) for gains in study.draws.batches()]
            return np.sum(sums, axis=0) / len(study.draws)
        if study.gains is None:
            return None
        return self.on_channels(np.array(study.gains)[:, None])[:, 0]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        if self.study.draws:
            return self.on_channels(self.study.draws.pick(rng, count))
        magnitudes = self.draw(rng, count)
        return self.on_channels(magnitudes) / self.boost(magnitudes)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Magnitudes alone, for a scheme that makes no use of the phases."""
        return self.fades().draw(rng, count)

    def boost(self, magnitudes: np.ndarray) -> np.ndarray:
        """How many times more often than the fading itself `draw` gives these magnitudes."""
        return self.fades().boost(magnitudes)
