# SPDX-License-Identifier: GPL-3.0-or-later
"""Weighs ways of sharing that are slow to change between: turns, or a sum in either order."""

from .mcs_selection import Choice
from .situation import Situation

#: The gain in rate that is worth a change.
_WORTHWHILE = 0.015
#: In fading, each review moves a way's merit by this share towards its score.
_FOLLOWING = 0.1
_ANY_SUM = 0


def is_worthwhile(new: float, old: float) -> bool:
    return new > old + _WORTHWHILE * abs(old)


class Merits:
    """Each way's score, averaged over the fades, so that no single fade brings a change."""

    def __init__(self) -> None:
        self._means: dict[int | None, float] = {}

    def best(
        self, options: list[Choice], now: int | None, situation: Situation, by_order: bool = True
    ) -> Choice:
        """``now`` is the order in use, or None for turns. Unless ``by_order``, sums are one way."""

        def way(first: int | None) -> int | None:
            return first if by_order or first is None else _ANY_SUM

        share = 1 if situation.is_steady else _FOLLOWING
        for each in options:
            mean = self._means.get(way(each.first), each.score)
            self._means[way(each.first)] = mean + share * (each.score - mean)
        best = max(options, key=lambda each: self._means[way(each.first)])
        for own in options:
            if way(own.first) == way(now):
                better = is_worthwhile(self._means[way(best.first)], self._means[way(now)])
                return best if better else own
        return best
