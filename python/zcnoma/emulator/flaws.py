# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' flaws, from the units of `emulated_air` to those of the samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, arguments

FADINGS = ("rician", "rayleigh")

#: Of a transmitter's samples at the default back-off. Levels are in dB against it.
FULL_POWER = 10 ** (-_native.BACKOFF_DB / 10)

_TONE_AT = 0.123  # of the sample rate: in the band, and between two subcarriers
_MOST_TONES = 16
_WALK_QUOTED_AT = 1e3  # Hz from the carrier
_MOST_BUFFERED = 5e7  # samples: 400 MB for each transmitter
_PATHS = 32  # Their sum's distribution is within 1 % of Rayleigh's.

#: Rapp's amplifier loses 1 dB at this fraction of its saturated amplitude.
_ONE_DB_DRIVE = (10**0.2 - 1) ** 0.25


def by_side(name: str, value: Any) -> tuple[Any, Any]:
    """The transmitters' value and the receivers', from one for all or from a pair."""
    if not isinstance(value, tuple | list) and not np.ndim(value):
        return value, value
    if len(value) != 2:
        raise ValueError(f"{name} must be one number, or a pair for (transmitters, receivers)")
    return value[0], value[1]


def _ratio(name: str, decibels: Any, low: float, high: float) -> float:
    """Of amplitudes; 0 for None."""
    return 0 if decibels is None else 10 ** (arguments.real(name, decibels, low, high) / 20)


def _amplitude(name: str, level: Any, low: float = -200, high: float = 40) -> float:
    return math.sqrt(FULL_POWER) * _ratio(name, level, low, high)


def _turn(rng: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def walk_step(level: Any, sample_rate: float) -> float:
    """A walk of s radians rms a sample has the density s² rate / (2 pi f)² at an offset f."""
    density = _ratio("phase_walk", level, -200, -40)
    return density * 2 * math.pi * _WALK_QUOTED_AT / math.sqrt(sample_rate)


def buffer_depth(seconds: Any, sample_rate: float) -> int:
    longest = min(10, _MOST_BUFFERED / sample_rate)
    return round(arguments.real("tx_buffer", seconds, 0, longest) * sample_rate)


def rayleigh_fader(doppler: float, rng: np.random.Generator) -> Any:
    """Clarke's model: equal paths from all around. ``doppler`` is in cycles per sample."""
    # Half a circle gives every shift once, and the scatter keeps two links' shifts apart.
    angles = np.pi * (np.arange(_PATHS) + rng.uniform(0.25, 0.75, _PATHS)) / _PATHS
    gains = [_turn(rng) / math.sqrt(_PATHS) for _ in angles]
    return _native.fader(gains, (doppler * np.cos(angles)).tolist())


@dataclass(frozen=True)
class Flaws:
    """The arguments of `emulated_air` that spoil a radio's samples, checked as they are used."""

    sample_rate: float
    dc: Any
    lo_leakage: Any
    image_rejection: Any
    bits: Any
    compression: Any
    tone: Any
    tone_frequency: Any
    burst: Any
    burst_length: Any
    burst_period: Any
    gain_step: Any
    gain_step_period: Any

    def of_transmitter(self, rng: np.random.Generator) -> Any:
        made = self._of_either(0, rng)
        made.offset = _amplitude("lo_leakage", self.lo_leakage, high=0) * _turn(rng)
        made.saturation = _amplitude("compression", self.compression, -20, 100) / _ONE_DB_DRIVE
        return made

    def of_receiver(self, rng: np.random.Generator) -> Any:
        made = self._of_either(1, rng)
        made.offset = _amplitude("dc", self.dc) * _turn(rng)
        for frequency in self._tone_frequencies():
            made.add_tone(_amplitude("tone", self.tone) * _turn(rng), frequency)
        made.burst_rms = _amplitude("burst", self.burst)
        made.burst_length = self._samples("burst_length", self.burst_length)
        made.burst_period = self._samples("burst_period", self.burst_period)
        if self.burst_length > self.burst_period:
            raise ValueError("burst_length must not exceed burst_period")
        made.stepped_gain = self._stepped_gain()
        made.step_period = self._samples("gain_step_period", self.gain_step_period)
        return made

    def full_scale(self, power: float) -> float:
        """Of an ADC that hears so many users' full power, noise included.

        It has the DAC's headroom, as after setting the receive gain by hand, above what is steady.
        """
        varying = math.sqrt(power + _amplitude("burst", self.burst) ** 2 / FULL_POWER)
        tones = len(self._tone_frequencies()) * _amplitude("tone", self.tone)
        return (varying + tones) * max(1, self._stepped_gain()) + _amplitude("dc", self.dc)

    def _of_either(self, side: int, rng: np.random.Generator) -> Any:
        made = _native.RadioFlaws()
        made.bits = arguments.integer("bits", by_side("bits", self.bits)[side], 2, 16)
        rejection = by_side("image_rejection", self.image_rejection)[side]
        # The angle shares the imbalance between gain and phase.
        turn = _turn(rng)
        if rejection is not None:
            made.image = turn / _ratio("image_rejection", rejection, 3, 200)
        return made

    def _stepped_gain(self) -> float:
        return 10 ** (arguments.real("gain_step", self.gain_step, -40, 40) / 20)

    def _samples(self, name: str, seconds: Any) -> int:
        return max(1, round(arguments.real(name, seconds, 1e-9, 1e6) * self.sample_rate))

    def _tone_frequencies(self) -> list[float]:
        if self.tone is None:
            return []
        if self.tone_frequency is None:
            return [_TONE_AT]
        given = np.atleast_1d(arguments.numbers("tone_frequency", self.tone_frequency))
        if not 1 <= given.size <= _MOST_TONES:
            raise ValueError(f"tone_frequency must be 1 to {_MOST_TONES} numbers")
        edge = 0.45 * self.sample_rate  # The oscillator's interpolator is flat up to here.
        return [
            arguments.real("tone_frequency", hertz, -edge, edge) / self.sample_rate
            for hertz in given.tolist()
        ]
