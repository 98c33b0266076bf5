# SPDX-License-Identifier: GPL-3.0-or-later
"""The Z-channel block."""

from typing import Any

from .. import _native, arguments


class z_channel(_native.z_channel):
    """x1, x2 to z1 = h11 x1 + h21 x2 + noise, z2 = h22 x2 + noise.

    The message output ``csi`` reports the gains ahead of time, for `farey_design`.

    Args:
        h11, h21, h22: complex gains; None for h11 or h22 leaves that link out.
        noise_power: E|n|^2; one number, or a pair for (D1, D2).
        seed: noise and fading depend on this and the sample's index alone.
        block_length: 0 for fixed gains. Otherwise Rayleigh block fading: each gain is multiplied
            by a CN(0, variance) factor, drawn anew after this many samples.
        variances: of those factors, for (h11, h21, h22).
    """

    def __init__(
        self,
        h11: Any,
        h21: Any,
        h22: Any,
        noise_power: Any = 0.0,
        seed: int = 0,
        block_length: int = 0,
        variances: Any = (1.0, 1.0, 1.0),
    ) -> None:
        gains = _checked_gains(h11, h21, h22)
        super().__init__(
            *gains,
            arguments.noise_powers(noise_power, allow_zero=True),
            arguments.integer("seed", seed, 0, 2**64 - 1),
            arguments.integer("block_length", block_length, 0, 2**60),
            checked_variances(variances),
        )
        self._gains = gains

    def set_gains(self, h11: Any, h21: Any, h22: Any) -> None:
        """Changes all three gains on the same sample."""
        self._gains = _checked_gains(h11, h21, h22)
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
        super().set_variances(checked_variances(variances))


def _checked_gains(h11: Any, h21: Any, h22: Any) -> tuple[complex | None, ...]:
    return (
        arguments.optional_gain("h11", h11),
        arguments.gain("h21", h21),
        arguments.optional_gain("h22", h22),
    )


def checked_variances(variances: Any) -> list[float]:
    array = arguments.positives("variances", variances)
    if array.shape != (3,):
        raise ValueError("variances must be three numbers, for h11, h21 and h22")
    return array.tolist()
