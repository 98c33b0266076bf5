# SPDX-License-Identifier: GPL-3.0-or-later
"""Who sends, who listens, and what each receiver is there to decode."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from . import arguments


@dataclass(frozen=True)
class Topology:
    name: str
    streams: tuple[str, ...]  #: those that count
    gains: tuple[str, ...]  #: those that it takes
    #: Whether one transmitter sends the users' sum, with a total power of 1. Each receiver then
    #: hears both users through one gain.
    shared_power: bool
    summary: str  #: for error messages

    def refuse_other_gains(self, given: Mapping[str, Any], prefix: str = "") -> None:
        """``given`` holds None for a gain that was not set."""
        for name, gain in given.items():
            if gain is not None and name not in self.gains:
                taken = " and ".join(prefix + own for own in self.gains)
                raise ValueError(
                    f"{prefix}{name} has no meaning in the {self.name}: {self.summary}. "
                    f"Its gains are {taken}"
                )

    def needs(self, gain: str) -> bool:
        """The Z-channel alone lets S1 or D2 be left out."""
        return gain == "h21" if self.name == "z" else gain in self.gains

    def one_for_each_gain(self) -> str:
        """For error messages."""
        count = "three" if len(self.gains) == 3 else "two"
        return f"{count} numbers, for {', '.join(self.gains[:-1])} and {self.gains[-1]}"

    def with_all_gains(self, own: Iterable[Any]) -> list[Any]:
        """h11, h21 and h22 from this topology's own gains, with None for the other."""
        given = dict(zip(self.gains, own, strict=True))
        return [given.get(name) for name in ("h11", "h21", "h22")]

    def links(self, h11: Any, h21: Any, h22: Any) -> dict[str, Any]:
        """The gain from each user to each receiver; None where there is no path."""
        if self.shared_power:
            return {"h11": h11, "h21": h11, "h12": h22, "h22": h22}
        return {"h11": h11, "h21": h21, "h12": None, "h22": h22 if "h22" in self.gains else None}


Z = Topology(
    name="z",
    streams=("s1_d1", "s2_d1", "s2_d2"),
    gains=("h11", "h21", "h22"),
    shared_power=False,
    summary="D1 hears S1 and S2, and D2 hears S2",
)
UPLINK = Topology(
    name="uplink",
    streams=("s1_d1", "s2_d1"),
    gains=("h11", "h21"),
    shared_power=False,
    summary="two users send to D1, and there is no D2",
)
DOWNLINK = Topology(
    name="downlink",
    streams=("s1_d1", "s2_d2"),
    gains=("h11", "h22"),
    shared_power=True,
    summary="one transmitter sends the sum to D1 and D2",
)
TOPOLOGIES = {topology.name: topology for topology in (Z, UPLINK, DOWNLINK)}


def named(name: Any) -> Topology:
    return TOPOLOGIES[arguments.choice("topology", name, TOPOLOGIES)]


def split_powers(name: str, split: Any) -> tuple[float, float]:
    """p1 and p2, where S1's stream has this share of a total power of 1."""
    share = arguments.real(name, split, 0, 1)
    if share in (0, 1):
        raise ValueError(f"{name} must lie between 0 and 1: {share:g} leaves one user no power")
    return share, 1 - share
