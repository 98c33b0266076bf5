# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers of one command, and when they have all that will come."""

import math
from dataclasses import asdict
from typing import Any

from gnuradio import blocks, gr

from ..link.endpoints import is_live
from ..link.status import StreamStatus
from ..link.wiring import Listener, Outlets
from ..streams import SENDER, new_files
from ..topology import TOPOLOGIES
from . import recordings
from .description import HARDWARE, Node, Testbed
from .job import Job
from .patience import TO_WIND_UP, Stall, for_a_peer
from .radios import Radios

#: Samples that receivers read on once the transmitters are through; more than a radio holds.
_CATCH_UP = 1 << 19

_STREAM_KEYS: tuple[str, ...] = (
    "locked",
    "reason",
    "frames",
    "packets",
    "damaged",
    "overflows",
    "underruns",
)
_STREAM_KEYS += ("load", "hurried")


class Receivers:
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
            node.name: Listener(
                top,
                node.name,
                files,
                testbed.reliable,
                testbed.topology,
                node.threads,
                testbed.sample_rate if node.radio in HARDWARE else 0,
            )
            for node in nodes
        }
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
        return not frames or self._without_frames.seconds(frames) > TO_WIND_UP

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
        return {s: not file["complete"] for s, file in self._all_files().items()} | {
            s: not self._outlets.sinks[s].ended for s in pipes
        }

    def whole(self) -> bool:
        files = [file["complete"] for file in self._files().values()]
        pipes = [self._outlets.ended] if self._outlets.sinks else []
        return bool(files or pipes) and all(files + pipes)

    def _all_files(self) -> dict[str, dict[str, Any]]:
        return {s: file for each in self.listeners.values() for s, file in each.files().items()}

    def _files(self) -> dict[str, dict[str, Any]]:
        """Once a file is whole, none is expected of a user who left without sending a packet."""

        def was_idle(stream: str) -> bool:
            s = self.listeners[stream[-2:]].status(stream)
            left = bool(s.frames) and s.reason.startswith("no signal")
            return left and not (s.packets or s.lost or s.damaged or s.evm)

        files = self._all_files()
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
