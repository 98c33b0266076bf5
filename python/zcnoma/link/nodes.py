# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receivers: C++ blocks behind Python's argument checks."""

from typing import Any

import pmt

from .. import _native, arguments
from ..scaling.qam import ORDERS

FEC = ("none", "conv")
SCHEMES = ("noma", "tdma")


def checked_order(name: str, qam: Any) -> int:
    if isinstance(qam, tuple | list) or arguments.integer(name, qam, 2, 256) not in ORDERS:
        raise ValueError(f"{name} must be 2, 4, 8, ... 256 in the packet link, not {qam!r}")
    return int(qam)


class transmitter(_native.transmitter):
    """S1 or S2: packets in, a continuous stream of OFDM frames out.

    Message inputs: ``packets`` (PDUs of up to ``max_packet()`` bytes) and ``commands`` (from
    `link_design`). Packets wait, up to 1024 of them, until a command allows the payload.
    Message outputs: ``status`` (a dictionary per frame) and ``symbols`` (each payload as sent).

    Args:
        user: 1 or 2.
        qam: 2, 4, 8, ... 256.
        fec: "none", or "conv" for the convolutional code of rate 1/2.
        scheme: "noma", or "tdma" to keep to this user's half of each frame.
        backoff_db: the rms at full power, below the DAC's full scale of 1.
    """

    def __init__(
        self,
        user: int,
        qam: int = 16,
        fec: str = "none",
        scheme: str = "noma",
        backoff_db: float = _native.BACKOFF_DB,
    ) -> None:
        user = arguments.integer("user", user, 1, 2)
        super().__init__(
            user,
            checked_order(f"qam{user}", qam),
            arguments.choice("fec", fec, FEC) == "conv",
            arguments.choice("scheme", scheme, SCHEMES) == "tdma",
            arguments.real("backoff_db", backoff_db, 0, 100),
        )


class _Receiver(_native.receiver):
    def status(self, user: int = 2) -> dict[str, Any]:
        """The last ``status`` message of a user's stream."""
        return pmt.to_python(super().status(arguments.integer("user", user, 1, 2)))


class d1_receiver(_Receiver):
    """Samples in, both users' packets out. The frames tell it all it needs.

    Message outputs: ``s1`` and ``s2`` (packets that passed their CRC), ``reports`` (for
    `link_design`), ``status``, ``constellation`` and ``symbols`` (hard decisions).
    """

    def __init__(self) -> None:
        super().__init__(1)


class d2_receiver(_Receiver):
    """Samples in, S2's packets out. It has the message outputs of `d1_receiver` but ``s1``."""

    def __init__(self) -> None:
        super().__init__(2)


def field(message: Any, key: str) -> Any:
    """One entry of a status message."""
    value = pmt.PMT_NIL
    if pmt.is_pair(message) and pmt.is_pair(pmt.car(message)) and pmt.is_dict(message):
        try:
            value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
        except (ValueError, RuntimeError):
            value = pmt.PMT_NIL
    if pmt.is_null(value):
        raise ValueError(f"the message must be a dictionary with {key}")
    return pmt.to_python(value)
