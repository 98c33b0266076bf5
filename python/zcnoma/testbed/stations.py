# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs any nodes of a testbed in this process."""

import math
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from ..link.endpoints import Endpoint, Udp, is_live
from ..link.sources import LiveFeed
from ..link.status import StreamStatus
from ..link.traffic import Outputs
from ..link.wiring import Listener, Outlets, Sender, Sockets, added, controller, intakes
from ..streams import SENDER, new_files
from ..topology import TOPOLOGIES
from . import recordings
from .description import Node, Testbed
from .patience import Stall, for_a_peer
from .radios import Radios
from .running import run_flowgraph

#: From when a file's last packet counts as sent until its frame has left the transmitter block.
_LAST_FRAMES = 3 * _native.FRAME_LENGTH
#: Sent after that to a socket or a file, for whatever buffers lie behind it: 0.4 s at 1 MS/s.
_TAIL = 21 * _native.FRAME_LENGTH
#: Samples that receivers read on once the transmitters are through; more than a radio holds.
_CATCH_UP = 1 << 19
#: Seconds without progress after which a command that is ending waits no longer.
_TO_WIND_UP = 4

_STREAM_KEYS = ("locked", "reason", "frames", "packets", "damaged", "overflows")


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


@dataclass(frozen=True)
class Outcome:
    """What `tx` and `rx` print; None for a side that has no node here."""

    sent: dict[str, Any] | None
    received: dict[str, Any] | None
    bad_feedback: int = 0
    feedback_reason: str = ""  #: why a peer is not heard, such as a wrong key
    recording_failures: list[str] = field(default_factory=list)


