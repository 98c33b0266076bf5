# SPDX-License-Identifier: GPL-3.0-or-later
"""Pre-rotated QAM users with joint ML detection: with the design's scaling, or at full power.

These draw from Rayleigh fading only. `any_design.py` takes the other cases.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ....analysis.exact import exact_ber
from ....blocks.farey_design import farey_design
from ....scaling.design import Design, design
from ....scaling.farey import extended_farey_sequence
from ...channels.deep_fades import WIDEST, DeepFades
from ..study import Study
from .base import ExactPerChannel

_MOST_COLLISIONS = 256


class Farey(ExactPerChannel):
    label = "Farey design"

    def designs(self, gains: np.ndarray) -> Design:
        return design(*self.study.layout.with_all_gains(gains), **self.arguments())

    def on_channels(self, gains: np.ndarray) -> np.ndarray:
        return np.array(list(exact_ber(self.designs(gains), self.noise_power).values()))

    def fades(self) -> DeepFades:
        # Even a nested sum at its tightest is clean this far above the knee.
        fades, levels = super().fades(), max(*self.study.qam1, *self.study.qam2)
        return replace(fades, top=np.minimum(fades.knee * 16 * levels**2, WIDEST))

    def design_block(self) -> farey_design:
        h11, h21, h22 = self.study.steady_gains()
        return farey_design(h11, h21, h22, **self.arguments())

    def arguments(self) -> dict[str, Any]:
        return self.study.design_arguments(self.noise_power)


class FullPower(Farey):
    label = "full power, aligned"

    def __init__(self, study: Study, noise_power: float) -> None:
        super().__init__(study, noise_power)
        shared = [sizes for sizes in zip(study.qam1, study.qam2, strict=True) if min(sizes) > 1]
        # Users who share no branch never collide, and then any fraction will do.
        fractions = {
            fraction
            for size1, size2 in shared or [(2, 2)]
            for fraction in extended_farey_sequence(size1 - 1, size2 - 1)[1:-1]
        }
        n, m = np.transpose(sorted(sorted(fractions), key=sum)[:_MOST_COLLISIONS])
        full1, full2 = study.full_scales()
        #: Sums collide where |h21| is within about `_widths` of |h11| times one of `_ratios`.
        self._ratios, self._widths = n * full1 / (m * full2), np.sqrt(noise_power) / (m * full2)

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """At high SNR most errors come from rare collisions, so half the draws lie near one."""
        assert self.study.variances is not None
        near = np.sqrt(rng.exponential(self.study.variances, (count, len(self.study.variances)))).T
        which = rng.integers(len(self._ratios), size=count)
        near[1] = np.abs(rng.normal(near[0] * self._ratios[which], self._widths[which]))
        return np.where(rng.random(count) < 0.5, near, super().draw(rng, count))

    def boost(self, magnitudes: np.ndarray) -> np.ndarray:
        assert self.study.variances is not None
        h11, h21, variance = magnitudes[0, :, None], magnitudes[1, :, None], self.study.variances[1]
        exponents = [
            h21**2 / variance - ((h21 + sign * h11 * self._ratios) / self._widths) ** 2 / 2
            for sign in (-1, 1)
        ]
        folded = np.exp(np.minimum(exponents, 500)).sum(axis=0) / (
            np.sqrt(2 * np.pi) * self._widths
        )
        return (np.mean(folded * variance / (2 * h21), axis=1) + super().boost(magnitudes)) / 2
