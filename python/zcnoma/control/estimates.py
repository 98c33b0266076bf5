# SPDX-License-Identifier: GPL-3.0-or-later
"""Averages what the receivers report, over frequency and over time."""

from functools import cache
from typing import Any

import numpy as np

from .. import _native

#: Paths lie within this many samples of a frame's timing.
_DELAY_SPREAD = 14
_LONGEST_MEMORY = 24  # frames


@cache
def _delay_modes() -> tuple[np.ndarray, np.ndarray]:
    carriers = np.array(_native.DATA_CARRIERS)
    correlation = np.sinc(
        np.subtract.outer(carriers, carriers) * 2 * _DELAY_SPREAD / _native.FFT_SIZE
    )
    strengths, modes = np.linalg.eigh(correlation)
    return np.maximum(strengths, 0), modes


def smooth(gains: np.ndarray, noise: float) -> np.ndarray:
    """The Wiener estimate for paths spread evenly over the prefix. It cuts the noise by 6 dB."""
    strengths, modes = _delay_modes()
    signal = strengths * np.mean(np.abs(gains) ** 2)
    weights = signal / (signal + noise)
    # einsum keeps a matrix this small away from BLAS, whose threads would cost more than it.
    return np.einsum("km,m->k", modes, weights * np.einsum("km,k->m", modes, gains))


class RunningMean:
    """A long average while the values agree within their noise, and a short one when they move."""

    def __init__(self) -> None:
        self.value: Any = None
        self._count = 0

    def add(self, value: np.ndarray, variance: float) -> None:
        if self._count:
            change = np.mean(np.abs(value - self.value) ** 2)
            # The second term allows for phase noise and the drift of the sample clocks.
            surprise = change / (3 * variance + 1e-3 * np.mean(np.abs(value) ** 2) + 1e-100)
            self._count = min(self._count, int(_LONGEST_MEMORY / np.clip(surprise, 1, 10) ** 2))
        self._count += 1
        self.value = value if self._count == 1 else self.value + (value - self.value) / self._count


class Path:
    """What is known of the link from one transmitter to one receiver."""

    def __init__(self) -> None:
        self.last: Any = None  #: the newest measurement
        self.age = np.inf  #: frames since then
        self.gains = np.empty(0)  #: the newest ones, smoothed
        self.magnitudes = RunningMean()
        self.noise = 0.0

    def add(self, measured: Any) -> bool:
        """Returns whether the transmitter is a new one."""
        is_new = self.last is None or any(
            getattr(measured, name) != getattr(self.last, name)
            for name in ("session", "bits", "code")
        )
        self.last, self.age = measured, 0
        self.noise = measured.noise if is_new else 0.9 * self.noise + 0.1 * measured.noise
        # The gains come from three rows, with twice the power of the data.
        self.gains = smooth(measured.gains.astype(complex), measured.noise / 6)
        self.magnitudes.add(np.abs(self.gains), measured.noise / 48)
        return is_new
