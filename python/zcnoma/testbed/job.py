# SPDX-License-Identifier: GPL-3.0-or-later
"""What the nodes of one command are asked to do."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from ..link.endpoints import Endpoint
from ..link.traffic import Outputs
from .description import Testbed


@dataclass(frozen=True)
class Job:
    """What the nodes of one command are to do."""

    names: list[str]
    duration: float | None = None  #: seconds of signal; None to stop when the files are through
    send: dict[int, Endpoint] = field(default_factory=dict)  #: random packets if there is none
    repeat: bool = False
    out: Path | None = None
    record: dict[str, Path] = field(default_factory=dict)
    outputs: Outputs = field(default_factory=Outputs)

    def samples(self, testbed: Testbed) -> float:
        return math.inf if self.duration is None else round(self.duration * testbed.sample_rate)
