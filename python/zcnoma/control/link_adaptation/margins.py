# SPDX-License-Identifier: GPL-3.0-or-later
"""Outer-loop link adaptation: corrects the choice of MCS from the BLER that it gives."""

#: The rate model's thresholds lose a tenth of the blocks. This many dB more lose under 1 %.
_AT_FIRST = 0.5
_LEAST, _MOST = -1.0, 10.0  # dB
#: The share of frames that may fail on a steady channel, and the dB by which a failure then counts.
_STEADY_BLER, _STEP = 1 / 150, 0.3
#: Where this share is planned to fail, each failure is half as telling.
_HALF_AS_TELLING = 0.02


class Margin:
    """By how many dB one stream is taken to be weaker than it is predicted to be."""

    def __init__(self) -> None:
        self.db = _AT_FIRST

    def learn(self, failed: bool, planned: float = 0) -> None:
        """The margin settles where frames fail as often as was ``planned``."""
        step = _STEP / (1 + planned / _HALF_AS_TELLING)
        target = max(planned, _STEADY_BLER)
        if failed:
            self.db = min(self.db + step * (1 - target), _MOST)
        else:  # A large margin is shed faster, so that a spell of interference is soon forgotten.
            shed = target + _STEADY_BLER * (max(1, self.db) ** 2 - 1)
            self.db = max(self.db - step * shed, _LEAST)
