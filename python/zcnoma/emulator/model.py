# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated radios and the paths between them, for a flowgraph or for a stepped run."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _native, arguments
from ..settings.air import AirSettings
from ..settings.link import CLOCKS
from ..streams import NODES
from . import flaws
from .trace import Trace

#: Each topology's links: from which transmitter, to which receiver.
_LINKS = {
    "z": {"h11": (0, 0), "h21": (1, 0), "h22": (1, 1), "h12": (0, 1)},
    "uplink": {"h11": (0, 0), "h21": (1, 0)},
    "downlink": {"h11": (0, 0), "h22": (0, 1)},
}
_MOST_TAPS = 64
_RAYS = 32  # Their sum's distribution is within 1 % of Rayleigh's.

#: Noise power per sample that puts a power of 1 on each subcarrier.
_NOISE_PER_SAMPLE = flaws.FULL_POWER * _native.FFT_SIZE / _native.COLUMNS


@dataclass(frozen=True)
class Scene:
    """The arguments of `emulated_air` that are not in `AirSettings`. They are checked in use."""

    h11: Any
    h21: Any
    h22: Any
    h12: Any
    noise_power: Any
    clock: str
    ppm: Any
    delays: Any
    seed: int
    topology: str


def _taps(name: str, gain: Any) -> np.ndarray:
    if gain is None:
        return np.zeros(1, complex)
    taps = np.atleast_1d(arguments.complex_numbers(name, gain)).astype(complex)
    if taps.ndim > 1 or taps.size > _MOST_TAPS:
        raise ValueError(f"{name} must be a gain, or up to {_MOST_TAPS} taps")
    arguments.real(f"the magnitude of {name}", float(np.linalg.norm(taps)), 1e-15, 1e6)
    return taps


def _each(name: str, values: Any, count: int, low: float, high: float) -> list[float]:
    if np.shape(values) != (count,):
        raise ValueError(f"{name} must be {count} numbers")
    return [arguments.real(name, value, low, high) for value in values]


def _rays(air: AirSettings, rng: np.random.Generator) -> list[tuple[complex, float]]:
    """Clarke's model: equal rays from all around. Rician fading adds a line of sight."""
    if not air.doppler:
        return []
    k_factor = air.k_factor if air.fading == "rician" else 0
    # Half a circle gives every shift once, and the scatter keeps two links' shifts apart.
    angles = list(np.pi * (np.arange(_RAYS) + rng.uniform(0.25, 0.75, _RAYS)) / _RAYS)
    gains = [flaws.random_turn(rng) / math.sqrt(_RAYS * (k_factor + 1)) for _ in angles]
    if air.fading == "rician":
        angles.append(np.pi * rng.random())
        gains.append(flaws.random_turn(rng) * math.sqrt(k_factor / (k_factor + 1)))
    return list(zip(gains, air.doppler / air.sample_rate * np.cos(angles), strict=True))


