# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel, the orders and the powers, which every command takes."""

import math
from dataclasses import dataclass
from typing import Any

from .. import arguments, notation
from ..scaling.design import CRITERIA, checked_criterion
from ..scaling.qam import POWER_LIMITS
from ..topology import TOPOLOGIES, Topology, split_powers
from .declaration import Kind, Settings, choice, setting, whole

GAINS = ("h11", "h21", "h22")
#: The far user of a downlink is 10 dB down.
_DOWNLINK_H22 = 0.3

GAIN = Kind(notation.gain, arguments.gain, "GAIN").or_none()
#: Which orders are allowed depends on the command, so it checks them.
_ORDER = Kind(notation.order, lambda _, order: order, "CONSTELLATION")
_POWER = Kind(notation.power, arguments.positive, "POWER")


class _OrRule(tuple[str, ...]):
    """The choices of a flag that also takes a rule. Its own check then judges what was typed."""

    def __contains__(self, _: object) -> bool:
        return True


CRITERION_CHOICES = _OrRule(["auto", *CRITERIA])
_CRITERION = Kind(
    lambda _, text: notation.spelling(text, list(CRITERION_CHOICES)),
    lambda name, value: checked_criterion(name, value, ("auto",)),
    choices=CRITERION_CHOICES,
)
_POWER_HELP = "power limit (default 1); with --criterion manual, its power"


@dataclass(frozen=True)
class Powers:
    """What --p1, --p2, --split and --criterion mean together."""

    p1: float
    p2: float
    criterion: Any  #: a name or a `Rule`; None leaves it to the command


@dataclass(frozen=True, kw_only=True)
class Orders(Settings):
    qam: Any = setting(
        None,
        _ORDER,
        "of both users: 16, qpsk, 8psk and so on, or the levels on I and Q as 4,1 (default 16)",
    )
    qam1: Any = setting(None, _ORDER, "S1's, in place of --qam")
    qam2: Any = setting(None, _ORDER, "S2's, in place of --qam")

    def orders(self, default: Any = 16) -> dict[str, Any]:
        default = default if self.qam is None else self.qam
        given = {"qam1": self.qam1, "qam2": self.qam2}
        return {name: default if order is None else order for name, order in given.items()}


@dataclass(frozen=True, kw_only=True)
class Sharing(Settings):
    """Who shares the channel, and with what power."""

    topology: str = setting(
        "z",
        choice(TOPOLOGIES),
        "uplink has no D2; in a downlink one transmitter sends to D1 and D2",
    )
    p1: float | None = setting(None, _POWER, f"S1's {_POWER_HELP}")
    p2: float | None = setting(None, _POWER, f"S2's {_POWER_HELP}")
    split: float | None = setting(
        None,
        Kind(notation.power, lambda name, share: split_powers(name, share)[0], "F"),
        "send exactly the powers F and 1 - F, as --criterion manual does",
    )
    criterion: Any = setting(
        "auto",
        _CRITERION,
        "what the design optimises; or your own power rule, as FILE.py:FUNCTION",
    )

    @property
    def layout(self) -> Topology:
        return TOPOLOGIES[self.topology]

    def powers(self) -> Powers:
        given = [f"--{name}" for name in ("p1", "p2") if getattr(self, name) is not None]
        if self.split is not None:
            if given:
                raise ValueError(f"--split sets both powers, so it does not go with {given[0]}")
            if self.criterion not in ("auto", "manual"):
                raise ValueError(f"--split sets the powers by hand; {self.criterion} picks its own")
            return Powers(*split_powers("--split", self.split), "manual")
        p1, p2 = self.p1 or 1.0, self.p2 or 1.0
        if self.layout.shared_power:
            self._check_downlink(given, p1 + p2)
        return Powers(p1, p2, None if self.criterion == "auto" else self.criterion)

    def _check_downlink(self, given: list[str], total: float) -> None:
        if self.criterion == "manual" and len(given) < 2:
            raise ValueError("--criterion manual in a downlink needs --split, or --p1 and --p2")
        if self.criterion != "manual" and given:
            raise ValueError(
                f"{given[0]} limits nothing in a downlink, whose total power is 1; "
                "divide it with --split"
            )
        if given and total > 1 + 1e-9:
            raise ValueError("--p1 and --p2 add up to more than 1, a downlink's total power")
        if self.criterion == "anyphase":
            raise ValueError("--criterion anyphase is for two transmitters; a downlink has one")


@dataclass(frozen=True, kw_only=True)
class DesignSettings(Orders, Sharing):
    """The default gains are the first of the paper's four channels."""

    h11: complex | None = setting(1.0, GAIN, "gain from S1 to D1, such as -6dB or -1+2j")
    h21: complex | None = setting(0.5, GAIN, "gain from S2 to D1")
    h22: complex | None = setting(
        1.0, GAIN, f"gain from S2 to D2; in a downlink it is {_DOWNLINK_H22} unless it is given"
    )
    power: str = setting("average", choice(POWER_LIMITS), "what --p1 and --p2 limit")
    seed: int = setting(0, whole(0, 2**63 - 1), "for all that is random")

    @classmethod
    def _completed(cls, given: dict[str, Any]) -> dict[str, Any]:
        layout = TOPOLOGIES[given.get("topology", cls.topology)]
        layout.refuse_other_gains({name: given.get(name) for name in GAINS}, "--")
        defaults: dict[str, Any] = {name: None for name in GAINS if name not in layout.gains}
        if layout.shared_power:
            defaults["h22"] = _DOWNLINK_H22
        return super()._completed(defaults | given)

    def _check(self) -> None:
        super()._check()
        for name, gain in self.gains().items():
            if gain is None and self.layout.needs(name):
                raise ValueError(f"the {self.topology} needs --{name}: {self.layout.summary}")

    def gains(self) -> dict[str, Any]:
        """None stands for a link that the topology lacks, or for an S1 or D2 that is left out."""
        given = {name: getattr(self, name) for name in GAINS}
        return {name: None if gain is None else complex(gain) for name, gain in given.items()}


def checked_snr(name: str, snr_db: Any) -> float:
    value = arguments.numbers(name, snr_db)
    if value.ndim or not (-300 <= value <= 300 or value == math.inf):
        raise ValueError(f"{name} must be from -300 to 300 dB, or inf; not {snr_db!r:.60}")
    return float(value)


def noise_power(snr_db: float | None) -> float:
    if snr_db is None or checked_snr("--snr", snr_db) == math.inf:
        return 0.0
    return min(max(10 ** (-snr_db / 10), arguments.SMALLEST), arguments.LARGEST)
