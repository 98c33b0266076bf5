# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags of `link` that describe the emulated radios and the air."""

import argparse
from typing import Any

import numpy as np

from .. import arguments, notation
from ..emulator.flaws import FADINGS
from ..emulator.profiles import PROFILES, air_settings, radios_named
from . import options as shared
from .parser import typed

_DRAWN_PPM = 20

#: Arguments of `emulated_air`, each with its flag's metavar and help. A preset may set them.
_FLAWS = {
    "drift": ("PPM_PER_S", "* of each oscillator, at its fastest (default 0.01)"),
    "phase_noise": ("DEGREES", "* of each oscillator, rms (default 0.15)"),
    "phase_walk": ("DBC_PER_HZ", "* each oscillator's random-walk phase noise at 1 kHz, as -78"),
    "bits": ("N", "* of each converter (default 12)"),
    "image_rejection": ("DB", "* of each radio's IQ imbalance, as 40"),
    "dc": ("DB", "each receiver's DC offset"),
    "lo_leakage": ("DBC", "each transmitter's carrier"),
    "compression": ("DB", "the level at which each transmitter's amplifier loses 1 dB"),
    "tx_buffer": ("SECONDS", "of samples between each transmitter and the air"),
    "tone": ("DB", "a tone at both receivers"),
    "tone_frequency": ("HZ", "from the carrier; F1,F2,... for several (default 0.123 of the rate)"),
    "burst": ("DB", "bursts of white noise at both receivers"),
    "burst_length": ("SECONDS", "of each burst (default 0.001)"),
    "burst_period": ("SECONDS", "from one burst to the next (default 0.02)"),
    "gain_step": ("DB", "each receiver's gain changes by this much, to and fro"),
    "gain_step_period": ("SECONDS", "from one step to the next (default 0.1)"),
}
#: By a flag's metavar.
_READERS: dict[str, notation.Reader] = {
    "PPM": notation.ppm,
    "PPM_PER_S": notation.in_unit("ppm/s"),
    "SAMPLES": notation.in_unit("samples"),
    "DEGREES": notation.in_unit("deg", "degrees", "\N{DEGREE SIGN}"),
    "DBC_PER_HZ": notation.in_unit("dBc/Hz", "dBc", "dB"),
    "DBC": notation.in_unit("dBc", "dB"),
    "DB": notation.decibels,
    "N": notation.in_unit("bits", "bit"),
    "SECONDS": notation.seconds,
    "HZ": notation.hertz,
    "RATE": notation.sample_rate,
}
_OFF_IS_ZERO = ("drift", "phase_noise", "tx_buffer", "gain_step")
_DETAIL_OF = {
    "tone_frequency": "tone",
    "burst_length": "burst",
    "burst_period": "burst",
    "gain_step_period": "gain_step",
}


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the emulated air").add_argument

    def number(flag: str, metavar: str, default: float | None, text: str) -> None:
        text += "" if default is None else f" (default {default:g})"
        add(flag, type=typed(_READERS[metavar]), metavar=metavar, default=default, help=text)

    drawn = f"(default: drawn from the seed, within {_DRAWN_PPM} or as --radio says)"
    for k in 1, 2:
        number(f"--ppm{k}", "PPM", None, f"S{k}'s error with --clock free, else D{k}'s {drawn}")
        text = f"S{k}'s delay (default: drawn, within 4 samples; with --clock free, within a frame)"
        number(f"--delay{k}", "SAMPLES", None, text)
    text = f"the errors of D1 and D2 {drawn}"
    add("--rx-ppm", nargs="+", type=typed(notation.ppm), metavar="PPM", help=text)
    add("--h12", metavar="GAIN", help="what leaks from S1 to D2 (default: nothing)")
    text = "spread each link over this many random paths, two samples and 3 dB apart"
    add(
        "--multipath",
        nargs="?",
        type=shared.whole_number,
        const=3,
        default=1,
        metavar="PATHS",
        help=text,
    )
    number("--frequency", "HZ", 915e6, "the carrier")
    number("--sample-rate", "RATE", 1e6, "of all radios")
    number("--doppler", "HZ", 0, "of the fading on each link")
    add("--fading", choices=FADINGS, default="rician", help="with --doppler (default rician)")

    text = (
        "Levels are in dB against a user's full power, and 'none' leaves a flaw out. Those marked "
        "* also take a pair, as none,20: the transmitters', then the receivers'."
    )
    flaws = parser.add_argument_group("the radios' flaws", text)
    text = (
        f"a preset, which the other flags override: {', '.join(PROFILES)}, or a pair as "
        "hackrf,rtlsdr. Alone, rtlsdr means that pair"
    )
    flaws.add_argument("--radio", metavar="PROFILE", help=text)
    for name, (metavar, text) in _FLAWS.items():
        flaws.add_argument(_flag(name), metavar=metavar, help=text)


