# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs any nodes of a testbed in this process."""

import math
from dataclasses import dataclass, field
from typing import Any

from gnuradio import gr

from ..link.wiring import Listener, Sender, Sockets, controller, rule_failures
from .description import Testbed
from .job import Job
from .patience import TO_WIND_UP, Stall
from .radios import Radios
from .receivers import Receivers
from .running import run_flowgraph
from .transmitters import Transmitters


@dataclass(frozen=True)
class Outcome:
    """What `tx` and `rx` print; None for a side that has no node here."""

    sent: dict[str, Any] | None
    received: dict[str, Any] | None
    bad_feedback: int = 0
    feedback_reason: str = ""  #: why a peer is not heard, such as a wrong key
    recording_failures: list[str] = field(default_factory=list)
    rule_failures: list[str] = field(default_factory=list)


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

    def rule_failures(self) -> list[str]:
        return rule_failures(self._design) if self._design else []

    def rejected(self) -> int:
        return self.sockets.rejected() + (self._design.rejected if self._design else 0)


def run(testbed: Testbed, job: Job) -> Outcome:
    """Until the job's duration, a signal, a failure, or until nothing more can happen."""
    nodes, top = [testbed.node(name) for name in job.names], gr.top_block()
    sending = Transmitters(top, testbed, job, [node for node in nodes if node.transmits])
    receiving = Receivers(top, testbed, job, [node for node in nodes if not node.transmits])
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
        return last_samples.seconds(receiving.samples_read()) > TO_WIND_UP

    def wound_up() -> bool:
        if not sending.drains or failed():
            return True
        if not sending.wound_up():
            return False
        receiving.end_soon()
        return receiving.caught_up() or stalled()

    def news() -> str:
        return "; ".join(filter(None, [*feedback.news(), *sending.news(), *receiving.news()]))

    interrupted = run_flowgraph(top, radios, finished, news, wound_up)
    for recorder in radios.recorders:
        recorder.close()
    return Outcome(
        sending.result() if sending.senders else None,
        receiving.result(feedback.rejected(), not interrupted) if receiving.listeners else None,
        feedback.rejected(),
        feedback.sockets.reason(),
        [recorder.failure for recorder in radios.recorders if recorder.failure],
        feedback.rule_failures(),
    )
