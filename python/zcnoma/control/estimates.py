# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel estimation: averages what the receivers report, over frequency and over time."""

import math
from functools import cache
from typing import Any

import numpy as np

from .. import _native
from .prediction import Predictor

#: Paths lie within this many samples of a frame's timing.
_DELAY_SPREAD = 14
_LONGEST_MEMORY = 24  # frames
#: One frame's noise scatters by a tenth. It is averaged over some frames, unless it steps by this.
_NOISE_MEMORY, _NOISE_STEP = 24, 1.7
#: A mean of this many frames' noise that is off by this factor shows a smaller step.
_NOISE_GLANCE, _NOISE_DRIFT = 4, 1.15


@cache
def _delay_modes() -> tuple[np.ndarray, np.ndarray]:
    carriers = np.array(_native.DATA_CARRIERS)
    correlation = np.sinc(
        np.subtract.outer(carriers, carriers) * 2 * _DELAY_SPREAD / _native.FFT_SIZE
    )
    strengths, modes = np.linalg.eigh(correlation)
    matter = strengths > 1e-11  # The others stay under the noise at any SNR.
    return strengths[matter], np.ascontiguousarray(modes[:, matter].T, complex)


def mean_power(values: np.ndarray) -> float:
    """Ten times as quick as np.mean, which counts in what runs for every report."""
    return float(values.dot(values.conj()).real) / values.size


def smooth(gains: np.ndarray, noise: float) -> np.ndarray:
    """The Wiener estimate for paths spread evenly over the prefix. It cuts the noise by 6 dB."""
    strengths, modes = _delay_modes()
    gains = np.ascontiguousarray(gains, complex)
    signal = strengths * mean_power(gains)
    amounts = modes.dot(gains)
    return (amounts * (signal / (signal + noise))).dot(modes)


class RunningMean:
    """A long average while the values agree within their noise, and a short one when they move."""

    def __init__(self) -> None:
        self.value: Any = None
        self._count = 0

    def add(self, value: np.ndarray, variance: float) -> None:
        change = value - self.value if self._count else value
        if self._count:
            # The second term allows for phase noise and the drift of the sample clocks.
            surprise = mean_power(change) / (3 * variance + 1e-3 * mean_power(value) + 1e-100)
            self._count = min(self._count, int(_LONGEST_MEMORY / min(max(surprise, 1), 10) ** 2))
        self._count += 1
        self.value = value if self._count == 1 else self.value + change * (1 / self._count)


class Path:
    """What is known of the link from one transmitter to one receiver."""

    def __init__(self) -> None:
        self.was_heard = False
        self._sender: tuple[int, tuple[int, int] | None] | None = None  # its session and fixed MCS
        self.last = _native.Measurement()  #: the newest one, once there is any
        self.age = np.inf  #: frames since then
        self.gains = np.empty(0)  #: the newest ones, smoothed
        self.magnitudes = RunningMean()
        self.noise, self._recent_noise, self._noise_count = 0.0, 0.0, 0
        self.predictor = Predictor()
        self.idle_frames = 0  #: in a row without an LDPC payload

    def add(self, measured: _native.Measurement) -> bool:
        """Returns whether the transmitter is a new one."""
        sender = measured.session, None if measured.adaptive else (measured.bits, measured.code)
        is_new, self._sender, noise = sender != self._sender, sender, measured.noise
        frames, self.last, self.age = min(self.age, 100), measured, 0
        self.was_heard = True
        self._add_noise(noise, is_new)
        self.idle_frames = 0 if measured.blocks or is_new else self.idle_frames + 1
        # The gains come from three rows, with twice the power of the data.
        self.gains = smooth(measured.gains, noise / 6)
        self.magnitudes.add(np.abs(self.gains), noise / 48)
        self.predictor.add(_rms(self.gains), math.sqrt(self.noise / (12 * self.gains.size)), frames)
        return is_new

    def _add_noise(self, noise: float, is_new: bool) -> None:
        if is_new or not 1 / _NOISE_STEP < noise / self.noise < _NOISE_STEP:
            self._noise_count, self._recent_noise = 0, noise
        self._recent_noise += (noise - self._recent_noise) / _NOISE_GLANCE
        if (
            self._noise_count
            and not 1 / _NOISE_DRIFT < self._recent_noise / self.noise < _NOISE_DRIFT
        ):
            self._noise_count = min(self._noise_count, _NOISE_GLANCE)
        self._noise_count = min(self._noise_count + 1, _NOISE_MEMORY)
        share = 1 / self._noise_count
        self.noise = (1 - share) * self.noise + share * noise

    def predicted(self, errors: np.ndarray | float = 0) -> np.ndarray:
        """The magnitudes a round trip ahead; a row of them for each of the prediction's errors."""
        mean = _rms(self.magnitudes.value)
        amplitudes = abs(self.predictor.expected(mean) + errors)
        return np.multiply.outer(amplitudes / mean, self.magnitudes.value)


def _rms(gains: np.ndarray) -> float:
    return math.sqrt(mean_power(gains)) + 1e-30
