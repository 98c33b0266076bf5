# SPDX-License-Identifier: GPL-3.0-or-later
"""What the nodes of a packet link are told, in emulation and on radios alike."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import _native, arguments, notation
from ..scaling import design
from ..scaling.qam import ORDERS
from ..scaling.rule import Rule
from .declaration import SWITCH, Kind, Settings, choice, number, setting

FEC = ("none", "conv", "ldpc")  # in the order of the C++ enumeration
MOST_THREADS = 64  #: of one receiver
SCHEMES = ("noma", "tdma")
CLOCKS = ("shared", "free")
_FOR_FREE_CLOCKS = ("anyphase", "rate", "manual")


def checked_order(name: str, qam: Any, fec: str = "ldpc") -> int | str:
    if isinstance(qam, str) and qam == "auto":
        if fec != "ldpc":
            raise ValueError(f"{name} can be auto only with the FEC ldpc")
        return qam
    if _is_a_constellation(qam):
        what = qam if isinstance(qam, str) else "a constellation of your own"
        raise ValueError(
            f"{name}: the packet link stays on QAM, of 2, 4, 8, ... 256 points or auto; "
            f"{what} is for the symbol level: design, loopback, ber and rates"
        )
    refusal = f"{name} must be 2, 4, 8, ... 256 or auto in the packet link, not {qam!r}"
    if isinstance(qam, tuple | list):
        raise ValueError(f"{refusal}; qam1 and qam2 set one user's order each")
    if arguments.integer(name, qam, 2, 256) not in ORDERS:
        raise ValueError(refusal)
    return int(qam)


def _is_a_constellation(qam: Any) -> bool:
    """PSK by name, a GNU Radio constellation object, or points that are not two PAM sizes."""
    if isinstance(qam, str):
        return "psk" in qam.lower()
    if isinstance(qam, tuple | list):
        return len(qam) != 2 or not all(isinstance(size, int) and size > 0 for size in qam)
    return hasattr(qam, "points") or (isinstance(qam, np.ndarray) and qam.ndim > 0)


def _has_auto(orders: Iterable[Any]) -> bool:
    """Orders that are not yet checked may be arrays, which do not compare with text."""
    return any(isinstance(order, str) and order == "auto" for order in orders)


def default_fec(orders: Iterable[Any]) -> str:
    """For a command or a testbed file that names none."""
    return "ldpc" if _has_auto(orders) else "none"


def checked_harq(harq: bool | None, reliable: bool, orders: Iterable[Any]) -> bool:
    """For a command or a testbed file: HARQ is on wherever it can be, unless it is turned off."""
    possible = reliable and all(order == "auto" for order in orders)
    if harq and not possible:
        raise ValueError("--harq on needs --reliable, and --qam auto for both users")
    return possible if harq is None else harq


def checked_code_rate(name: str, code_rate: Any, fec: str = "ldpc") -> float:
    """As the header carries it, in steps of 1/240."""
    step = 1 / _native.RATE_UNIT
    rate = float(arguments.positive(name, code_rate))
    if not 1 / 5 - step / 2 < rate < 11 / 12 + step / 2:
        raise ValueError(f"{name} must be from 1/5 to 11/12, not {rate:g}")
    if fec != "ldpc" and rate != 0.5:
        raise ValueError(f"{name} needs the FEC ldpc; {fec} has no choice of rate")
    return round(rate / step) / _native.RATE_UNIT


def checked_criterion(criterion: Any, clock: str, fec: str = "ldpc") -> str | Rule:
    """The criterion that applies to users with this FEC."""
    free = arguments.choice("clock", clock, CLOCKS) == "free"
    criterion = design.checked_criterion("criterion", criterion, ("auto",))
    if isinstance(criterion, Rule):
        return criterion
    if criterion == "auto":
        return "rate" if fec == "ldpc" else "anyphase" if free else "maxmin"
    if criterion not in _FOR_FREE_CLOCKS and free:
        raise ValueError(
            f"criterion {criterion} needs a shared clock; a free one needs anyphase, rate or manual"
        )
    if criterion == "rate" and fec != "ldpc":
        raise ValueError(
            "criterion rate needs the FEC ldpc: its sums overlap until one is cancelled"
        )
    return criterion


def check_scheme(criterion: Any, scheme: str) -> None:
    if isinstance(criterion, Rule) and scheme == "tdma":
        raise ValueError("a rule is for the scheme noma; in tdma each user has full power")


def checked_powers(p1: float, p2: float, topology: str, scheme: str) -> None:
    """For the criterion "manual"."""
    if scheme == "tdma":
        raise ValueError("powers by hand are for the scheme noma; in tdma each user has full power")
    if topology == "downlink" and p1 + p2 > 1 + 1e-9:
        raise ValueError(f"p1 and p2 share the downlink's power of 1, but add up to {p1 + p2:g}")


@dataclass(frozen=True, kw_only=True)
class Transmission(Settings):
    """What both transmitters are told. A receiver learns it from their frames."""

    fec: str = setting(
        None,
        choice(FEC),
        "conv is the convolutional code of rate 1/2; ldpc is the 5G code, with cancellation "
        "(default none; with --qam auto, ldpc)",
    )
    code_rate: float = setting(
        0.5,
        Kind(notation.fraction, checked_code_rate, "RATE"),
        "the code rate of a fixed MCS with ldpc, 1/5 to 11/12",
    )
    scheme: str = setting(
        "noma",
        choice(SCHEMES),
        "tdma gives each user half of each frame, by default at 256-QAM for the same rate",
    )
    reliable: bool = setting(False, SWITCH, "ARQ: send packets again until they are acknowledged")
    harq: bool = setting(
        None,
        replace(SWITCH, choices=("on", "off")),
        "incremental redundancy with late cancellation; off is plain ARQ "
        "(default on with --qam auto --reliable)",
    )


@dataclass(frozen=True, kw_only=True)
class Coordination(Settings):
    """What the design block is told, besides the powers and the topology."""

    clock: str = setting(
        "shared",
        choice(CLOCKS),
        "whether the transmitters have one reference; if free, the loop steers out their CFO",
    )
    weight: float = setting(
        1.0, number(notation.fraction, 0.05, 20), "S1's rate over S2's, with --qam auto"
    )
