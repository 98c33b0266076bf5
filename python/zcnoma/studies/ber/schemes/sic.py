# SPDX-License-Identifier: GPL-3.0-or-later
"""A fixed power split with successive interference cancellation."""

import numpy as np

from ....scaling import qam
from ....scaling.errors import extra_errors, level_pairs, pam_errors, tail
from ...channels.draws import Draws
from ...channels.fading import RAYLEIGH
from ..study import Study
from .base import ExactPerChannel

_PILOT_DRAWS = 1000


def _sic_errors(sizes: tuple[int, int], strong: np.ndarray, weak: np.ndarray) -> np.ndarray:
    """Bit errors per symbol of the user sliced first and of the other. Amplitudes in sigmas."""
    levels, labels = level_pairs(*sizes)
    outer, inner = np.outer(strong, levels[0]), np.outer(weak, levels[1])
    points = outer + inner
    # The upper edge of each decision region: the inner slicer's, cut to the outer slicer's cell.
    index = np.arange(sizes[0] * sizes[1])
    cell_low = np.where(index < sizes[1], -np.inf, outer - strong[:, None])
    cell_high = np.where(index >= index.size - sizes[1], np.inf, outer + strong[:, None])
    edges = np.where((index + 1) % sizes[1], points + weak[:, None], np.inf)
    edges = np.clip(edges, cell_low, cell_high)[:, :-1]

    errors, half = np.zeros((2, len(strong))), index.size // 2
    for sent in range(half):  # the other half mirrors this one
        gap = edges - points[:, sent, None]
        crossing = np.where(gap > 0, 1, -1) * tail(np.abs(gap))
        lands_in = np.count_nonzero(gap <= 0, axis=1)
        for user, label in enumerate(labels):
            extra = extra_errors(label[sent], label[:-1], label[1:])
            errors[user] += qam.count_ones(label[sent] ^ label[lands_in])
            errors[user] += np.einsum("rb,b->r", crossing, extra)
    return errors / half


class Sic(ExactPerChannel):
    """Pre-rotated users. The split is the best for the channel's statistics and the SNR, but does
    not follow the fades. D1 slices the user who is stronger at the moment, then the other.
    In a downlink D2 does so too."""

    label = "SIC, best fixed split"

    def __init__(self, study: Study, noise_power: float) -> None:
        super().__init__(study, noise_power)
        if study.draws:
            pilot, weights = self._pilot_among(study.draws)
        elif study.gains is None:
            pilot = self.draw(np.random.default_rng(0), _PILOT_DRAWS)
            weights = 1 / self.boost(pilot)
        else:
            pilot, weights = np.abs(study.gains)[:, None], np.ones(1)

        def best_of(splits: np.ndarray) -> float:
            return min(splits, key=lambda db: np.sum(self._with_split(pilot, db) * weights))

        if study.gains is not None:
            splits = np.arange(-90, 90, 0.5)
        elif study.layout.shared_power:  # No fade blurs the users' ratio, so the dip is narrow.
            splits = np.arange(-50.0, 51, 2)
        elif study.draws or study.fading != RAYLEIGH:  # These may blur it only a little.
            splits = np.arange(-72.0, 73, 2)
        else:
            splits = np.arange(-72.0, 73, 8)
        self._split_db = best_of(best_of(splits) + (splits[1] - splits[0]) * np.arange(-2, 3) / 4)

    @staticmethod
    def _pilot_among(draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """The magnitudes that the split is tried on, and their weights.

        Errors gather in the few draws with the deepest fades, so those are all kept.
        """
        magnitudes = np.abs(draws.gains)
        depth = np.min(magnitudes / magnitudes.mean(axis=1, keepdims=True), axis=0)
        deepest, rest = np.split(np.argsort(depth), [_PILOT_DRAWS // 2])
        some = rest[:: max(1, 2 * len(rest) // _PILOT_DRAWS)]
        weights = np.repeat([1, len(rest) / max(len(some), 1)], [len(deepest), len(some)])
        return magnitudes[:, np.append(deepest, some)], weights

    def on_channels(self, gains: np.ndarray) -> np.ndarray:
        return self._with_split(np.abs(gains), self._split_db)

    def _with_split(self, magnitudes: np.ndarray, split_db: float) -> np.ndarray:
        study, (w1, w2) = self.study, self.study.scales_at(split_db)
        bits1, bits2, sigma = (
            qam.bits(study.qam1),
            qam.bits(study.qam2),
            np.sqrt(self.noise_power / 2),
        )
        if study.layout.shared_power:
            near, far = (self._sliced(h * w1, h * w2) for h in magnitudes / sigma)
            return np.array([near[0] / bits1, far[1] / bits2])
        x, y, *at_d2 = magnitudes * [[w1], [w2], [w2]][: len(magnitudes)] / sigma
        of_s1, of_s2 = self._sliced(x, y)
        alone = [sum(pam_errors(size, z) for size in study.qam2) / bits2 for z in at_d2]
        return np.array([of_s1 / bits1, of_s2 / bits2, *alone])

    def _sliced(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Both users' bit errors per symbol, at a receiver that hears them at these scales."""
        axes = list(zip(self.study.qam1, self.study.qam2, strict=True))
        errors = np.zeros((2, len(x)))
        for size1, size2 in set(axes) - {(1, 1)}:
            times, s1_first = axes.count((size1, size2)), x * (size1 - 1) > y * (size2 - 1)
            s2_first = ~s1_first
            errors[:, s1_first] += times * _sic_errors((size1, size2), x[s1_first], y[s1_first])
            errors[::-1, s2_first] += times * _sic_errors((size2, size1), y[s2_first], x[s2_first])
        return errors
