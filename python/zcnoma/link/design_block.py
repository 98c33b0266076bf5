# SPDX-License-Identifier: GPL-3.0-or-later
"""The design block of the packet link."""

from typing import Any

import numpy as np
import pmt

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..control.coordinator import Coordinator, Designing
from ..control.link_adaptation import subcarriers
from ..settings.link import checked_criterion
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
        weight: S1's rate over S2's, for transmitters whose order is "auto".
        p1, p2: for the criterion "manual", each user's share of its full power.
        topology: "uplink" if there is no D2 to wait for. The frames tell a "downlink" from a "z".
    """

    def __init__(
        self,
        clock: str = "shared",
        criterion: str = "auto",
        weight: float = 1,
        p1: float = 1,
        p2: float = 1,
        topology: str = "z",
    ) -> None:
        super().__init__("zcnoma_link_design")
        checked_criterion(criterion, clock)
        self._coordinator = Coordinator(
            Designing(
                clock=clock,
                criterion=criterion,
                topology=arguments.choice("topology", topology, TOPOLOGIES),
            )
        )
        self.set_powers(p1, p2)
        self.set_weight(weight)
        self._listen("reports", self._on_report)
        self._send, self._announce = self._outlet("commands"), self._outlet("status")

    def set_weight(self, weight: float) -> None:
        self._coordinator.situation.weight = Designing.declared()["weight"].parse(weight)

    def set_powers(self, p1: float, p2: float) -> None:
        one, two = (arguments.real(name, p, 1e-6, 1) for name, p in (("p1", p1), ("p2", p2)))
        self._coordinator.situation.powers = one, two

    def status(self) -> dict[str, Any]:
        """``locked``, the ``reason`` if it is not, and the count of ``bad_feedback``."""
        reason = self._coordinator.reason
        return {"locked": not reason, "reason": reason, "bad_feedback": self.rejected}

    def _on_report(self, message: Any) -> None:
        report, before = _native.Report(_native.pdu_bytes(message)), self._coordinator.reason
        if (waiting := self.nmsgs(pmt.intern("reports"))) > _MOST_WAITING:
            return
        for command in self._coordinator.handle(report, behind=waiting > 2):
            self._send(_native.make_pdu(bytes(command)))
        if self._coordinator.reason != before:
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
