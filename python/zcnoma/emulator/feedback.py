# SPDX-License-Identifier: GPL-3.0-or-later
"""A slow network that loses messages."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import arguments
from ..blocks.python_block import PythonBlock


class DelayLine:
    """Times are in samples."""

    def __init__(self, delay: float, loss: float, seed: Any) -> None:
        self.delay, self.loss = delay, loss
        self._random = np.random.default_rng(seed)
        self._waiting = deque[tuple[float, Any]](maxlen=1 << 16)

    def send(self, message: Any, now: float) -> None:
        if self._random.random() >= self.loss:
            self._waiting.append((now + self.delay, message))

    def arrived(self, now: float) -> Iterator[tuple[float, Any]]:
        """Each message that has come by now, after its time of arrival."""
        while self._waiting and self._waiting[0][0] <= now:
            yield self._waiting.popleft()


class feedback_delay(PythonBlock):
    """Delays messages from ``in`` to ``out`` and loses some, like a slow network.

    The stream input is only the clock, so the delay is in signal time at any speed of emulation.

    Args:
        delay: in samples.
        loss: the chance that a message is lost.
    """

    def __init__(self, delay: float = 0, loss: float = 0, seed: int = 0) -> None:
        super().__init__("zcnoma_feedback_delay", in_sig=[np.complex64])
        self._line = DelayLine(0, 0, arguments.integer("seed", seed, 0, 2**64 - 1))
        self.set_delay(delay)
        self.set_loss(loss)
        self._now = 0
        self._listen("in", lambda message: self._line.send(message, self._now))
        self._deliver = self._outlet("out")

    def set_delay(self, delay: float) -> None:
        self._line.delay = arguments.real("delay", delay, 0, 1e7)

    def set_loss(self, loss: float) -> None:
        self._line.loss = arguments.real("loss", loss, 0, 1)

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        self._now += len(inputs[0])
        for _, message in self._line.arrived(self._now):
            self._deliver(message)
        self.consume_each(len(inputs[0]))
        return 0
