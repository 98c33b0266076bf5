# SPDX-License-Identifier: GPL-3.0-or-later
"""SIC where its BER has no closed form: with misaligned phases, or with any constellations."""

import numpy as np

from ....scaling import qam
from ...channels.fading import complex_normal
from ..study import Study
from .base import Scheme

_SYMBOLS_PER_TRIAL = 8
#: Each round of the search for the split: how far it looks around the best so far, and in what
#: steps, in dB; and its trials. Closer splits take more errors to tell apart.
_SEARCH = (72.0, 3.0, 500), (6.0, 1.5, 4000), (1.0, 0.5, 12_000)


def _nearest(z: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Both have a row for each trial."""
    offsets = z[:, :, None] - points[:, None]
    return np.argmin(offsets.real**2 + offsets.imag**2, axis=2)


def _sliced(z: np.ndarray, one: np.ndarray, two: np.ndarray) -> np.ndarray:
    """Both users' symbols, at a receiver that slices the stronger first."""
    got = np.empty((2, *z.shape), int)
    s1_first = np.abs(one).max(axis=1) > np.abs(two).max(axis=1)
    for user, at, strong, weak in (0, s1_first, one, two), (1, ~s1_first, two, one):
        got[user, at] = first = _nearest(z[at], strong[at])
        got[1 - user, at] = _nearest(z[at] - np.take_along_axis(strong[at], first, 1), weak[at])
    return got


class CountedSic(Scheme):
    """As `Sic`, but it counts errors, and so does its search for the best split."""

    def __init__(self, study: Study, noise_power: float) -> None:
        super().__init__(study, noise_power)

        def best_of(splits: np.ndarray, count: int) -> float:
            # Every split meets the same channels and noise.
            tried = (self._with_split(np.random.default_rng(0), count, db) for db in splits)
            rates = np.array([each.sum() for each in tried])
            # Of several splits without errors, the middle one has the widest margin.
            best = splits[rates == rates.min()]
            return float(best[len(best) // 2])

        self._split_db = 0.0
        for reach, step, count in _SEARCH:
            self._split_db = best_of(self._split_db + np.arange(-reach, reach + step, step), count)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self._with_split(rng, count, self._split_db)

    def _with_split(self, rng: np.random.Generator, count: int, split_db: float) -> np.ndarray:
        study, layout = self.study, self.study.layout
        gains, weights = self.channels(rng, count)
        alphabets, scales = (study.qam1, study.qam2), study.scales_at(split_db)
        x1, x2 = (qam.points(a, np.full(2, w)) for a, w in zip(alphabets, scales, strict=True))
        if not layout.shared_power:  # Each transmitter turns by the phase that it knows.
            gains = gains * np.exp(-1j * np.angle(gains + self.csi_errors(rng, count)))
        h = layout.links(*layout.with_all_gains(gains[..., None]))
        shape = count, _SYMBOLS_PER_TRIAL
        sent = np.array([rng.integers(len(x), size=shape) for x in (x1, x2)])

        def heard(gain1: np.ndarray, gain2: np.ndarray) -> np.ndarray:
            noise = np.sqrt(self.noise_power) * complex_normal(rng, *shape)
            z = gain1 * x1[sent[0]] + gain2 * x2[sent[1]] + noise
            wrong = qam.count_ones(_sliced(z, gain1 * x1, gain2 * x2) ^ sent)
            return wrong.mean(axis=2) / np.log2([[len(x1)], [len(x2)]])

        rates = dict(zip(("s1_d1", "s2_d1"), heard(h["h11"], h["h21"]), strict=True))
        if h["h22"] is not None:
            rates["s2_d2"] = heard(0 * h["h22"] if h["h12"] is None else h["h12"], h["h22"])[1]
        return np.array([rates[name] for name in layout.streams]) * weights
