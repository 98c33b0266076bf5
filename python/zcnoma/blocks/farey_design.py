# SPDX-License-Identifier: GPL-3.0-or-later
"""The design block."""

import threading
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pmt

from .. import _native, arguments
from ..control.rule_thread import RuleThread, rule_status
from ..scaling.design import Design, design
from ..scaling.rule import Rule, RuleError
from ..topology import split_powers
from .native import native_designs
from .python_block import PythonBlock

_CSI, _DESIGN = pmt.intern("csi"), pmt.intern("design")
_GAINS = ("h11", "h21", "h22")
_OF_A_DESIGN = {name for name in (*Design.__annotations__, *vars(Design)) if name[0] != "_"}
#: A design, and for a rule one that repeats its last powers.
_Answer = tuple[Design, Rule | None]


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

    In a running flowgraph, a rule of your own is called in a thread. If it fails, the last good
    design stays. If it takes over 20 ms a call, nothing waits for it: its last powers stay while
    the gains and phases follow the channel. `status` tells of both.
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
        criterion: Any = "maxmin",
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
        #: ``_held`` repeats a rule's last good powers, so that only new gains call the rule.
        first, self._held = _answer(self._arguments, single=True)
        self._thread: RuleThread | None = None
        self._late: Future[_Answer] | None = None  # a call of the rule that is still running
        self._waiting: dict[str, Any] = {}  # what was set, and awaits the rule's answer
        self._missed = False  # whether anything has changed since that call began
        self._running = False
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
                self._design = _solve(**self._with_held(self._arguments))
            return self._design

    def __getattr__(self, name: str) -> Any:
        return getattr(self.design, name) if name in _OF_A_DESIGN else super().__getattr__(name)

    def __str__(self) -> str:
        return str(self.design)

    def status(self) -> dict[str, Any]:
        """``rule_error``, which says why a rule's last call failed, and ``rule_is_slow``."""
        return rule_status(self._thread)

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

    def set_criterion(self, criterion: Any) -> None:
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
            self._until, self._opening, self._running = None, [], True
            self._markers = [pmt.make_vector(1, pmt.PMT_NIL) for _ in range(2)]
            self._plan(self.design, [0])
            self._planned = None
        self.gateway._post(_CSI, self._markers[0])
        return True

    def stop(self) -> bool:
        with self._lock:
            self._planner.stop()
            self._until, self._running = None, False
        return True

    def _set(self, **changes: Any) -> None:
        with self._lock:
            changes = self._waiting | changes
            given = self._arguments | changes
            if not (self._running and callable(given["criterion"])):
                answer = _answer(given, single=True)
                self._thread, self._late, self._waiting = None, None, {}
                self._adopt(given, *answer)
                return
            # A bad value is refused at once, however long the rule may take.
            _answer(given | {"criterion": lambda *_: (0, 0)}, single=True)
            self._waiting = {}
            if found := self._ask(given, changes):
                self._adopt(given, *found)

    def _adopt(self, given: dict[str, Any], found: Design, held: Rule | None) -> None:
        self._arguments, self._design, self._held, self._planned = given, found, held, None
        # A channel that reports ahead owns the timing: the change joins its next report.
        if self._until is None:
            self._plan(found, [0])

    def _with_held(self, given: dict[str, Any]) -> dict[str, Any]:
        return given | {"criterion": self._held} if self._held else given

    def _ask(self, given: dict[str, Any], changes: dict[str, Any]) -> _Answer | None:
        """The rule's answer if it comes in time. Otherwise the changes wait for it."""
        rule = Rule.of(given["criterion"])
        if not (self._thread and self._thread.serves(rule)):
            self._thread, self._late = RuleThread(rule, self._log.warn), None
        if self._late:
            self._waiting, self._missed = self._waiting | changes, True
            return None
        call = self._thread.start(partial(_answer, given))
        if not call.done():
            self._late, self._waiting, self._missed = call, dict(changes), False
            call.add_done_callback(partial(self._on_late_answer, changes))
            return None
        if isinstance(error := call.exception(), RuleError):
            self._thread.fail(error)
        elif error is None:
            self._thread.error = ""
        return call.result()

    def _on_late_answer(self, changes: dict[str, Any], call: "Future[_Answer]") -> None:
        with self._lock:
            if call is not self._late or not (thread := self._thread):
                return  # The criterion has changed since.
            # A gain that the channel has reported since then no longer waits.
            taken = {name: value for name, value in changes.items() if name in self._waiting}
            newer = {
                name: value
                for name, value in self._waiting.items()
                if name not in changes or changes[name] is not value
            }
            self._late, self._waiting = None, {}
            try:
                given, held = self._arguments | taken, call.result()[1]
                self._adopt(given, _solve(**given | {"criterion": held}), held)
                thread.error = ""
            except (TypeError, ValueError) as error:
                thread.fail(error)
            given = self._arguments | newer
            if self._missed and callable(given["criterion"]):
                with suppress(TypeError, ValueError):  # `_ask` has logged it.
                    if found := self._ask(given, newer):
                        self._adopt(given, *found)

    def _designs(self, each: dict[str, Any], is_new: bool) -> Design:
        """For reported gains. While a rule is at work, its last powers serve them."""
        if self._late:
            self._missed |= is_new
        elif (
            self._held
            and (is_new or self.status()["rule_error"])
            and (found := self._ask(each, {}))
        ):
            self._held = found[1]
            return found[0]
        return _solve(**self._with_held(each))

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
                    self._ignore(error)

    def _ignore(self, error: Exception) -> None:
        if not isinstance(error, RuleError):  # The rule's thread logs those, and sparingly.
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
                self._ignore(error)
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
                is_new = len(starts) > 1 or not _same(newest, self._arguments)
                self._planned = None
                self._plan(self._designs(each, is_new), starts)
                self._waiting = {n: v for n, v in self._waiting.items() if n not in gains}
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


@dataclass(frozen=True)
class _Noting(Rule):
    last: list[float] = field(default_factory=list)  #: both powers for the last channel

    def powers(self, *given: Any, **keywords: Any) -> np.ndarray:
        found = super().powers(*given, **keywords)
        self.last[:] = found[:, -1]
        return found


def _answer(given: dict[str, Any], single: bool = False) -> _Answer:
    """The one place where a rule is called. ``single`` refuses arrays of channels."""
    held = None
    if callable(given["criterion"]):
        rule = Rule.of(given["criterion"])
        noting = _Noting(rule.function, rule.name)
        found = _solve(**given | {"criterion": noting})
        held = Rule(lambda *_: noting.last, rule.name)
    else:
        found = _solve(**given)
    if single and found.w1.ndim > 1:
        name = next(name for name in (*_GAINS, "p1", "p2") if np.ndim(given[name]))
        raise ValueError(f"{name} must be one number, not an array")
    return found, held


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
