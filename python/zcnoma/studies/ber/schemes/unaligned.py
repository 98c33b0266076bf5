# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixed constellations at full power, with no pre-rotation, and joint ML detection."""

from functools import partial

import numpy as np

from ....scaling import qam
from ...channels.fading import RAYLEIGH
from . import points
from .base import Scheme
from .misaligned import misaligned_trials


class Unaligned(Scheme):
    label = "full power, unaligned"

    def constellations(self) -> list[np.ndarray]:
        """Each user's points, indexed by symbol."""
        orders = self.study.qam1, self.study.qam2
        scales = self.study.full_scales()
        return [qam.points(pam, np.full(2, w)) for pam, w in zip(orders, scales, strict=True)]

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        study, users = self.study, self.constellations()
        if study.draws or study.fading != RAYLEIGH:
            part = partial(self._on_other_channels, rng, users)
            return points.in_parts(part, count, users[0].size * users[1].size)
        x1, x2 = users
        links = np.array(study.gains or np.sqrt(np.array(study.variances)))
        turns = [1, points.TURN, 1][: len(links)]
        h11, h21, *to_d2 = links * turns / np.sqrt(self.noise_power / 2)

        def trials(heard: points.Users, count: int) -> np.ndarray:
            sent = points.random_symbols(rng, count, heard)
            return points.bit_errors(rng, heard, sent, study.gains is None)

        at_d1 = points.in_parts(partial(trials, [h11 * x1, h21 * x2]), count, x1.size * x2.size)
        at_d2 = [trials([np.zeros(1), h22 * x2], count)[1] for h22 in to_d2]
        errors = np.vstack([at_d1, *at_d2])
        return errors / np.log2([[x1.size], [x2.size], [x2.size]])[: len(links)]

    def _on_other_channels(
        self, rng: np.random.Generator, users: points.Users, count: int
    ) -> np.ndarray:
        if not self.study.draws:
            return misaligned_trials(self, rng, count, lambda _: users, None)
        gains = self.study.draws.pick(rng, count) / np.sqrt(self.noise_power / 2)
        sent = points.random_symbols(rng, count, users)
        return points.stream_rates(rng, self.study.layout, gains, users, sent)


class ConstellationRotation(Unaligned):
    """Gray-labelled PSK of the same order N, with S2 turned by pi / N."""

    label = "constellation rotation (PSK)"

    def constellations(self) -> list[np.ndarray]:
        def psk(size: int, power: float, turn: float) -> np.ndarray:
            return np.sqrt(power) * np.exp(
                2j * np.pi * (np.argsort(qam.labels(size)) + turn) / size
            )

        size1, size2 = self.study.orders()
        return [psk(size1, self.study.p1, 0), psk(size2, self.study.p2, 0.5)]
