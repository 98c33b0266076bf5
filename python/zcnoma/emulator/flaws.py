# SPDX-License-Identifier: GPL-3.0-or-later
"""The radios' impairments, from the units of the settings to those of the samples."""

import math
from typing import Any

import numpy as np

from .. import _native
from ..settings.air import AirSettings

#: Of a transmitter's samples at the default back-off. Levels are in dB against it.
FULL_POWER = 10 ** (-_native.BACKOFF_DB / 10)

_TONE_AT = 0.123  # of the sample rate: in the band, and between two subcarriers
_WALK_QUOTED_AT = 1e3  # Hz from the carrier

#: Rapp's amplifier loses 1 dB at this fraction of its saturated amplitude.
_ONE_DB_DRIVE = (10**0.2 - 1) ** 0.25

TRANSMITTERS, RECEIVERS = 0, 1


def on_side(side: int, value: Any) -> Any:
    """From one value for all radios, or a pair for (transmitters, receivers)."""
    return value[side] if isinstance(value, tuple) else value


def _ratio(decibels: float | None) -> float:
    """Of amplitudes; 0 for None."""
    return 0 if decibels is None else 10 ** (decibels / 20)


def _amplitude(level: float | None) -> float:
    return math.sqrt(FULL_POWER) * _ratio(level)


def random_turn(rng: np.random.Generator) -> complex:
    return complex(np.exp(2j * np.pi * rng.random()))


def walk_step(level: float | None, sample_rate: float) -> float:
    """A walk of s radians rms a sample has the density s² rate / (2 pi f)² at an offset f."""
    return _ratio(level) * 2 * math.pi * _WALK_QUOTED_AT / math.sqrt(sample_rate)


def of_transmitter(air: AirSettings, rng: np.random.Generator) -> _native.RadioFlaws:
    made = _of_either(air, TRANSMITTERS, rng)
    made.offset = _amplitude(air.lo_leakage) * random_turn(rng)
    made.saturation = _amplitude(air.compression) / _ONE_DB_DRIVE
    return made


def of_receiver(air: AirSettings, rng: np.random.Generator) -> _native.RadioFlaws:
    def samples(seconds: float) -> int:
        return max(1, round(seconds * air.sample_rate))

    made = _of_either(air, RECEIVERS, rng)
    made.offset = _amplitude(air.dc) * random_turn(rng)
    for frequency in _tone_frequencies(air):
        made.add_tone(_amplitude(air.tone) * random_turn(rng), frequency)
    made.burst_rms = _amplitude(air.burst)
    made.burst_length, made.burst_period = samples(air.burst_length), samples(air.burst_period)
    made.stepped_gain, made.step_period = _ratio(air.gain_step), samples(air.gain_step_period)
    return made


def full_scale(air: AirSettings, power: float) -> float:
    """Of an ADC that hears so many users' full power, noise included.

    It has the DAC's headroom, as after setting the receive gain by hand, above what is steady.
    """
    varying = math.sqrt(power + _ratio(air.burst) ** 2)
    tones = len(_tone_frequencies(air)) * _amplitude(air.tone)
    return (varying + tones) * max(1, _ratio(air.gain_step)) + _amplitude(air.dc)


def _of_either(air: AirSettings, side: int, rng: np.random.Generator) -> _native.RadioFlaws:
    made = _native.RadioFlaws()
    made.bits = on_side(side, air.bits)
    turn = random_turn(rng)  # It shares the imbalance between gain and phase.
    if (rejection := on_side(side, air.image_rejection)) is not None:
        made.image = turn / _ratio(rejection)
    return made


def _tone_frequencies(air: AirSettings) -> list[float]:
    """In cycles per sample."""
    given = air.tone_frequencies()
    return [_TONE_AT] if given is None else [hertz / air.sample_rate for hertz in given]
