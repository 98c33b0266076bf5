# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a node when nothing more will happen. Samples may stop too, so it reads the clock."""

import time
from collections.abc import Hashable

from .. import _native

#: A peer may be silent for so many seconds and frames, which lets its program restart.
_SECONDS, _FRAMES = 20, 1120
#: Seconds without progress after which a command that is ending waits no longer.
TO_WIND_UP = 4
#: The longest time between two looks that counts, so that a suspended program loses no patience.
_LONGEST_STEP = 0.5


def for_a_peer(sample_rate: float) -> float:
    """In seconds."""
    return max(_SECONDS, _FRAMES * _native.FRAME_LENGTH / sample_rate)


class Stall:
    """Measures for how long something has not changed."""

    def __init__(self) -> None:
        self._state: Hashable = self
        self._looked, self._seconds = time.monotonic(), 0.0

    def seconds(self, state: Hashable) -> float:
        before, self._looked = self._looked, time.monotonic()
        step = min(self._looked - before, _LONGEST_STEP)
        self._state, self._seconds = state, self._seconds + step if state == self._state else 0
        return self._seconds
