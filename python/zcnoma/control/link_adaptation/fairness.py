# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps the users' rates level in the long run, so that each moment can go to the one it suits."""

#: The frames in which a lead is to be made up: at first, to find the balance, and later.
_AT_FIRST, _CATCH_UP = 20, 100
#: A lead is seen a round trip late, so making it up takes at least this many.
_ROUND_TRIPS = 4
#: Each frame, a user who has too little to send makes this share of a lead meaningless.
_WAIVED = 0.02
#: In bits a symbol. A user whose link is down for long must not starve the other afterwards.
_MOST_LEAD = 2.5


class Fairness:
    def __init__(self) -> None:
        self.lead = 0.0  #: bits a symbol, by which S1's weighted rate should count as higher
        self.round_trip = 5.0
        self._served: dict[str, float] = {}  # by stream, in bits a symbol times frames
        self._frames = 0.0

    def serve(self, stream: str, rate: float) -> None:
        """``rate`` is one frame's worth of data, in bits for each of its symbols."""
        self._served[stream] = self._served.get(stream, 0) + rate

    def settle(self, frames: float, weight: float, of_s2: list[str]) -> None:
        """Turns what was served in the last frames into a change of the lead."""
        one = self._served.pop("s1_d1", 0)
        two = min(self._served.get(stream, 0) for stream in of_s2)
        # What one of S2's receivers has more than the other counts once that one has it too.
        self._served = {stream: self._served.get(stream, 0) - two for stream in of_s2}
        self._frames += frames
        span = max(min(_AT_FIRST + self._frames / 2, _CATCH_UP), _ROUND_TRIPS * self.round_trip)
        self.lead = min(max(self.lead + (one / weight - two) / span, -_MOST_LEAD), _MOST_LEAD)

    def waive(self, frames: float) -> None:
        """In place of `settle`, unless both users have more to send than they can."""
        self.lead *= 1 - _WAIVED * frames
        self._served = {}
