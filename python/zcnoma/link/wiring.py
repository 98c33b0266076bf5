# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of node, wired once. Emulated runs and radios differ only in what they plug in."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pmt
from gnuradio import gr

from .. import _native
from ..streams import SENDER
from . import nodes
from .design_block import link_design, open_loop_command
from .files import Feed, FeedBlock, file_saver
from .pace import Backlog

#: A block, and the name of one of its message ports.
Port = tuple[Any, str]


@dataclass(frozen=True)
class Sending:
    """How one user transmits."""

    qam: int | str = 16
    fec: str = "none"
    scheme: str = "noma"
    backoff_db: float = _native.BACKOFF_DB
    code_rate: float = 0.5
    reliable: bool = False

    def transmitter(self, user: int) -> nodes.transmitter:
        return nodes.transmitter(user, **asdict(self))


class Sender:
    """S1 or S2: a transmitter, and what feeds it. ``block`` gives the samples."""

    def __init__(
        self,
        top: gr.top_block,
        user: int,
        sending: Sending,
        path: Path | None = None,
        repeat: bool = False,
    ) -> None:
        self._top, self.user, self.block = top, user, sending.transmitter(user)
        self.feed = Feed(path, repeat)
        self.feed.pace.update(Backlog(self.block.frame_bytes(), sending.qam == "auto"))
        source = FeedBlock(self.feed)
        top.msg_connect(self.block, "status", source, "status")
        top.msg_connect(source, "packets", self.block, "packets")

    def obey(self, commands: Port) -> None:
        self._top.msg_connect(*commands, self.block, "commands")

    def run_open_loop(self, orders: tuple[Any, Any]) -> None:
        self.block._post(pmt.intern("commands"), open_loop_command(self.user, orders))

    @property
    def total(self) -> float:
        """The packets that there are to send."""
        return self.feed.total

    @property
    def finished(self) -> bool:
        return self.feed.finished


class Listener:
    """D1 or D2: a receiver, and the files of its streams. ``block`` takes the samples.

    ``files`` may also name the other receiver's streams.
    """

    def __init__(
        self, top: gr.top_block, name: str, files: dict[str, Path], resume: bool = False
    ) -> None:
        self.block = nodes.d1_receiver() if name == "d1" else nodes.d2_receiver()
        self.reports: Port = (self.block, "reports")
        self.streams = [stream for stream in SENDER if stream.endswith(name)]
        self.savers = {s: file_saver(files[s], resume) for s in self.streams if s in files}
        for stream, saver in self.savers.items():
            top.msg_connect(self.block, f"s{SENDER[stream]}", saver, "packets")

    def status(self, stream: str) -> dict[str, Any]:
        return self.block.status(SENDER[stream])


def controller(
    top: gr.top_block,
    clock: str,
    criterion: str,
    reports: list[Port],
    commands: Port,
    weight: float = 1,
) -> link_design:
    """The design block, between where the reports arrive and where the commands leave."""
    design = link_design(clock, criterion, weight)
    for source in reports:
        top.msg_connect(*source, design, "reports")
    top.msg_connect(design, "commands", *commands)
    return design