class _Transmitters:
    def __init__(self, top: gr.top_block, testbed: Testbed, job: Job, nodes: list[Node]) -> None:
        self._top, self._testbed, self._job = top, testbed, job
        self.senders: dict[str, Sender] = {}
        self._file_ends: dict[str, int] = {}  # the sample at which each file is through
        for node in nodes:
            user, sending = int(node.name[1]), testbed.sending(node.name)
            source, idle = job.send.get(user), bool(job.send) and user not in job.send
            self.senders[node.name] = Sender(top, user, sending, source, job.repeat, idle)
        listens = any(isinstance(source, Udp) for source in job.send.values())
        if set(job.names) == set(testbed.nodes) and len(nodes) < len(job.names):
            for sender in self.senders.values():
                sender.leave_end_unmarked(job.outputs.sinks)
        self._stalls = {name: Stall() for name in self.senders}
        self._last_stall = Stall()
        self.stuck: set[str] = set()  #: the senders whose packets have stopped getting through
        #: Whether an early end should first let out what pipes and UDP ports have given.
        self.drains = any(map(is_live, job.send.values())) and all(
            node.radio != "file" for node in nodes
        )
        self.endless = job.duration is None and (job.repeat or listens or not job.send)
        for node in nodes:
            if node.radio == "file":
                recordings.files_of(node.path)
                if job.duration is None and any(map(is_live, job.send.values())):
                    # Idle frames would fill the disk while the source has nothing to give.
                    raise ValueError(
                        f"{node.name}: a file radio needs --duration for a pipe or UDP"
                    )
                if testbed.feedback or self.endless:
                    raise ValueError(
                        f"{node.name}: a file radio needs 'feedback: none', and an end"
                    )

    def connect(self, radios: Radios) -> None:
        self._radios = radios
        for name in set(map(self._radio_of, self.senders)):
            own = [s.block for user, s in self.senders.items() if self._radio_of(user) == name]
            self._top.connect(added(self._top, own), radios.ports[name])

    def _radio_of(self, name: str) -> str:
        return "s1" if self._testbed.topology == "downlink" else name

    def finished(self) -> bool:
        self._note_ends()
        if self._job.duration is not None:
            samples = self._job.samples(self._testbed)
            return all(self._left(name, samples) for name in self.senders) and self.wound_up()
        busy = [name for name, sender in self.senders.items() if not sender.idle]
        self.stuck = {name for name in busy if self._is_stuck(name)}
        return all(name in self.stuck or self._is_through(name) for name in busy)

    def wound_up(self) -> bool:
        """Takes no more input, and tells whether what was taken is out, or never will be."""
        if not self.drains:
            return True
        live = {name: s.feed for name, s in self.senders.items() if isinstance(s.feed, LiveFeed)}
        for feed in live.values():
            feed.stop()
        self._note_ends()
        settled = tuple(feed.pace.progress[0] for feed in live.values())
        stalled = self._last_stall.seconds(settled) > _TO_WIND_UP
        return stalled or all(map(self._is_through, live))

    def failed(self) -> bool:
        return any(sender.feed.failure for sender in self.senders.values())

    def _note_ends(self) -> None:
        for name, sender in self.senders.items():
            if sender.feed.finished and not sender.idle:
                self._file_ends.setdefault(name, sender.block.nitems_written(0) + _LAST_FRAMES)

    def _is_through(self, name: str) -> bool:
        return self._left(name, self._file_ends.get(name, math.inf), _TAIL)

    def _is_stuck(self, name: str) -> bool:
        """A sender that has yet to send its first packet waits: its peers may still be started."""
        sender = self.senders[name]
        pace, is_owed = sender.feed.pace, sender.user in self._job.send and not self._job.repeat
        seconds = self._stalls[name].seconds((pace.progress, pace.is_empty))
        waits = is_owed and pace.last.sent > 0 and not pace.is_empty
        return waits and seconds > for_a_peer(self._testbed.sample_rate)

    def _left(self, name: str, samples: float, tail: int = 0) -> bool:
        """Whether so many samples have left a radio, or gone to a socket or file with a tail."""
        if (on_air := self._radios.on_air(self._radio_of(name))) is not None:
            return on_air >= samples
        return self.senders[name].block.nitems_written(0) >= samples + tail

    def news(self) -> list[str]:
        return [
            f"{name}: {s.feed.sent} packets sent"
            if s.feed.sent
            else f"{name}: waiting for {'input' if s.feed.pace.is_empty else 'D1'}"
            for name, s in self.senders.items()
            if not s.idle
        ] + [f"{gone} is gone" for s in self.senders.values() if (gone := s.feed.pace.last.gone)]

    def result(self) -> dict[str, Any]:
        def through(name: str, sender: Sender) -> bool:
            if not (sender.feed.exhausted and sender.feed.finished):
                return False
            has_radio = self._radios.on_air(self._radio_of(name)) is not None
            return not has_radio or self._left(name, self._file_ends.get(name, math.inf))

        send = {} if self._job.repeat else self._job.send
        once = [user for user, source in send.items() if not isinstance(source, Udp)]
        nodes = self._testbed.nodes
        absent = {"d2"} if "d1" in nodes and "d2" not in nodes else set()
        owed = {n: s.feed.shortfall(absent) for n, s in self.senders.items() if s.user in send}
        return {
            "failures": [f"{name}: {cause}" for name, cause in owed.items() if cause],
            "packets": {name: sender.feed.sent for name, sender in self.senders.items()},
            "complete": all(through(n, s) for n, s in self.senders.items() if s.user in once),
            "sources": {name: asdict(x) for name, x in intakes(self.senders.values()).items()},
        }


