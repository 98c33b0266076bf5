# SPDX-License-Identifier: GPL-3.0-or-later
"""The design block."""

import threading
from typing import Any

import numpy as np
import pmt

from .. import _native, arguments
from ..scaling.design import Design, design
from ..topology import split_powers
from .native import native_designs
from .python_block import PythonBlock

_CSI, _DESIGN = pmt.intern("csi"), pmt.intern("design")
_GAINS = ("h11", "h21", "h22")
_OF_A_DESIGN = {name for name in (*Design.__annotations__, *vars(Design)) if name[0] != "_"}


class farey_design(PythonBlock):
    """Keeps a design up to date. Takes the arguments of `design`, for one channel.

    Pass the block itself to the mappers and demappers as their ``design``, or connect its message
    output ``design`` to theirs. Either way they all change on the same symbol. The message input
    ``csi`` takes new gains, from `z_channel` or from anywhere else; a malformed message is logged
    and the last good design stays.

    The block also stands for its newest `Design`: it has those attributes, such as ``d1``, and
    `exact_ber` and `achievable_rates` take it.

    While the criterion is "manual", ``split`` stands for p1 = split and p2 = 1 - split, so that
    `set_split` changes both on one symbol.
    """

    def __init__(
        self,
        h11: Any,
        h21: Any = None,
        h22: Any = None,
        qam1: Any = 16,
        qam2: Any = 16,
        p1: float = 1.0,
        p2: float = 1.0,
        criterion: str = "maxmin",
        power: str = "average",
        noise_power: Any = None,
        topology: str = "z",
        split: float | None = None,
    ) -> None:
        super().__init__("zcnoma_farey_design")
        self._arguments = {"h11": h11, "h21": h21, "h22": h22, "qam1": qam1, "qam2": qam2}
        self._arguments |= {"p1": p1, "p2": p2, "criterion": criterion, "power": power}
        self._arguments |= {"noise_power": noise_power, "topology": topology, "split": split}
        if split is not None and criterion != "manual":
            self._log.warn(
                f'split has no effect until the criterion is "manual", not "{criterion}"'
            )
        first = self._single_design(self._arguments)
        self._design: Design | None = first  # None until someone asks for it
        self._planner = _native.Planner(native_designs(first))
        self._lock = threading.RLock()
        self._planned: dict[str, Any] | None = None  # the arguments of the last planned design
        self._until: int | None = None  # how far a channel has reported ahead
        self._opening: list[Any] | None = None  # reports held back while the flowgraph starts
        self._markers: list[Any] = []
        self.message_port_register_in(_CSI)
        self.message_port_register_out(_DESIGN)
        self.set_msg_handler(_CSI, self._on_csi)

    @property
    def design(self) -> Design:
        """The newest design."""
        with self._lock:
            if self._design is None:
                self._design = self._single_design(self._arguments)
            return self._design

    def __getattr__(self, name: str) -> Any:
        return getattr(self.design, name) if name in _OF_A_DESIGN else super().__getattr__(name)

    def __str__(self) -> str:
        return str(self.design)

    def set_h11(self, h11: Any) -> None:
        self._set(h11=h11)

    def set_h21(self, h21: Any) -> None:
        self._set(h21=h21)

    def set_h22(self, h22: Any) -> None:
        self._set(h22=h22)

    def set_p1(self, p1: float) -> None:
        self._set(p1=p1)

    def set_p2(self, p2: float) -> None:
        self._set(p2=p2)

    def set_split(self, split: float | None) -> None:
        self._set(split=split)

    def set_criterion(self, criterion: str) -> None:
        self._set(criterion=criterion)

    def set_power(self, power: str) -> None:
        self._set(power=power)

    def set_noise_power(self, noise_power: Any) -> None:
        self._set(noise_power=noise_power)

    def start(self) -> bool:
        # Whether a channel reports ahead is only known once every block has started, so the
        # mappers wait until then. No message is handled earlier, so a marker posted by a handler
        # queues behind the channel's first report.
        with self._lock:
            self._planner.start(self.gateway)
            self._until, self._opening = None, []
            self._markers = [pmt.make_vector(1, pmt.PMT_NIL) for _ in range(2)]
            self._plan(self.design, [0])
            self._planned = None
        self.gateway._post(_CSI, self._markers[0])
        return True

    def stop(self) -> bool:
        with self._lock:
            self._planner.stop()
            self._until = None
        return True

    def _set(self, **changes: Any) -> None:
        with self._lock:
            self._design = self._single_design(self._arguments | changes)
            self._arguments = self._arguments | changes
            # A channel that reports ahead owns the timing: the change joins its next report.
            if self._until is None:
                self._plan(self._design, [0])

    def _single_design(self, given: dict[str, Any]) -> Design:
        result = _solve(**given)
        if result.w1.ndim > 1:
            name = next(name for name in (*_GAINS, "p1", "p2") if np.ndim(given[name]))
            raise ValueError(f"{name} must be one number, not an array")
        return result

    def _plan(self, designs: Design, starts: list[int]) -> None:
        self.message_port_pub(_DESIGN, self._planner.plan(native_designs(designs, starts)))

    def _on_csi(self, message: Any) -> None:
        with self._lock:
            if self._opening is not None and pmt.eq(message, self._markers[0]):
                self.gateway._post(_CSI, self._markers[1])
            elif self._opening is not None and pmt.eq(message, self._markers[1]):
                self._open(self._opening)
            else:
                try:
                    self._receive(_native.Csi(message))
                except (TypeError, ValueError) as error:
                    self._log.warn(f"csi message ignored: {error}")

    def _receive(self, report: Any) -> None:
        if self._opening is None or report.until is None:
            self._apply(report)
        elif self._opening and report.starts[0] != self._opening[-1].until:
            self._opening = [report]  # the earlier ones are left over from the last run
        else:
            self._opening.append(report)

    def _open(self, reports: list[Any]) -> None:
        self._opening = None
        for report in reports:
            try:
                self._apply(report)
            except ValueError as error:
                self._log.warn(f"csi message ignored: {error}")
        if self._until is None:
            self._planner.release(None)

    def _apply(self, report: Any) -> None:
        starts = report.starts or [0]
        # A link that the design leaves out stays out.
        gains = {
            name: values
            for name, values in zip(_GAINS, report.gains, strict=True)
            if values and self._arguments[name] is not None
        }
        newest = self._arguments | {name: values[-1] for name, values in gains.items()}
        ahead = report.until is not None and self._until is not None
        try:
            if not (ahead and len(starts) == 1 and _same(newest, self._planned)):
                # One design for each start, even if the report holds no gain that counts.
                name = "h11" if newest["h21"] is None else "h21"
                repeated = np.full(len(starts), arguments.gain(name, newest[name]))
                each: dict[str, Any] = self._arguments | {name: repeated} | gains
                self._plan(_solve(**each), starts)
                self._arguments, self._planned, self._design = newest, newest, None
            ahead = report.until is not None
        finally:
            # Even gains that no design fits must not leave the mappers waiting.
            if ahead:
                self._until = max(report.until, self._until or 0)
                self._planner.release(self._until)


def current_design(given: Design | farey_design) -> Design:
    """The design that an argument named ``design`` stands for now."""
    if isinstance(given, farey_design):
        return given.design
    if not isinstance(given, Design):
        raise TypeError(f"design must come from design() or farey_design(), not {given!r:.60}")
    return given


def _solve(split: Any, **given: Any) -> Design:
    if split is not None:
        p1, p2 = split_powers("split", split)
        if given["criterion"] == "manual":
            if np.any(np.not_equal([given["p1"], given["p2"]], 1)):
                raise ValueError("split sets both powers, so it does not go with p1 or p2")
            given |= {"p1": p1, "p2": p2}
    return design(**given)


def _same(these: dict[str, Any], those: dict[str, Any] | None) -> bool:
    return those is not None and all(
        value is those[name] or np.array_equal(value, those[name]) for name, value in these.items()
    )
