# SPDX-License-Identifier: GPL-3.0-or-later
"""The mapper and the demappers: C++ blocks behind Python's argument checks.

``design`` is a `Design` for one channel, or a `farey_design` block to follow.
"""

from typing import Any

import numpy as np

from .. import _native
from ..arguments import choice, integer, noise_powers, optional_gain
from ..scaling.design import Design
from .farey_design import current_design, farey_design
from .native import native_designs


def _schedule(design: Design | farey_design) -> "_native.Schedule":
    if isinstance(design, farey_design):
        return design._planner.shared()
    if current_design(design).w1.ndim > 1:
        raise ValueError("design must be for one channel, not an array of them")
    return _native.Schedule(native_designs(design))


class _Follower:
    def set_design(self, design: Design | farey_design) -> None:
        """Changes this block alone, from its next symbol. The QAM orders must stay."""
        super().set_design(_schedule(design))  # type: ignore[misc]


def _method(method: str) -> "_native.LlrMethod":
    methods = _native.LlrMethod.__members__
    return methods[choice("method", method, methods)]


class _KnowsNoise:
    _receiver: int

    def set_noise_power(self, noise_power: Any) -> None:
        super().set_noise_power(noise_powers(noise_power)[self._receiver])  # type: ignore[misc]


class _Soft(_KnowsNoise):
    def set_method(self, method: str) -> None:
        super().set_method(_method(method))  # type: ignore[misc]


class _AtD1(_Follower):
    _receiver = 0

    def set_h11(self, h11: Any) -> None:
        super().set_h11(optional_gain("h11", h11))  # type: ignore[misc]

    def set_h21(self, h21: Any) -> None:
        super().set_h21(optional_gain("h21", h21))  # type: ignore[misc]


class _AtD2(_Follower):
    _receiver = 1

    def set_h22(self, h22: Any) -> None:
        super().set_h22(optional_gain("h22", h22))  # type: ignore[misc]


class mapper(_Follower, _native.mapper):  # type: ignore[misc]
    """Symbols to complex samples, for ``user`` 1 or 2. Bits above a symbol's own are ignored."""

    def __init__(self, design: Design | farey_design, user: int) -> None:
        _native.mapper.__init__(self, _schedule(design), integer("user", user, 1, 2))


class joint_demapper(_AtD1, _native.joint_demapper):  # type: ignore[misc]
    """z1 to S1's and S2's symbols, by exact maximum likelihood.

    ``h11`` and ``h21`` are the true gains, where they differ from the design's.
    """

    def __init__(self, design: Design | farey_design, h11: Any = None, h21: Any = None) -> None:
        _native.joint_demapper.__init__(
            self, _schedule(design), optional_gain("h11", h11), optional_gain("h21", h21)
        )


class demapper(_AtD2, _native.demapper):  # type: ignore[misc]
    """z2 to S2's symbols; in a downlink, by maximum likelihood on the sum.

    ``h22`` is the true gain, where it differs from the design's.
    """

    def __init__(self, design: Design | farey_design, h22: Any = None) -> None:
        _native.demapper.__init__(self, _schedule(design), optional_gain("h22", h22))


class soft_joint_demapper(_AtD1, _Soft, _native.soft_joint_demapper):  # type: ignore[misc]
    """z1 to S1's and S2's LLRs: ln P(1)/P(0), most significant bit first.

    ``noise_power`` is E|n|^2; of a pair, D1's is used. ``h11`` and ``h21`` are the true gains,
    where they differ from the design's. ``method`` is "maxlog" or "exact".
    """

    def __init__(
        self,
        design: Design | farey_design,
        noise_power: Any,
        h11: Any = None,
        h21: Any = None,
        method: str = "maxlog",
    ) -> None:
        gains = optional_gain("h11", h11), optional_gain("h21", h21)
        _native.soft_joint_demapper.__init__(
            self, _schedule(design), noise_powers(noise_power)[0], *gains, _method(method)
        )


class soft_demapper(_AtD2, _Soft, _native.soft_demapper):  # type: ignore[misc]
    """z2 to S2's LLRs: ln P(1)/P(0), most significant bit first.

    ``noise_power`` is E|n|^2; of a pair, D2's is used. ``h22`` is the true gain, where it differs
    from the design's. ``method`` is "maxlog" or "exact".
    """

    def __init__(
        self,
        design: Design | farey_design,
        noise_power: Any,
        h22: Any = None,
        method: str = "maxlog",
    ) -> None:
        gain = optional_gain("h22", h22)
        _native.soft_demapper.__init__(
            self, _schedule(design), noise_powers(noise_power)[1], gain, _method(method)
        )


def _per_user(name: str, size: Any) -> list[int]:
    if np.shape(size) not in ((), (2,)):
        raise ValueError(f"{name} must be one size, or a pair for (S1, S2)")
    return [integer(name, each, 1, 10**6) for each in (size if np.ndim(size) else (size, size))]


class joint_decoder(_AtD1, _KnowsNoise, _native.joint_decoder):  # type: ignore[misc]
    """z1 to the message bits of two users with the 5G LDPC code, by cancellation.

    It decodes whichever user it can, cancels that user, and decodes the other; while neither
    decodes, it iterates between the decoders. An optional third output has z1 less the user that
    was cancelled first. Codewords follow one another from the first symbol on, most significant
    bit of a symbol first.

    Args:
        noise_power: E|n|^2; of a pair, D1's is used.
        k, n: as for `ldpc_encoder`; each one size, or a pair for (S1, S2).
        h11, h21: the true gains, where they differ from the design's.
    """

    def __init__(
        self,
        design: Design | farey_design,
        noise_power: Any,
        k: Any,
        n: Any,
        h11: Any = None,
        h21: Any = None,
    ) -> None:
        gains = optional_gain("h11", h11), optional_gain("h21", h21)
        sizes = _per_user("k", k), _per_user("n", n)
        _native.joint_decoder.__init__(
            self, _schedule(design), noise_powers(noise_power)[0], *sizes, *gains
        )
