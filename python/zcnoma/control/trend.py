# SPDX-License-Identifier: GPL-3.0-or-later
"""Foretells a link's amplitude, and learns how far off that tends to be.

The forecast is the last amplitude, plus learnt shares of its slope and of its distance from the
mean. In slow fading the slope wins, in fast fading the mean, and on a steady link neither.
"""

import math
from collections import deque
from typing import NamedTuple

#: The slope is taken over this many frames, and the errors are kept for this many.
_SLOPE_FRAMES, _KEPT = 3, 100
#: The share of errors within the doubt. About 8 % of the frames then meet a weaker link, which is
#: near the best trade of rate against loss. A single step spoils too few forecasts to count.
_QUANTILE = 0.85
#: Changes under this share of the amplitude are of no account: 0.1 dB.
_STEADY = 0.012


#: Frames over which the mean and the shares are learnt.
_MEMORY = 200


class _Forecast(NamedTuple):
    due: float  #: frames
    value: float
    amplitude: float  #: when it was made, like the next two
    slope: float
    pull: float  #: towards the mean


class Trend:
    def __init__(self) -> None:
        self.horizon = 5.0  #: frames
        self._now = 0.0
        self._past = deque[tuple[float, float]](maxlen=_SLOPE_FRAMES + 1)  # time, amplitude
        self._pending = deque[_Forecast](maxlen=512)
        self._forecast = self._mean = 0.0
        self._count = 0
        self._sums = [0.0] * 5  # of the normal equations
        self._errors = deque[float]([0.0] * _KEPT, maxlen=_KEPT)
        self._scatter = 0.0

    def add(self, amplitude: float, scatter: float, frames: float) -> None:
        """``scatter`` is the standard deviation that noise gives it; ``frames`` have passed."""
        self._now += frames
        self._past.append((self._now, amplitude))
        self._scatter = scatter * (1 + self.horizon / 2)  # and so the forecast
        self._count = min(self._count + 1, _MEMORY)
        self._mean += (amplitude - self._mean) / self._count
        while self._pending and self._pending[0].due < self._now + 0.5:
            self._check(self._pending.popleft(), amplitude)
        then, before = next(p for p in self._past if p[0] > self._now - _SLOPE_FRAMES - 0.5)
        slope = (amplitude - before) / max(self._now - then, _SLOPE_FRAMES) * self.horizon
        pull = self._mean - amplitude
        self._forecast = max(amplitude + self._change(slope, pull), 0.2 * amplitude)
        self._pending.append(
            _Forecast(self._now + self.horizon, self._forecast, amplitude, slope, pull)
        )

    def _check(self, made: _Forecast, amplitude: float) -> None:
        self._errors.append(self._beyond_noise(amplitude - made.value, amplitude))
        s, p, change = made.slope, made.pull, amplitude - made.amplitude
        terms = s * s, s * p, p * p, s * change, p * change
        self._sums = [x + (term - x) / _MEMORY for x, term in zip(self._sums, terms, strict=True)]

    def _change(self, slope: float, pull: float) -> float:
        ss, sp, pp, sc, pc = self._sums
        ridge = (_STEADY * self._mean) ** 2 + 0.01 * (ss + pp)  # leans towards no change
        ss, pp = ss + ridge, pp + ridge
        return (slope * (sc * pp - pc * sp) + pull * (pc * ss - sc * sp)) / (
            ss * pp - sp * sp + 1e-300
        )

    def expected(self, mean: float) -> float:
        """The running ``mean``, unless the forecast differs from it by more than noise explains."""
        change = self._forecast - mean
        return mean + math.copysign(self._beyond_noise(change, mean), change)

    @property
    def doubt(self) -> float:
        return sorted(self._errors)[int(_QUANTILE * _KEPT)]

    @property
    def is_steady(self) -> bool:
        """Whether the last forecasts held, so that the link is not to blame for a failure."""
        return not self._errors[-1] and not self.doubt

    def _beyond_noise(self, change: float, amplitude: float) -> float:
        return max(0, abs(change) - 3 * self._scatter - _STEADY * amplitude)
