# SPDX-License-Identifier: GPL-3.0-or-later
"""Rayleigh, Rician and Nakagami fading of one link, with a mean power of 1 and a uniform phase."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import arguments

FADINGS = ("rayleigh", "rician", "nakagami")
#: The defaults. The K-factor is the emulator's.
K_FACTOR, NAKAGAMI_M = 10.0, 2.0
#: Beyond this K or m a link hardly fades, and a fixed channel serves better.
_STEADIEST = 1000
#: Craig's integral is taken over the logarithm of cot(theta), where the trapezoid rule with this
#: step is exact to rounding.
_STEP = 0.1
_COTANGENTS = np.exp(np.arange(-40, 30, _STEP))


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.normal(scale=np.sqrt(0.5), size=(*shape, 2)).view(complex)[..., 0]


def with_phases(rng: np.random.Generator, magnitudes: np.ndarray) -> np.ndarray:
    return magnitudes * np.exp(2j * np.pi * rng.random(magnitudes.shape))


@dataclass(frozen=True)
class Fading:
    kind: str = "rayleigh"
    k: float = 0.0  #: Rician: the line of sight's power over the rest
    m: float = 1.0  #: Nakagami

    @classmethod
    def of(cls, fading: Any, k_factor: Any, nakagami_m: Any) -> "Fading":
        """A K-factor or an m alone chooses its own kind of fading."""
        shapes = {"rician": ("k_factor", k_factor), "nakagami": ("nakagami_m", nakagami_m)}
        given = {kind: name for kind, (name, value) in shapes.items() if value is not None}
        kind = next(iter(given), "rayleigh") if fading is None else fading
        arguments.choice("fading", kind, FADINGS)
        for other in given.keys() - {kind}:
            raise ValueError(f"{given[other]} is for {other} fading, not {kind}")
        if kind == "rician":
            k = K_FACTOR if k_factor is None else k_factor
            return cls(kind, k=arguments.real("k_factor", k, 0, _STEADIEST))
        if kind == "nakagami":
            m = NAKAGAMI_M if nakagami_m is None else nakagami_m
            return cls(kind, m=arguments.real("nakagami_m", m, 0.5, _STEADIEST))
        return cls()

    def as_json(self) -> dict[str, Any]:
        """Nothing for Rayleigh fading, as in the studies stored before there were other kinds."""
        if self.kind == "rician":
            return {"fading": self.kind, "k_factor": self.k}
        return {"fading": self.kind, "nakagami_m": self.m} if self.kind == "nakagami" else {}

    @property
    def spread(self) -> float:
        """The standard deviation of the power."""
        return float(np.sqrt((2 * self.k + 1) / self.m) / (self.k + 1))

    def powers(self, rng: np.random.Generator, *shape: int) -> np.ndarray:
        if self.kind == "rician":
            return np.abs(np.sqrt(self.k) + complex_normal(rng, *shape)) ** 2 / (self.k + 1)
        if self.kind == "nakagami":
            return rng.gamma(self.m, 1 / self.m, shape)
        return rng.standard_exponential(shape)

    def log_density(self, power: np.ndarray) -> np.ndarray:
        """Of the power. That of the complex gain is the same over pi."""
        from scipy.special import gammaln, i0e, xlogy

        k, m = self.k, self.m
        if self.kind == "rician":
            scaled = np.sqrt((k + 1) * power)
            return np.log((k + 1) * i0e(2 * np.sqrt(k) * scaled)) - (scaled - np.sqrt(k)) ** 2
        if self.kind == "nakagami":
            return m * np.log(m) - gammaln(m) + xlogy(m - 1, power) - m * power
        return -power

    def mean_tail(self, x: np.ndarray) -> np.ndarray:
        """The mean of Q(|h| x), in forms that keep small values precise."""
        if self.kind == "rayleigh":
            return 1 / (2 + x**2 + x * np.sqrt(2 + x**2))
        # Craig's form of Q makes it an integral of the power's moment generating function.
        k, m, s = self.k, self.m, np.multiply.outer(x**2 / 2, 1 + _COTANGENTS**2)
        if self.kind == "rician":
            moments = (1 + k) / (1 + k + s) * np.exp(-k * s / (1 + k + s))
        else:
            moments = np.exp(-m * np.log1p(s / m))
        return moments @ (_COTANGENTS / (1 + _COTANGENTS**2)) * _STEP / np.pi


RAYLEIGH = Fading()


def described(parameters: dict[str, Any]) -> str:
    """A stored study's fading or draws, for the title of a plot."""
    if "channels" in parameters:
        return f"{parameters['channels']['draws']:,} given draws"
    kind = parameters.get("fading", "rayleigh").capitalize()
    for symbol, key in ("K", "k_factor"), ("m", "nakagami_m"):
        if key in parameters:
            kind += f" ({symbol} = {parameters[key]:g})"
    variances = ", ".join(f"{v:g}" for v in parameters["variances"] if v is not None)
    return f"{kind} variances {variances}"