class _Receivers:
    def __init__(self, top: gr.top_block, testbed: Testbed, job: Job, nodes: list[Node]) -> None:
        self._top, self._testbed, self._job = top, testbed, job
        for path in job.record.values():
            recordings.files_of(path)
        # A user of this command sends a file, or else is idle or live; so is one that has a sink.
        no_file = {SENDER[stream] for stream in job.outputs.sinks}
        for user in [user for user in (1, 2) if job.send and f"s{user}" in job.names]:
            if user not in job.send or is_live(job.send[user]):
                no_file.add(user)
        streams = [
            s
            for s in TOPOLOGIES[testbed.topology].streams
            if s[-2:] in job.names and SENDER[s] not in no_file
        ]
        files = new_files(job.out, streams, testbed.reliable) if job.out else {}
        self.listeners = {
            node.name: Listener(top, node.name, files, testbed.reliable, testbed.topology)
            for node in nodes
        }
        self._savers = {s: v for each in self.listeners.values() for s, v in each.savers.items()}
        self._outlets = Outlets(top, job.outputs, self.listeners, testbed.sample_rate)
        self._readers = [(name, listener.block) for name, listener in self.listeners.items()]
        self._ends = dict.fromkeys(self.listeners, job.samples(testbed))
        self._silence, self._without_packets, self._without_frames = Stall(), Stall(), Stall()

    def connect(self, radios: Radios, most: float) -> None:
        top, testbed = self._top, self._testbed
        for name, listener in self.listeners.items():
            samples, self._ends[name] = radios.ports[name], min(most, radios.lengths[name])
            if most < math.inf:
                top.connect(samples, samples := blocks.head(gr.sizeof_gr_complex, most))
            top.connect(samples, listener.block)
            if path := self._job.record.get(name):
                sink = recordings.recorder(path, name, testbed.sample_rate, testbed.frequency)
                top.connect(samples, sink)
                self._readers.append((name, sink))
                radios.recorders.append(sink)

    def end_soon(self) -> None:
        for name, listener in self.listeners.items():
            self._ends[name] = min(self._ends[name], listener.block.nitems_read(0) + _CATCH_UP)

    def finished(self) -> bool:
        if self.caught_up():
            return True
        return self._job.duration is None and (self._senders_know() or self._are_forsaken())

    def samples_read(self) -> tuple[int, ...]:
        return tuple(reader.nitems_read(0) for _, reader in self._readers)

    def caught_up(self) -> bool:
        return all(reader.nitems_read(0) >= self._ends[name] for name, reader in self._readers)

    def failed(self) -> bool:
        return self._outlets.failed or bool(self._saver_failures())

    def starved(self) -> bool:
        """Whether no packet has come for as long as a peer may be silent."""
        packets = tuple(s.packets for s in self._statuses().values())
        return self._without_packets.seconds(packets) > for_a_peer(self._testbed.sample_rate)

    def _saver_failures(self) -> list[str]:
        return [
            f for each in self.listeners.values() for f in each.failures(self._testbed.reliable)
        ]

    def _senders_know(self) -> bool:
        """That all is here. Until their headers say so, or stop coming, they need our feedback."""
        if not self.whole():
            return False
        own = [s for name, s in self._statuses().items() if name in self._awaited()]
        frames = tuple(s.frames for s in own if s.unsettled)
        return not frames or self._without_frames.seconds(frames) > _TO_WIND_UP

    def _are_forsaken(self) -> bool:
        """Whether a file or pipe has begun, and its sender is gone or cannot get through."""
        found, awaited = self._statuses(), self._awaited()
        signs_of_life = tuple((s.packets, s.outcome == "idle" and s.frames) for s in found.values())
        silent = self._silence.seconds(signs_of_life) > for_a_peer(self._testbed.sample_rate)
        begun = [name for name, s in found.items() if s.packets or s.lost or s.mean_evm]
        return silent and any(awaited.get(name) for name in begun)

    def _awaited(self) -> dict[str, bool]:
        """The streams that have an end, and whether it has yet to come."""
        pipes = {s: x for s, x in self._outlets.deliveries().items() if x.complete is not None}
        return {s: not saver.status()["complete"] for s, saver in self._savers.items()} | {
            s: not self._outlets.sinks[s].ended for s in pipes
        }

    def whole(self) -> bool:
        files = [file["complete"] for file in self._files().values()]
        pipes = [self._outlets.ended] if self._outlets.sinks else []
        return bool(files or pipes) and all(files + pipes)

    def _files(self) -> dict[str, dict[str, Any]]:
        """Once a file is whole, none is expected of a user who left without sending a packet."""

        def was_idle(stream: str) -> bool:
            s = self.listeners[stream[-2:]].status(stream)
            left = bool(s.frames) and s.reason.startswith("no signal")
            return left and not (s.packets or s.lost or s.damaged or s.evm)

        files = {stream: saver.status() for stream, saver in self._savers.items()}
        if not any(file["complete"] for file in files.values()):
            return files
        return {s: file for s, file in files.items() if file["path"] or not was_idle(s)}

    def _statuses(self) -> dict[str, StreamStatus]:
        return {s: each.status(s) for each in self.listeners.values() for s in each.streams}

    def news(self) -> list[str]:
        shares = [b.nitems_read(0) / max(self._ends[name], 1) for name, b in self._readers]
        ends = math.inf not in self._ends.values()
        return [f"{min(*shares, 1):.0%}" if shares and ends else ""] + [
            f"{stream}: {s.reason or format(s.snr_db, '.0f') + ' dB'}, "
            f"{s.packets} packets, {s.lost} lost"
            for stream, s in self._statuses().items()
        ]

    def result(self, bad_feedback: int, patient: bool) -> dict[str, Any]:
        self._outlets.close(patient)
        found, rate = self._statuses(), self._testbed.sample_rate
        return {
            **{
                key: {stream: getattr(s, key) for stream, s in found.items()}
                for key in _STREAM_KEYS
            },
            "snr_db": {stream: s.mean_snr_db for stream, s in found.items()},
            "evm": {stream: s.mean_evm or None for stream, s in found.items()},
            "packets_lost": {stream: s.lost for stream, s in found.items()},
            "frequency_offset": {n: s.frequency_offset * rate for n, s in found.items()},
            "bad_feedback": bad_feedback,
            "failures": self._saver_failures(),
            "files": self._files(),
            "sinks": {stream: asdict(x) for stream, x in self._outlets.deliveries().items()},
            "log_failures": self._outlets.log_failures(),
        }


