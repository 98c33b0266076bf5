# SPDX-License-Identifier: GPL-3.0-or-later
"""Each kind of node, wired once. Emulated runs and radios differ only in what they plug in."""

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import pmt
from gnuradio import blocks, gr

from ..control.coordinator import Designing
from ..streams import SENDER
from ..topology import TOPOLOGIES
from . import nodes
from .design_block import link_design, open_loop_command
from .endpoints import Endpoint, Udp
from .files import FeedBlock
from .frame_log import link_log
from .nodes import Sending
from .pace import Backlog
from .saving import file_saver
from .sinks import Delivery, sink_for
from .sockets import feedback_sink, feedback_source
from .sources import Intake, LiveFeed, UdpFeed, feed_for
from .status import StreamStatus
from .traffic import Outputs

#: A block, and the name of one of its message ports.
Port = tuple[Any, str]


def added(top: Any, sources: list[Any]) -> Any:
    """The block that gives the sum of some blocks' samples."""
    if len(sources) == 1:
        return sources[0]
    adder = blocks.add_cc()
    for port, source in enumerate(sources):
        top.connect(source, (adder, port))
    return adder


class Sender:
    """S1 or S2: a transmitter, and what feeds it. ``block`` gives the samples.

    Without a source it sends random packets, or none if it is ``idle``.
    """

    def __init__(
        self,
        top: gr.top_block,
        user: int,
        sending: Sending,
        source: Endpoint | None = None,
        repeat: bool = False,
        idle: bool = False,
    ) -> None:
        self._top, self.user, self.block = top, user, sending.transmitter(user)
        self.feed, self.idle = feed_for(source, repeat), idle
        if idle:
            self.feed.limit = 0
        self.feed.pace.update(Backlog(self.block.frame_bytes(), sending.qam == "auto"))
        feeder = FeedBlock(self.feed)
        top.msg_connect(self.block, "status", feeder, "status")
        top.msg_connect(feeder, "packets", self.block, "packets")

    def leave_end_unmarked(self, sinks: dict[str, Endpoint]) -> None:
        """Given all the sinks that there are. Only a pipe or a file needs the end of datagrams."""
        if isinstance(self.feed, UdpFeed):
            own = [to for stream, to in sinks.items() if SENDER[stream] == self.user]
            self.feed.marks_its_end = not all(isinstance(to, Udp) for to in own)

    def obey(self, commands: Port) -> None:
        self._top.msg_connect(*commands, self.block, "commands")

    def run_open_loop(self, orders: tuple[Any, Any], designing: Designing) -> None:
        powers = (designing.p1, designing.p2) if designing.criterion == "manual" else None
        command = open_loop_command(self.user, orders, powers, designing.topology == "downlink")
        self.block._post(pmt.intern("commands"), command)


class Listener:
    """D1 or D2: a receiver, and the files of its streams. ``block`` takes the samples.

    ``files`` may also name the other receiver's streams.
    """

    def __init__(
        self,
        top: gr.top_block,
        name: str,
        files: dict[str, Path],
        resume: bool = False,
        topology: str = "z",
        threads: int = 0,
        radio_rate: float = 0,
    ) -> None:
        self.block = (nodes.d1_receiver if name == "d1" else nodes.d2_receiver)(threads, radio_rate)
        self.reports: Port = (self.block, "reports")
        self.streams = [stream for stream in TOPOLOGIES[topology].streams if stream.endswith(name)]
        self.savers = {s: file_saver(files[s], resume) for s in self.streams if s in files}
        for stream, saver in self.savers.items():
            saver._overhears = (stream, topology) == ("s2_d1", "z")
            self.hand_on(top, stream, saver)

    def hand_on(self, top: gr.top_block, stream: str, keeper: Any) -> None:
        """The receiver then acknowledges only what this saver or sink has kept."""
        top.msg_connect(self.block, f"s{SENDER[stream]}", keeper, "packets")
        confirm = partial(self.block._confirm, SENDER[stream])
        confirm(0)
        keeper._confirm_to(confirm)

    def files(self) -> dict[str, dict[str, Any]]:
        return {s: saver.status() for s, saver in self.savers.items() if not saver._is_for_another}

    def failures(self, reliable: bool) -> list[str]:
        causes = {stream: saver._failure(reliable) for stream, saver in self.savers.items()}
        return [f"{stream}: {cause}" for stream, cause in causes.items() if cause]

    def status(self, stream: str) -> StreamStatus:
        return StreamStatus(**self.block.status(SENDER[stream]))


def intakes(senders: Iterable[Sender]) -> dict[str, Intake]:
    """What each pipe and UDP port has given."""
    return {f"s{s.user}": s.feed.intake for s in senders if isinstance(s.feed, LiveFeed)}


class Outlets:
    """The blocks for some `Outputs`, connected to the receivers."""

    def __init__(
        self, top: gr.top_block, outputs: Outputs, listeners: dict[str, Listener], rate: float
    ) -> None:
        self.sinks = {stream: sink_for(to) for stream, to in outputs.sinks.items()}
        for stream, sink in self.sinks.items():
            listeners[stream[-2:]].hand_on(top, stream, sink)
        self._logs = {p: link_log(p, rate, outputs.log_gains) for p in set(outputs.logs.values())}
        for name, path in outputs.logs.items():
            top.msg_connect(listeners[name].block, "status", self._logs[path], "status")

    @property
    def ended(self) -> bool:
        """Whether there are sinks, and all have handed on their last packet."""
        return bool(self.sinks) and all(sink._is_done for sink in self.sinks.values())

    @property
    def failed(self) -> bool:
        return bool(self.log_failures()) or any(s.delivery.failure for s in self.sinks.values())

    def close(self, patient: bool = True) -> None:
        """Once the flowgraph has stopped. If ``patient``, it waits for slow readers."""
        for sink in self.sinks.values():
            sink.close(patient)

    def deliveries(self) -> dict[str, Delivery]:
        return {stream: sink.delivery for stream, sink in self.sinks.items()}

    def log_failures(self) -> list[str]:
        return [log.failure for log in self._logs.values() if log.failure]


class Sockets:
    """The feedback sockets of one command, which share a key."""

    def __init__(self, key_file: Path | None) -> None:
        self._key_file = key_file
        self._blocks: list[feedback_sink | feedback_source] = []

    def sink(self, address: str, bind: bool = False) -> Port:
        self._blocks.append(feedback_sink(address, bind, self._key_file))
        return self._blocks[-1], "in"

    def source(self, address: str, bind: bool = False) -> Port:
        self._blocks.append(feedback_source(address, bind, self._key_file))
        return self._blocks[-1], "out"

    def rejected(self) -> int:
        return sum(block.rejected for block in self._blocks)

    def reason(self) -> str:
        """Why a peer is not heard, such as a wrong key; empty if no cause is known."""
        return "; ".join(filter(None, (block.status()["reason"] for block in self._blocks)))


def controller(
    top: gr.top_block, designing: Designing, reports: list[Port], commands: Port
) -> link_design:
    """The design block, between where the reports arrive and where the commands leave."""
    design = link_design(**vars(designing))
    for source in reports:
        top.msg_connect(*source, design, "reports")
    top.msg_connect(design, "commands", *commands)
    return design


def rule_failures(design: link_design) -> list[str]:
    """For a command's report. A run whose rule has ever failed did not test that rule alone."""
    thread = design._coordinator.rule_thread
    return [thread.first_error] if thread and thread.first_error else []
