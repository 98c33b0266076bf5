# SPDX-License-Identifier: GPL-3.0-or-later
"""The Z-channel block."""

from typing import Any

from .. import _native, arguments
from ..topology import Topology, Z, named


class z_channel(_native.z_channel):
    """x1, x2 to z1 = h11 x1 + h21 x2 + noise, z2 = h22 x2 + noise.

    The message output ``csi`` reports the gains ahead of time, for `farey_design`. z1 has both
    users' stream tags, which the demappers tell apart, and z2 those of x2.

    Args:
        h11, h21, h22: complex gains; None for h11 or h22 leaves that link out.
        noise_power: E|n|^2; one number, or a pair for (D1, D2).
        seed: noise and fading depend on this and the sample's index alone.
        block_length: 0 for fixed gains. Otherwise Rayleigh block fading: each gain is multiplied
            by a CN(0, variance) factor, drawn anew after this many samples.
        variances: of those factors, one for each gain.
        topology: "uplink" takes no h22. "downlink" takes no h21, and has one input x:
            z1 = h11 x + noise, z2 = h22 x + noise.
    """

    def __init__(
        self,
        h11: Any,
        h21: Any = None,
        h22: Any = None,
        noise_power: Any = 0.0,
        seed: int = 0,
        block_length: int = 0,
        variances: Any = (1.0, 1.0, 1.0),
        topology: str = "z",
    ) -> None:
        chosen = named(topology)
        gains = _checked_gains(chosen, h11, h21, h22)
        super().__init__(
            gains[0],
            gains[1],
            gains[2],
            arguments.noise_powers(noise_power, allow_zero=True),
            arguments.integer("seed", seed, 0, 2**64 - 1),
            arguments.integer("block_length", block_length, 0, 2**60),
            _for_each_link(chosen, variances),
        )
        self._topology, self._gains = chosen, gains

    def set_gains(self, h11: Any, h21: Any, h22: Any) -> None:
        """Changes all three gains on the same sample."""
        self._gains = _checked_gains(self._topology, h11, h21, h22)
        super().set_gains(*self._gains)

    def set_h11(self, h11: Any) -> None:
        self.set_gains(h11, self._gains[1], self._gains[2])

    def set_h21(self, h21: Any) -> None:
        self.set_gains(self._gains[0], h21, self._gains[2])

    def set_h22(self, h22: Any) -> None:
        self.set_gains(self._gains[0], self._gains[1], h22)

    def set_noise_power(self, noise_power: Any) -> None:
        super().set_noise_power(arguments.noise_powers(noise_power, allow_zero=True))

    def set_variances(self, variances: Any) -> None:
        super().set_variances(_for_each_link(self._topology, variances))


def _checked_gains(topology: Topology, *gains: Any) -> tuple[complex | None, ...]:
    given = dict(zip(Z.gains, gains, strict=True))
    topology.refuse_other_gains(given)
    return tuple(
        arguments.gain(name, h) if topology.needs(name) else arguments.optional_gain(name, h)
        for name, h in given.items()
    )


def checked_variances(variances: Any, topology: Topology = Z) -> list[float]:
    array = arguments.positives("variances", variances)
    if array.shape != (len(topology.gains),):
        raise ValueError(f"variances must be {topology.one_for_each_gain()}")
    return array.tolist()


def _for_each_link(topology: Topology, variances: Any) -> list[float]:
    if arguments.positives("variances", variances).tolist() == [1, 1, 1]:  # the default
        return [1, 1, 1]
    given = dict(zip(topology.gains, checked_variances(variances, topology), strict=True))
    return [given.get(name, 1) for name in Z.gains]
