# SPDX-License-Identifier: GPL-3.0-or-later
"""The design block of the packet link."""

import threading
from typing import Any

import numpy as np
import pmt

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..control.coordinator import Coordinator, Designing
from ..control.link_adaptation import subcarriers
from ..control.rule_thread import rule_status
from ..scaling.design import checked_criterion
from ..settings import link
from ..topology import TOPOLOGIES

#: Reports that have waited behind this many others are stale, and skipped.
_MOST_WAITING = 64


class link_design(PythonBlock):
    """Closes the loop: ``reports`` from both receivers in, ``commands`` for both transmitters out.

    It starts from no knowledge: orders, gains and noise all come from the reports.

    Args:
        clock: "shared" if the transmitters have one reference; "free" steers S1 onto S2.
        criterion: as for `design`. "auto" is "rate" if both users have the LDPC code; without it,
            "maxmin" with a shared clock and "anyphase" with free ones. "rate" falls back likewise.
            A rule of your own gets each subcarrier's gains, and returns shares of full power; with
            HARQ each user sends their mean. It runs in a thread, and while it is slow or fails,
            the last good powers stay.
        weight: S1's rate over S2's, for transmitters whose order is "auto".
        p1, p2: for the criterion "manual", each user's share of its full power.
        topology: "uplink" if there is no D2 to wait for. The frames tell a "downlink" from a "z".
    """

    def __init__(
        self,
        clock: str = "shared",
        criterion: Any = "auto",
        weight: float = 1,
        p1: float = 1,
        p2: float = 1,
        topology: str = "z",
    ) -> None:
        super().__init__("zcnoma_link_design")
        self._clock, self._lock = clock, threading.Lock()
        self._coordinator = Coordinator(
            Designing(
                clock=clock,
                criterion=self._checked(criterion),
                topology=arguments.choice("topology", topology, TOPOLOGIES),
            ),
            warn=self._log.warn,
        )
        self.set_powers(p1, p2)
        self.set_weight(weight)
        self._announced = self._news()
        self._listen("reports", self._on_report)
        self._send, self._announce = self._outlet("commands"), self._outlet("status")

    def set_criterion(self, criterion: Any) -> None:
        """Both transmitters change on one frame, once the new criterion has given a design."""
        checked = self._checked(criterion)
        with self._lock:
            self._coordinator.set_criterion(checked)

    def _checked(self, criterion: Any) -> Any:
        link.checked_criterion(criterion, self._clock)
        return checked_criterion("criterion", criterion, ("auto",))

    def set_weight(self, weight: float) -> None:
        self._coordinator.situation.weight = Designing.declared()["weight"].parse(weight)

    def set_powers(self, p1: float, p2: float) -> None:
        one, two = (arguments.real(name, p, 1e-6, 1) for name, p in (("p1", p1), ("p2", p2)))
        self._coordinator.situation.powers = one, two

    def status(self) -> dict[str, Any]:
        """``locked``, the ``reason`` if it is not, and the count of ``bad_feedback``.

        ``rule_error`` says why a rule's last call failed, if it did, and ``rule_is_slow`` whether
        its powers lag the channel.
        """
        reason = self._coordinator.reason
        own = {"locked": not reason, "reason": reason, "bad_feedback": self.rejected}
        return own | rule_status(self._coordinator.rule_thread)

    def _news(self) -> tuple[str, bool, bool]:
        """What is worth a status message. An error's text changes with every report's gains."""
        status = self.status()
        return status["reason"], bool(status["rule_error"]), status["rule_is_slow"]

    def _on_report(self, message: Any) -> None:
        report = _native.Report(_native.pdu_bytes(message))
        if (waiting := self.nmsgs(pmt.intern("reports"))) > _MOST_WAITING:
            return
        with self._lock:
            commands = self._coordinator.handle(report, behind=waiting > 2)
        for command in commands:
            self._send(_native.make_pdu(bytes(command)))
        if (news := self._news()) != self._announced:
            self._announced = news
            self._announce(pmt.to_pmt(self.status()))


def open_loop_command(
    user: int,
    orders: tuple[int, int],
    powers: tuple[float, float] | None = None,
    downlink: bool = False,
) -> Any:
    """For a transmitter without feedback: these powers, or the anyphase design for equal gains."""
    ones = np.ones(len(_native.DATA_CARRIERS))
    given = subcarriers.problem(orders, ones, ones, ones)
    shares = np.array(subcarriers.Layout.best(given, "anyphase").shares(given))
    if powers:
        shares = np.outer(np.sqrt(powers), ones)
    elif downlink:  # the far user gets the larger share
        shares = np.sort(shares, axis=0) / np.linalg.norm(shares, axis=0)
    command = _native.Command()
    command.user, command.send = user, True
    command.now.scale = shares[user - 1]
    return _native.make_pdu(bytes(command))