class AirModel:
    """Holds the parts, and changes them while they run. A trace multiplies the scene's gains."""

    def __init__(self, air: AirSettings, scene: Scene, trace: Trace | None = None) -> None:
        self.links = dict(_LINKS[arguments.choice("topology", scene.topology, _LINKS)])
        if scene.h12 is None:
            self.links.pop("h12", None)
        elif scene.topology != "z":
            raise ValueError(
                f"h12 is the leak of a Z-channel, and means nothing in the {scene.topology}"
            )
        self._air, self._trace = air, trace
        self._noise = arguments.noise_powers(scene.noise_power, allow_zero=True)
        self._taps = {"h12": _taps("h12", scene.h12)}
        self.buffer_depth = round(air.tx_buffer * air.sample_rate)

        seed = arguments.integer("seed", scene.seed, 0, 2**63 - 1)
        # Impairments draw apart, so that a seed keeps its channel and noise with any of them.
        rng, apart = np.random.default_rng(seed), np.random.default_rng([seed, 2])
        self._radios = self._make_radios(scene, rng, apart)
        inputs, outputs = (1 + max(ends) for ends in zip(*self.links.values(), strict=True))
        self.transmitters, self.receivers = self._radios[:inputs], self._radios[2 : 2 + outputs]
        turns = np.exp(2j * np.pi * np.append(rng.random(3), apart.random()))
        self._turns = dict(zip(_LINKS["z"], turns, strict=True))
        self.paths = {name: self._make_path(name, rng) for name in self.links}
        self.set_gains(scene.h11, scene.h21, scene.h22)

    def _make_radios(
        self, scene: Scene, rng: np.random.Generator, apart: np.random.Generator
    ) -> list[_native.Radio]:
        air, shared = self._air, arguments.choice("clock", scene.clock, CLOCKS) == "shared"
        errors = _each("ppm", scene.ppm, 4, -1000, 1000)
        seeds, radios = rng.integers(2**63, size=(2, 4)).tolist(), []
        for index, delay in enumerate([*_each("delays", scene.delays, 2, 0, 1e8), 0, 0]):
            own, side = 0 if shared and index < 2 else index, index // 2
            transmits = side == flaws.TRANSMITTERS
            radio = _native.Radio(
                transmits=transmits,
                carrier=air.frequency / air.sample_rate,
                error=errors[own] * 1e-6,
                drift=flaws.on_side(side, air.drift) * 1e-6 / max(air.sample_rate, 1e5),
                phase_noise=math.radians(flaws.on_side(side, air.phase_noise)),
                phase_walk=flaws.walk_step(flaws.on_side(side, air.phase_walk), air.sample_rate),
                delay=delay,
                seed=seeds[0][own],
                flaws=(flaws.of_transmitter if transmits else flaws.of_receiver)(air, apart),
                noise_seed=seeds[1][index],
            )
            radios.append(radio)
        return radios

    def _make_path(self, name: str, rng: np.random.Generator) -> _native.Path:
        if self._trace and (played := self._trace.links.get(name)):
            times, taps = played.times * self._air.sample_rate, played.taps
        else:
            times, taps = np.empty(0), np.empty((0, 1))
        return _native.Path(_rays(self._air, rng), times, taps)

    def set_gains(self, h11: Any, h21: Any, h22: Any) -> None:
        given = {"h11": h11, "h21": h21, "h22": h22}
        if self._trace:
            self._trace.require([n for n, h in given.items() if h is not None and n in self.links])
        self._taps |= {name: _taps(name, gain) for name, gain in given.items()}
        self._apply()

    def set_noise_power(self, noise_power: Any) -> None:
        self._noise = arguments.noise_powers(noise_power, allow_zero=True)
        self._apply()

    def interrupt(self, node: str, samples: int) -> None:
        radio = self._radios[NODES.index(arguments.choice("node", node, NODES))]
        radio.interrupt(arguments.integer("samples", samples, 0, 10**9))

    def snrs(self, name: str, times: np.ndarray) -> np.ndarray:
        """A link's SNR at full power, for each of these sample indices and each data subcarrier.

        A flat link has one column.
        """
        taps = np.array([self.paths[name].response(time) for time in times], complex)
        if taps.shape[1] > 1:
            taps = np.fft.fft(taps, _native.FFT_SIZE)[:, _native.DATA_CARRIERS]
        return np.abs(taps) ** 2 / self._noise[self.links[name][1]]

    def _apply(self) -> None:
        power = np.array(self._noise) + 1e-12
        for name, (_, receiver) in self.links.items():
            self.paths[name].set_taps(self._taps[name] * self._turns[name])
            played = self._trace.links.get(name) if self._trace else None
            power[receiver] += np.sum(np.abs(self._taps[name]) ** 2) * (
                played.level if played else 1
            )
        self.full_scales = [flaws.full_scale(self._air, total) for total in power]
        for radio, noise, top in zip(self._radios[2:], self._noise, self.full_scales, strict=True):
            radio.set_levels(noise * _NOISE_PER_SAMPLE, top)
