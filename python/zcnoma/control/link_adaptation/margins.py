# SPDX-License-Identifier: GPL-3.0-or-later
"""Corrects the adaptive link from the block errors that it sees."""

#: The rate model's thresholds lose a tenth of the blocks. This many dB more lose under 1 %.
_AT_FIRST = 0.5
#: In dB: up after a failure, down after a success, and the bounds. The steps' ratio is the share of
#: frames that fail in the long run.
_UP, _DOWN, _LEAST, _MOST = 0.3, 0.002, -1.0, 10.0


class Margin:
    """By how many dB one stream is taken to be weaker than it measures."""

    def __init__(self) -> None:
        self.db = _AT_FIRST

    def succeeded(self) -> None:
        # A large margin is shed faster, so that a spell of interference is soon forgotten.
        self.db = max(self.db - _DOWN * max(1, self.db) ** 2, _LEAST)

    def failed(self) -> None:
        self.db = min(self.db + _UP, _MOST)
