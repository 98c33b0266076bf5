# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel prediction: a link's amplitude a round trip ahead, and how wrong that tends to be.

The prediction is the last power plus a learnt blend of its recent changes and of its distance from
the mean. It assumes no model of fading: in slow fading the changes win, in fast fading the mean,
and on a steady link neither. Each prediction is checked when its time has come, so the errors are
those of real use.
"""

import math
from collections import deque
from operator import mul
from typing import NamedTuple

import numpy as np

#: The frames back to which changes are measured.
_LAGS = 1, 2, 3, 5, 7
#: Frames over which the mean and the blend are learnt, and for which errors are kept.
_MEMORY, _KEPT = 250, 128
#: Changes under this share of the amplitude are of no account: 0.1 dB.
_STEADY = 0.012
#: The prediction errors are summed up in this many equally likely ones.
CASES = 32
#: Frames between two rounds of learning.
_LESSON = 4
_IDENTITY, _NO_ERRORS = np.eye(len(_LAGS) + 1), np.zeros(CASES)


class _Prediction(NamedTuple):
    due: int  #: the frame that it is for
    amplitude: float
    power: float  #: when it was made, like the next
    features: list[float]


class Predictor:
    def __init__(self) -> None:
        self.horizon = 6.0  #: frames
        self._frame = 0
        self._powers = deque[float](maxlen=_LAGS[-1] + 1)  # the newest first
        self._pending = deque[_Prediction](maxlen=2048)
        self._predicted = self.mean_power = self._variance = self._scatter = 0.0
        self._products = np.zeros((len(_LAGS) + 1, len(_LAGS) + 2))  # the normal equations
        self._errors = deque[float](maxlen=_KEPT)
        self._examples: list[list[float]] = []  # features and the true change, not yet learnt from
        self._blend = [0.0] * (len(_LAGS) + 1)
        #: Equally likely errors of `expected`, rising. They are all 0 if they are of no account.
        self.errors = _NO_ERRORS

    def add(self, amplitude: float, scatter: float, frames: float) -> None:
        """``scatter`` is the standard deviation that noise gives it; ``frames`` have passed."""
        if not self._frame:
            self._powers.extend([amplitude**2] * (_LAGS[-1] + 1))
        self._scatter = scatter
        before, steps = math.sqrt(self._powers[0]), max(round(frames), 1) if self._frame else 1
        for step in range(1, steps + 1):  # Frames that were not reported are filled in.
            self._step(before + (amplitude - before) * step / steps)

    def _step(self, amplitude: float) -> None:
        self._frame += 1
        power, share = amplitude**2, 1 / min(self._frame, _MEMORY)
        self._powers.appendleft(power)
        self.mean_power += share * (power - self.mean_power)
        self._variance += share * ((power - self.mean_power) ** 2 - self._variance)
        while self._pending and self._pending[0].due <= self._frame:
            made = self._pending.popleft()
            self._errors.append(amplitude - made.amplitude)
            self._examples.append([*made.features, power - made.power])
        if len(self._examples) >= _LESSON:
            self._learn_blend()
            self.errors = self._likely_errors()
        features = [*(power - self._powers[lag] for lag in _LAGS), self.mean_power - power]
        change = sum(map(mul, features, self._blend))
        self._predicted = math.sqrt(max(power + change, 0.01 * power))
        due = self._frame + round(self.horizon)
        self._pending.append(_Prediction(due, self.expected(amplitude), power, features))

    def _learn_blend(self) -> None:
        examples, self._examples = np.array(self._examples), []
        self._products *= (1 - 1 / _MEMORY) ** len(examples)
        self._products += np.dot(examples[:, :-1].T, examples) / _MEMORY
        squares = self._products[:, :-1]
        # This leans towards no change while there are few examples, or nothing but noise.
        noise = 4 * self.mean_power * self._scatter**2
        ridge = 0.3 * noise + (1e-6 + 1 / (1 + self._frame) ** 2) * squares.trace() + 1e-300
        self._blend = np.linalg.solve(squares + ridge * _IDENTITY, self._products[:, -1]).tolist()

    def expected(self, mean: float) -> float:
        """The prediction; on a steady link, the running ``mean`` unless they clearly differ."""
        if self.depth:
            return self._predicted
        change = self._predicted - mean
        beyond = max(0, abs(change) - 3 * self._scatter - _STEADY * mean)
        return mean + math.copysign(beyond, change)

    @property
    def is_reliable(self) -> bool:
        """Whether the errors are of no account."""
        return self.errors is _NO_ERRORS

    @property
    def depth(self) -> float:
        """Of the fading: about the amplitude's standard deviation over its mean; 0 if steady."""
        own = self._variance - 4 * self.mean_power * (1.5 * self._scatter) ** 2
        depth = math.sqrt(max(own, 0)) / (2 * self.mean_power + 1e-300)
        return min(depth, 0.5) if depth > _STEADY else 0.0

    def _likely_errors(self) -> np.ndarray:
        if not self.depth:
            return _NO_ERRORS
        found = sorted(self._errors)
        cases = [found[(2 * k + 1) * len(found) // (2 * CASES)] for k in range(CASES)]
        # The spread leaves out the extremes, so that one step does not count as fading. For
        # Gaussian errors it is their standard deviation.
        spread = (cases[-4] - cases[3]) / 2.46
        # The measurement's own noise is in each error, but the channel does not have it.
        own = math.sqrt(max(spread**2 - self._scatter**2, 0))
        matters = own > _STEADY / 2 * math.sqrt(self.mean_power) and spread > 1.5 * self._scatter
        return np.multiply(cases, own / spread) if matters else _NO_ERRORS
