# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a BER curve, with its 95 % interval."""

import zlib
from functools import partial
from typing import Any

import numpy as np

from .counting import count_errors
from .schemes import scheme_for
from .study import Study

_BATCH = {"exact": 2048, "blocks": 16384}

#: The relative precision of the closed forms, with room to spare.
_ROUNDING = 1e-9


class Tally:
    """Running sums of independent trials.

    A trial is a whole channel draw, so errors that cluster in one fade count as one event.
    """

    def __init__(self) -> None:
        self.trials, self.streams = 0, np.zeros(1)
        self._largest = 0.0
        self._squares = 0.0  # in units of _largest, since the square of a tiny BER underflows

    def add(self, rates: np.ndarray) -> None:
        means = rates.mean(axis=0)
        self.trials += means.size
        self.streams = self.streams + rates.sum(axis=1)
        if largest := max(self._largest, float(means.max())):
            self._squares *= (self._largest / largest) ** 2
            self._squares += float(np.sum((means / largest) ** 2))
            self._largest = largest

    def interval(self, unseen: float = 0.0) -> tuple[float, float]:
        """The gamma interval of Fay and Feuer (1997).

        It equals the normal one when many trials contribute. When few do, it allows for one more
        trial as bad as the worst so far, which the normal one does not; or as bad as ``unseen``.
        """
        from scipy.special import gammaincinv

        if not self._largest:
            return 0.0, -np.log(0.025) / self.trials

        def quantile(mean: float, variance: float, level: float, unit: float) -> float:
            in_units = gammaincinv(mean**2 / variance, level) * variance / mean
            return float(in_units * unit / self.trials)

        total = self.streams.mean() / self._largest
        variance = max(self._squares - total**2 / self.trials, 1e-9)
        worst = max(self._largest, unseen)
        shrink = self._largest / worst
        high = quantile(total * shrink + 1, variance * shrink**2 + 1, 0.975, worst)
        return quantile(total, variance, 0.025, self._largest), high


def estimate(study: Study, name: str, snr_db: float) -> dict[str, Any]:
    """Depends on its arguments alone, so any worker gives the same numbers."""
    scheme = scheme_for(study, name, 10 ** (-snr_db / 10))

    def point(streams: np.ndarray, low: float, high: float, trials: int) -> dict[str, Any]:
        ber = float(streams.mean())
        return {
            "scheme": name,
            "snr_db": snr_db,
            "ber": ber,
            "ber_low": min(low, ber),
            "ber_high": max(high, ber),
            **dict(zip(study.layout.streams, streams.tolist(), strict=True)),
            "trials": trials,
            "converged": bool(high - low <= 2 * study.precision * ber),
        }

    if study.mode == "exact" and (rates := scheme.closed_form()) is not None:
        ber = float(rates.mean())
        return point(rates, ber * (1 - _ROUNDING), ber * (1 + _ROUNDING), 0)

    sample = scheme.sample if study.mode == "exact" else partial(count_errors, scheme)
    rng, tally = (
        np.random.default_rng([study.seed, zlib.crc32(f"{name} {snr_db}".encode())]),
        Tally(),
    )
    while True:
        tally.add(sample(rng, min(_BATCH[study.mode], study.max_trials - tally.trials)))
        interval = tally.interval(scheme.unseen(tally.trials))
        result = point(tally.streams / tally.trials, *interval, tally.trials)
        if result["converged"] or tally.trials >= study.max_trials:
            return result
