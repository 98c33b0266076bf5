# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps count of the packets that wait for a transmitter, from its status alone."""

from dataclasses import dataclass, fields
from typing import Any

from .. import _native, arguments
from .nodes import field

#: Statuses of an empty, unchanged queue after which posted packets count as lost on their way.
_NEVER_ARRIVED = 200


@dataclass(frozen=True)
class Backlog:
    """The counts in a transmitter's status."""

    frame_bytes: int = 1100
    adaptive: bool = False
    frames: int = 0
    full_frames: float = 0
    queued: int = 0
    sent: int = 0
    dropped: int = 0
    unacknowledged: int = 0
    rejoins: int = 0
    holds: int = 0
    abandoned: int = 0
    gone: str = ""  #: a receiver that has stopped acknowledging

    @classmethod
    def of(cls, status: Any) -> "Backlog":
        """Only ``max_packet``, ``sent`` and ``dropped`` are needed, as in release 1.0."""
        longest = arguments.integer("max_packet", field(status, "max_packet"), 1, 10_000)
        defaults = {each.name: each.default for each in fields(cls)}
        defaults |= {
            "frame_bytes": longest + _native.PACKET_OVERHEAD,
            "sent": None,
            "dropped": None,
        }
        given = {name: field(status, name, default) for name, default in defaults.items()}
        adaptive = arguments.flag("adaptive", given.pop("adaptive"))
        gone = str(given.pop("gone"))
        full = arguments.real("full_frames", given.pop("full_frames"), 0, 2**63)
        counts = {name: arguments.integer(name, n, 0, 2**63) for name, n in given.items()}
        arguments.integer("frame_bytes", counts["frame_bytes"], 1 if adaptive else 50, 10_000)
        return cls(adaptive=adaptive, gone=gone, full_frames=full, **counts)

    @classmethod
    def from_dict(cls, status: dict[str, Any]) -> "Backlog":
        """From a transmitter in this process, whose status needs no checks."""
        return cls(**{name: status[name] for name in cls.__dataclass_fields__})

    @property
    def offered(self) -> int:
        """All the packets that have reached the transmitter."""
        return self.queued + self.sent + self.dropped


class Pace:
    """Statuses come late, and others may feed the transmitter too. Neither causes an overrun."""

    def __init__(self) -> None:
        self.last = Backlog()
        self._unseen = 0  # posted, but in no status yet
        self._unchanged = 0

    @property
    def waiting(self) -> int:
        return self.last.queued + self._unseen

    @property
    def is_empty(self) -> bool:
        """Whether all is sent and, where that is asked for, acknowledged."""
        return not self.waiting and not self.last.unacknowledged

    @property
    def progress(self) -> tuple[int, int]:
        """Changes for as long as packets get through, or a receiver says that it must hold them."""
        return self.last.sent - self.last.unacknowledged, self.last.holds

    def count_one(self) -> None:
        self._unseen += 1

    def update(self, now: Backlog, behind: bool = False) -> bool:
        """Returns whether packets were lost with a replaced transmitter or receiver.

        ``behind`` says that newer statuses wait, so this one may be older than the last packets.
        """
        before, self.last = self.last, now
        arrived = now.offered - before.offered
        if arrived or now.queued or not self._unseen:
            self._unchanged = 0
        elif not behind:
            self._unchanged += 1
        replaced = arrived < 0 or now.sent < before.sent or self._unchanged > _NEVER_ARRIVED
        lost = replaced and bool(self._unseen or before.queued or before.unacknowledged)
        self._unseen = 0 if replaced else max(0, self._unseen - arrived)
        return lost or now.rejoins > before.rejoins