class _Feedback:
    """The design block runs where D1 does. Nodes beside it need no socket."""

    def __init__(
        self,
        top: gr.top_block,
        testbed: Testbed,
        senders: dict[str, Sender],
        listeners: dict[str, Listener],
    ) -> None:
        self._design: Any = None
        self.sockets = sockets = Sockets(testbed.key_file)
        addresses = testbed.feedback
        if not addresses:
            for name, sender in senders.items():
                qam1, qam2 = (testbed.nodes.get(s, testbed.nodes[name]).qam for s in ("s1", "s2"))
                sender.run_open_loop((qam1, qam2), testbed.designing())
            return
        # A recording must not steer the transmitters of a live testbed.
        reports = {n: v.reports for n, v in listeners.items() if testbed.nodes[n].radio != "file"}
        if "d1" in reports:
            sources = [sockets.source(addresses["reports"], bind=True), *reports.values()]
            sink = sockets.sink(addresses["commands"], bind=True)
            self._design = controller(top, testbed.designing(), sources, sink)
        elif "d2" in reports:
            top.msg_connect(*reports["d2"], *sockets.sink(addresses["reports"]))
        if senders:
            commands = (self._design, "commands")
            if not self._design:
                commands = sockets.source(addresses["commands"])
            for sender in senders.values():
                sender.obey(commands)

    def news(self) -> list[str]:
        return [self.sockets.reason(), self._design.status()["reason"] if self._design else ""]

    def rejected(self) -> int:
        return self.sockets.rejected() + (self._design.rejected if self._design else 0)


def run(testbed: Testbed, job: Job) -> Outcome:
    """Until the job's duration, a signal, a failure, or until nothing more can happen."""
    nodes, top = [testbed.node(name) for name in job.names], gr.top_block()
    sending = _Transmitters(top, testbed, job, [node for node in nodes if node.transmits])
    receiving = _Receivers(top, testbed, job, [node for node in nodes if not node.transmits])
    feedback = _Feedback(top, testbed, sending.senders, receiving.listeners)
    radios = Radios(
        top, testbed, [n for n in nodes if (n.name, testbed.topology) != ("s2", "downlink")]
    )
    sending.connect(radios)
    # Receivers beside a pipe or UDP port outlast the duration, to get what it gave until then.
    outlasts = sending.drains and job.duration is not None
    receiving.connect(radios, math.inf if outlasts else job.samples(testbed))
    # Only a command that holds the whole testbed knows that no other node still needs its own.
    alone = bool(sending.senders) and set(job.names) == set(testbed.nodes) and job.duration is None

    last_samples = Stall()

    def failed() -> bool:
        return sending.failed() or receiving.failed() or any(r.failure for r in radios.recorders)

    def finished() -> bool:
        sent, received, starved = sending.finished(), receiving.finished(), receiving.starved()
        if (alone or outlasts) and sent:
            receiving.end_soon()
        return (
            (sent and (received or (starved and bool(sending.stuck)) or (outlasts and stalled())))
            or (alone and sending.endless and receiving.whole())
            or failed()
        )

    def stalled() -> bool:
        return last_samples.seconds(receiving.samples_read()) > _TO_WIND_UP

    def wound_up() -> bool:
        if not sending.drains or failed():
            return True
        if not sending.wound_up():
            return False
        receiving.end_soon()
        return receiving.caught_up() or stalled()

    def news() -> str:
        return "; ".join(filter(None, [*feedback.news(), *sending.news(), *receiving.news()]))

    interrupted = run_flowgraph(top, radios.failures, finished, news, wound_up)
    for recorder in radios.recorders:
        recorder.close()
    return Outcome(
        sending.result() if sending.senders else None,
        receiving.result(feedback.rejected(), not interrupted) if receiving.listeners else None,
        feedback.rejected(),
        feedback.sockets.reason(),
        [recorder.failure for recorder in radios.recorders if recorder.failure],
    )
