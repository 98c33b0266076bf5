# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitters of one command, and when they are through."""

import math
from dataclasses import asdict
from typing import Any

from gnuradio import gr

from .. import _native
from ..link.endpoints import Udp, is_live
from ..link.sources import LiveFeed
from ..link.wiring import Sender, added, intakes
from . import recordings
from .description import Node, Testbed
from .job import Job
from .patience import TO_WIND_UP, Stall, for_a_peer
from .radios import Radios

#: From when a file's last packet counts as sent until its frame has left the transmitter block.
_LAST_FRAMES = 3 * _native.FRAME_LENGTH
#: Sent after that to a socket or a file, for whatever buffers lie behind it: 0.4 s at 1 MS/s.
_TAIL = 21 * _native.FRAME_LENGTH


class Transmitters:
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
        stalled = self._last_stall.seconds(settled) > TO_WIND_UP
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
            "underruns": {n: self._radios.underruns(self._radio_of(n)) for n in self.senders},
            "complete": all(through(n, s) for n, s in self.senders.items() if s.user in once),
            "sources": {name: asdict(x) for name, x in intakes(self.senders.values()).items()},
        }
