# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter and the receivers: C++ blocks behind Python's argument checks."""

from collections.abc import Iterable
from typing import Any

import pmt

from .. import _native, arguments
from ..scaling.qam import ORDERS

FEC = ("none", "conv", "ldpc")  # in the order of the C++ enumeration
SCHEMES = ("noma", "tdma")


def checked_order(name: str, qam: Any, fec: str = "ldpc") -> int | str:
    if isinstance(qam, str) and qam == "auto":
        if fec != "ldpc":
            raise ValueError(f"{name} can be auto only with the FEC ldpc")
        return qam
    if isinstance(qam, tuple | list) or arguments.integer(name, qam, 2, 256) not in ORDERS:
        raise ValueError(f"{name} must be 2, 4, 8, ... 256 or auto in the packet link, not {qam!r}")
    return int(qam)


def default_fec(orders: Iterable[Any]) -> str:
    """For a command or a testbed file that names none."""
    return "ldpc" if "auto" in orders else "none"


def checked_code_rate(name: str, code_rate: Any, fec: str) -> float:
    """As the header carries it, in steps of 1/240."""
    step = 1 / _native.RATE_UNIT
    rate = float(arguments.positive(name, code_rate))
    if not 1 / 5 - step / 2 < rate < 11 / 12 + step / 2:
        raise ValueError(f"{name} must be from 1/5 to 11/12, not {rate:g}")
    if fec != "ldpc" and rate != 0.5:
        raise ValueError(f"{name} needs the FEC ldpc; {fec} has no choice of rate")
    return round(rate / step) / _native.RATE_UNIT


class transmitter(_native.transmitter):
    """S1 or S2: packets in, a continuous stream of OFDM frames out.

    Message inputs: ``packets`` (PDUs of up to ``max_packet()`` bytes) and ``commands`` (from
    `link_design`). Packets wait, up to 1024 of them, until a command allows the payload.
    Message outputs: ``status`` (a dictionary per frame) and ``symbols`` (each payload as sent).

    Args:
        user: 1 or 2.
        qam: 2, 4, 8, ... 256; or, with "ldpc", "auto" to let the link pick order and code rate.
        fec: "none", "conv" for the convolutional code of rate 1/2, or "ldpc" for the 5G code.
        scheme: "noma", or "tdma" to keep to this user's part of each frame.
        backoff_db: the rms at full power, below the DAC's full scale of 1.
        code_rate: of the LDPC code, from 1/5 to 11/12; rounded to a multiple of 1/240.
        reliable: whether to send each packet again until its receivers have it. They then deliver
            each once, and in order.
        downlink: whether the samples are added to the other user's, for one radio to send. The two
            then share one power limit.
    """

    def __init__(
        self,
        user: int,
        qam: int | str = 16,
        fec: str = "none",
        scheme: str = "noma",
        backoff_db: float = _native.BACKOFF_DB,
        code_rate: float = 0.5,
        reliable: bool = False,
        downlink: bool = False,
    ) -> None:
        user = arguments.integer("user", user, 1, 2)
        super().__init__(
            user,
            0 if checked_order(f"qam{user}", qam, fec) == "auto" else int(qam),
            FEC.index(arguments.choice("fec", fec, FEC)),
            checked_code_rate("code_rate", code_rate, fec),
            arguments.choice("scheme", scheme, SCHEMES) == "tdma",
            arguments.real("backoff_db", backoff_db, 0, 100),
            arguments.flag("reliable", reliable),
            arguments.flag("downlink", downlink),
        )


class _Receiver(_native.receiver):
    def status(self, user: int = 2) -> dict[str, Any]:
        """The last ``status`` message of a user's stream."""
        return pmt.to_python(super().status(arguments.integer("user", user, 1, 2)))


class d1_receiver(_Receiver):
    """Samples in, both users' packets out. The frames tell it all it needs.

    Message outputs: ``s1`` and ``s2`` (packets that passed their CRC), ``reports`` (for
    `link_design`), ``status``, ``constellation``, ``cancelled`` (what is left of it once one
    LDPC user is taken away) and ``symbols`` (hard decisions).
    """

    def __init__(self) -> None:
        super().__init__(1)


class d2_receiver(_Receiver):
    """Samples in, S2's packets out. It has the message outputs of `d1_receiver` but ``s1``."""

    def __init__(self) -> None:
        super().__init__(2)


def field(message: Any, key: str, default: Any = None) -> Any:
    """One entry of a status message, which must be there unless it has a default."""
    value = pmt.PMT_NIL
    if pmt.is_pair(message) and pmt.is_pair(pmt.car(message)) and pmt.is_dict(message):
        try:
            value = pmt.dict_ref(message, pmt.intern(key), pmt.PMT_NIL)
        except (ValueError, RuntimeError):
            value = pmt.PMT_NIL
    if pmt.is_null(value):
        if default is not None:
            return default
        raise ValueError(f"the message must be a dictionary with {key}")
    return pmt.to_python(value)
