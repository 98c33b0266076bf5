# SPDX-License-Identifier: GPL-3.0-or-later
"""Offset tuning by the host, for radios that cannot shift a signal digitally."""

from .device import HALF_BAND, Span, within

#: A radio's filters are flat up to this share of its sample rate, either side.
_FLAT = 0.4
#: The least oversampling that puts the LO a whole link rate aside, and the most that is tried.
_USUAL_FACTOR, _MOST_FACTOR = 4, 128


def oversampling(
    rate: float, offset: float | None, rates: list[Span], fastest: float
) -> tuple[int, float] | None:
    """The factor and the LO's offset in Hz, or None if the radio has no sample rate for them."""
    usable = [k for k in range(1, _MOST_FACTOR + 1) if within(k * rate, rates)]

    def room(factor: int) -> float:
        return (factor * _FLAT - HALF_BAND) * rate

    if offset is not None:
        return next(((k, offset) for k in usable if abs(offset) <= room(k) + 1), None)
    # At a factor of 2 the LO would lie on the filter's edge, where it cannot be removed.
    for factor in *range(_USUAL_FACTOR, _MOST_FACTOR + 1), _USUAL_FACTOR - 1:
        if factor in usable and factor * rate <= fastest:
            return factor, min(rate, room(factor))
    return (usable[0], 0.0) if usable else None
