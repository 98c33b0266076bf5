# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated radios and the air between them, as far as the block and the commands agree."""

from dataclasses import dataclass
from typing import Any

from .. import notation
from ..notation import decibels, hertz, in_unit, seconds
from .declaration import Settings, choice, number, path, setting, whole

FADINGS = ("rician", "rayleigh")
_MOST_TONES = 16
#: The oscillator's interpolator is flat up to this share of the sample rate.
_BAND_EDGE = 0.45
#: In samples: 400 MB for each transmitter.
_MOST_BUFFERED = 5e7

_LEVEL = number(decibels, -200, 40, "DB").or_none()
_SECONDS = number(seconds, 1e-9, 1e6, "SECONDS")
_DEGREES = in_unit("deg", "degrees", "\N{DEGREE SIGN}")


@dataclass(frozen=True, kw_only=True)
class Propagation(Settings):
    frequency: float = setting(915e6, number(hertz, 0, 1e11, "HZ"), "the carrier")
    sample_rate: float = setting(
        1e6, number(notation.sample_rate, 1e3, 1e9, "RATE"), "of all radios"
    )
    doppler: float = setting(0.0, number(hertz, 0, 1e3, "HZ"), "of the fading on each link")
    fading: str = setting("rician", choice(FADINGS), "with --doppler")
    k_factor: float = setting(
        10.0,
        number(notation.power, 0, 1e6, "K"),
        "of Rician fading: the line of sight's power over the rest",
    )
    trace: str | None = setting(
        None, path("FILE"), "play the gains from this CSV, or from a log with --log-gains"
    )

    def _check(self) -> None:
        super()._check()
        if self.fading == "rayleigh" and not self.doppler:
            raise ValueError("--doppler must be above 0 for Rayleigh fading")


@dataclass(frozen=True, kw_only=True)
class Impairments(Settings):
    """Levels are in dB against a user's full power, and 'none' leaves an impairment out. Those
    marked * also take a pair, as none,20: the transmitters', then the receivers'."""

    drift: Any = setting(
        0.01,
        number(in_unit("ppm/s"), 0, 10, "PPM_PER_S").or_none(0).by_side(),
        "* of each oscillator, at its fastest",
    )
    phase_noise: Any = setting(
        0.15, number(_DEGREES, 0, 10, "DEGREES").or_none(0).by_side(), "* of each oscillator, rms"
    )
    phase_walk: Any = setting(
        None,
        number(in_unit("dBc/Hz", "dBc", "dB"), -200, -40, "DBC_PER_HZ").or_none().by_side(),
        "* each oscillator's random-walk phase noise at 1 kHz, as -78",
    )
    bits: Any = setting(12, whole(2, 16, in_unit("bits", "bit")).by_side(), "* of each converter")
    image_rejection: Any = setting(
        None,
        number(decibels, 3, 200, "DB").or_none().by_side(),
        "* of each radio's IQ imbalance, as 40",
    )
    dc: float | None = setting(None, _LEVEL, "each receiver's DC offset")
    lo_leakage: float | None = setting(
        None, number(in_unit("dBc", "dB"), -200, 0, "DBC").or_none(), "each transmitter's carrier"
    )
    compression: float | None = setting(
        None,
        number(decibels, -20, 100, "DB").or_none(),
        "the level at which each transmitter's amplifier loses 1 dB",
    )
    tx_buffer: float = setting(
        0.0,
        number(seconds, 0, 10, "SECONDS").or_none(0),
        "of samples between each transmitter and the air",
    )
    tone: float | None = setting(None, _LEVEL, "a tone at both receivers")
    tone_frequency: Any = setting(
        None,
        number(hertz, -1e9, 1e9, "HZ")
        .several(1, _MOST_TONES, f"1 to {_MOST_TONES} numbers")
        .or_none(),
        "from the carrier; F1,F2,... for several (default 0.123 of the rate)",
    )
    burst: float | None = setting(None, _LEVEL, "bursts of white noise at both receivers")
    burst_length: float = setting(1e-3, _SECONDS, "of each burst")
    burst_period: float = setting(20e-3, _SECONDS, "from one burst to the next")
    gain_step: float = setting(
        0.0,
        number(decibels, -40, 40, "DB").or_none(0),
        "each receiver's gain changes by this much, to and fro",
    )
    gain_step_period: float = setting(0.1, _SECONDS, "from one step to the next")


@dataclass(frozen=True, kw_only=True)
class AirSettings(Impairments, Propagation):
    def _check(self) -> None:
        super()._check()
        if self.burst_length > self.burst_period:
            raise ValueError("--burst-length must not exceed --burst-period")
        edge, longest = _BAND_EDGE * self.sample_rate, _MOST_BUFFERED / self.sample_rate
        number(seconds, 0, longest).check("--tx-buffer", self.tx_buffer)
        for each in self.tone_frequencies() or ():
            number(hertz, -edge, edge).check("--tone-frequency", each)

    def tone_frequencies(self) -> tuple[float, ...] | None:
        """None leaves the choice to the emulator."""
        if self.tone is None:
            return ()
        if self.tone_frequency is None or isinstance(self.tone_frequency, tuple):
            return self.tone_frequency
        return (self.tone_frequency,)
