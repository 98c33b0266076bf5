# SPDX-License-Identifier: GPL-3.0-or-later
"""What an emulated run has found."""

from dataclasses import asdict, dataclass, field, fields
from typing import Any

from ..link.saving import FileStatus
from ..link.sinks import Delivery
from ..link.sources import Intake
from .setup import Setup

FORMAT_VERSION = 1


@dataclass(frozen=True)
class StreamResult:
    """docs/formats.md says what each field means. None stands for a figure that is not known."""

    packets: int
    packets_lost: int | None
    snr_db: float | None
    evm: float | None
    ber: float | None = None
    goodput: float | None = None
    throughput: float | None = None
    packet_loss: float | None = None
    delay: float | None = None
    delay_median: float | None = None
    delay_p95: float | None = None
    qam: int | None = None
    code_rate: float | None = None
    rows: int | None = None


@dataclass(frozen=True)
class LinkResult:
    setup: Setup
    locked: bool
    reason: str
    streams: dict[str, StreamResult]
    files: dict[str, FileStatus]
    lock_time: float | None = None
    bound: float | None = None
    sources: dict[str, Intake] = field(default_factory=dict)
    sinks: dict[str, Delivery] = field(default_factory=dict)
    log_failures: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)  #: of the senders and the files
    interrupted: bool = False

    def each(self, figure: str) -> dict[str, Any]:
        """One figure of every stream."""
        return {name: getattr(stream, figure) for name, stream in self.streams.items()}

    def as_json(self) -> dict[str, Any]:
        """What `zcnoma link --json` prints."""
        s, scene = self.setup.settings, self.setup.scene
        summary = {
            name: getattr(s, name)
            for name in ("fec", "scheme", "clock", "seed", "reliable", "weight", "topology")
        }
        summary |= {name: getattr(scene, name) for name in ("ppm", "delays", "noise_power")}
        summary |= {"qam": [s.order(1), s.order(2)], "criterion": str(s.criterion_in_use())}
        summary["harq"] = s.uses_harq()
        summary["code_rate"] = 1.0 if s.fec == "none" else s.code_rate
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("locked", "reason", "lock_time", "bound")},
            **{each.name: self.each(each.name) for each in fields(StreamResult)},
            **{
                name: {key: asdict(value) for key, value in getattr(self, name).items()}
                for name in ("sources", "sinks", "files")
            },
            "log_failures": self.log_failures,
            "failures": self.failures,
            "setup": summary,
            "settings": s.as_json(),
        }
