# SPDX-License-Identifier: GPL-3.0-or-later
"""A design by any criterion or rule, of any constellations, on any channel, and with CSI errors."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ....analysis.exact import exact_ber
from ....scaling.design import Design
from ...channels.collisions import PLAIN, colliding_ratios, may_collide, towards_collisions
from ...channels.deep_fades import DeepFades
from . import points
from .base import BAD_TRIAL, Scheme
from .designed import Farey
from .misaligned import misaligned_trials


class AnyDesign(Farey):
    def closed_form(self) -> np.ndarray | None:
        exact = self.study.all_qam and self.study.csi_error is None
        return super().closed_form() if exact else None

    def fades(self) -> DeepFades:
        # A rule may turn a user down so far that a shallow fade causes errors.
        fades = Scheme.fades(self)
        return replace(fades, plain=PLAIN) if may_collide(self.study.criterion) else fades

    def unseen(self, trials: int) -> float:
        if self.study.csi_error is not None and not self.study.variances:
            return BAD_TRIAL  # A rare error in the CSI can make sums collide.
        return super().unseen(trials)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        study = self.study
        sums = study.orders()[0] * study.orders()[1]
        if study.misaligned and study.variances:
            return points.in_parts(
                lambda n: misaligned_trials(self, rng, n, self._transmit, study.csi_error),
                count,
                sums,
            )
        (gains, weights), errors = self.channels(rng, count), self.csi_errors(rng, count)
        if study.variances and may_collide(study.criterion):
            gains, factors = towards_collisions(
                rng, self.fades(), gains, lambda moved: self.designs(moved + errors), self._ratios
            )
            weights = weights * factors
        steady = study.gains and study.csi_error is None  # One design then serves all trials.
        designs = self.designs((gains + errors)[:, : 1 if steady else None])
        if study.all_qam and not study.misaligned:
            true = study.layout.links(*study.layout.with_all_gains(gains))
            designs = replace(designs, h11=true["h11"], h21=true["h21"], h22=true["h22"])
            return np.array(list(exact_ber(designs, self.noise_power).values())) * weights
        users = [np.broadcast_to(x, (count, x.shape[1])) for x in _sent_points(designs)]
        rates, gains = [], gains / np.sqrt(self.noise_power / 2)
        for at in np.array_split(np.arange(count), -(-count // points.trials_at_a_time(sums))):
            own = [x[at] for x in users]
            sent = points.random_symbols(rng, len(at), own)
            rates.append(points.stream_rates(rng, study.layout, gains[:, at], own, sent))
        return np.hstack(rates) * weights

    @cached_property
    def _ratios(self) -> np.ndarray:
        return colliding_ratios(self.study.qam1, self.study.qam2)

    def _transmit(self, known: np.ndarray) -> points.Users:
        return _sent_points(self.designs(known))


def _sent_points(designs: Design) -> points.Users:
    return [designs.points(user) for user in (1, 2)]