def _value(name: str, text: str) -> Any:
    """A number or None, or a tuple of them."""
    off = 0 if name in _OFF_IS_ZERO else None
    read = _READERS[_FLAWS[name][0]]
    values = tuple(
        off if notation.is_none(word) else read(_flag(name), word) for word in text.split(",")
    )
    return values[0] if len(values) == 1 else values


def _flaws(options: argparse.Namespace) -> dict[str, Any]:
    texts = {name: getattr(options, name) for name in _FLAWS}
    given = {name: _value(name, text) for name, text in texts.items() if text is not None}
    for detail, flaw in _DETAIL_OF.items():
        if detail in given and flaw not in given:
            raise ValueError(f"{_flag(detail)} needs {_flag(flaw)}")
    return given


def settings(options: argparse.Namespace, seed: int, amplifiers: list[float]) -> dict[str, Any]:
    """The arguments of `emulated_air`, but for the clock, the topology and the seed.

    ``amplifiers`` holds the power gain behind each transmitter's DAC.
    """
    if options.h12 is not None and options.topology != "z":
        raise ValueError(f"--h12 is the leak of a Z-channel; the {options.topology} has none")
    if options.topology == "downlink" and options.delay2 is not None:
        raise ValueError("--delay2 makes no sense in a downlink, which has one transmitter")
    air: dict[str, Any] = {}
    largest_ppm: Any = _DRAWN_PPM
    if options.radio is not None:
        sends, hears = radios_named("--radio", options.radio)
        air = air_settings(sends, hears, arguments.positive("--sample-rate", options.sample_rate))
        largest_ppm = np.repeat([sends.ppm, hears.ppm], 2)

    rng, free = np.random.default_rng([seed, 1]), options.clock == "free"
    ppm = rng.uniform(-largest_ppm, largest_ppm, 4) * [free, free, 1, 1]
    delays = rng.uniform(0, 18_000 if free else 4, 2)
    if options.rx_ppm:
        if len(options.rx_ppm) != 2:
            raise ValueError("--rx-ppm takes two numbers, for D1 and D2")
        ppm[2:] = options.rx_ppm
    for k in 0, 1:
        if (error := getattr(options, f"ppm{k + 1}")) is not None:
            ppm[k if free else 2 + k] = error
        if (delay := getattr(options, f"delay{k + 1}")) is not None:
            delays[k] = arguments.real(f"--delay{k + 1}", delay, -1e7, 1e7)
    if (options.delay1 is None) != (options.delay2 is None):
        delays[int(options.delay2 is None)] = 0

    paths = arguments.integer("--multipath", options.multipath, 1, 6)
    leaks = options.h12 is not None and not notation.is_none(options.h12)
    h12 = arguments.gain("--h12", notation.gain("--h12", options.h12)) if leaks else None
    gains = shared.gains(options) | {"h12": h12}
    for name, gain in gains.items():
        taps = np.zeros(2 * paths - 1, complex)
        taps[::2] = np.exp(2j * np.pi * rng.random(paths)) * 0.5 ** (np.arange(paths) / 2)
        power = amplifiers[int(name[1]) - 1]
        air[name] = gain and gain * np.sqrt(power) * taps / np.linalg.norm(taps)
    air |= {
        name: getattr(options, name) for name in ("frequency", "sample_rate", "doppler", "fading")
    }
    air |= {"ppm": ppm.tolist(), "delays": (delays - min(delays.min(), 0)).tolist()}
    return air | _flaws(options) | {"noise_power": shared.noise_power(options.snr)}
