# SPDX-License-Identifier: GPL-3.0-or-later
"""Calls a user's rule beside a running flowgraph, which then need not wait for it."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

from ..scaling.rule import Rule

#: A rule is slow once its calls have overrun the first of these times by the second, in seconds.
#: Quick calls earn that allowance back, so a busy machine's hiccup does not make a rule slow.
_QUICK, _ALLOWANCE = 0.02, 0.5
#: Seconds between two lines of one kind in the log.
_LOG_EVERY = 10
#: Python runs one thread at a time, and by default lets each keep the interpreter for 5 ms. A
#: block's handler waits for its turn many times, so the turns are this short while a rule runs.
_TURN = 1e-4

_T = TypeVar("_T")
_turns_lock = threading.Lock()
_usual_turns: list[float] = []  # one entry for each rule that is running


@contextmanager
def _short_turns() -> Iterator[None]:
    with _turns_lock:
        _usual_turns.append(sys.getswitchinterval())
        sys.setswitchinterval(_TURN)
    try:
        yield
    finally:
        with _turns_lock:
            sys.setswitchinterval(_usual_turns.pop())


class RuleThread:
    """The calls of one rule, and how they have gone. Start one only when the last has ended."""

    def __init__(self, rule: Rule, warn: Callable[[str], None]) -> None:
        self._rule, self._warn = rule, warn
        self._allowance, self._was_slow = _ALLOWANCE, False
        self._started = math.inf  # of the call that is running
        self._logged: dict[str, float] = {}
        self.error = ""  #: of the last call
        self.first_error = ""

    def serves(self, rule: Rule) -> bool:
        """Whether it has the same code. GRC makes a lambda anew whenever a slider moves."""
        return _code(rule) is _code(self._rule)

    @property
    def is_slow(self) -> bool:
        return self._was_slow or time.monotonic() - self._started > _QUICK + self._allowance

    def start(self, work: Callable[[], _T], longest_wait: float = math.inf) -> "Future[_T]":
        """Waits for the answer too, unless the rule is slow."""
        answer: Future[_T] = Future()
        patience = 0 if self._was_slow else min(_QUICK + self._allowance, longest_wait)
        # As a daemon, a rule that never returns does not keep the program from ending.
        threading.Thread(target=self._run, args=(work, answer), daemon=True).start()
        wait([answer], patience)
        return answer

    def fail(self, error: BaseException) -> None:
        self.error, self.first_error = str(error), self.first_error or str(error)
        self._log("error", f"{error}; the last good design stays")

    def _run(self, work: Callable[[], _T], answer: "Future[_T]") -> None:
        self._started = time.monotonic()
        try:
            with _short_turns():
                found = work()
        except BaseException as error:  # Whatever it is, the block must learn that the call ended.
            self._end()
            answer.set_exception(error)
        else:
            self._end()
            answer.set_result(found)

    def _end(self) -> None:
        took, self._started = time.monotonic() - self._started, math.inf
        left = self._allowance + _QUICK - took
        self._allowance, self._was_slow = min(max(left, 0), _ALLOWANCE), left < 0
        if self._was_slow:
            self._log(
                "slow",
                f"the rule {self._rule} took {took:.2g} s; the last powers stay while it works",
            )

    def _log(self, kind: str, text: str) -> None:
        if (now := time.monotonic()) > self._logged.get(kind, -math.inf) + _LOG_EVERY:
            self._logged[kind] = now
            self._warn(text)


def rule_status(thread: RuleThread | None) -> dict[str, Any]:
    """A block's status keys on its rule."""
    error, is_slow = (thread.error, thread.is_slow) if thread else ("", False)
    return {"rule_error": error, "rule_is_slow": is_slow}


def _code(rule: Rule) -> Any:
    inner = getattr(rule.function, "func", rule.function)  # of a functools.partial
    return getattr(inner, "__code__", inner)
