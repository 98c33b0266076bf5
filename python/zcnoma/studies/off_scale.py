# SPDX-License-Identifier: GPL-3.0-or-later
"""Points that a plot cannot put in their place, and the notes that say so."""

from collections.abc import Sequence
from typing import Any

#: Rarer events are of no practical interest, and would squeeze the rest of a curve.
_LOWEST = 1e-12
#: Matplotlib's ticks on a logarithmic axis overflow near the smallest floating-point numbers.
_LOWEST_DRAWN = 1e-200
_NOTE = "note"


def bottom(values: Sequence[float], margin: float = 2) -> float:
    """Where a logarithmic axis of probabilities ends, a factor of ``margin`` under the least."""
    drawn = [value for value in values if value >= _LOWEST_DRAWN]
    if not drawn:
        return _LOWEST
    return max(min(drawn) / margin, _LOWEST if max(drawn) > _LOWEST else 0)


def mark_below(axes: Any, places: Sequence[float], colour: str, height: float) -> None:
    """Puts a hollow triangle on the lower edge for each point that lies under it."""
    if places:
        style = {"color": colour, "mfc": "none", "clip_on": False, "zorder": 3}
        axes.plot(places, [height] * len(places), "v", **style)


def note_below(axes: Any, values: Sequence[float], height: float) -> None:
    if count := sum(value < height for value in values):
        share = f"{count} of {len(values)} points"
        note(axes, f"{share} are 0 or below {height:.2g}, and are marked on the lower edge")


def note(axes: Any, text: str) -> None:
    """Writes in the upper right corner, under any earlier note."""
    style = {"ha": "right", "va": "top", "fontsize": "x-small", "gid": _NOTE, "in_layout": False}
    offset = -4, -4 - 10 * len(notes(axes))
    axes.annotate(text, (1, 1), offset, "axes fraction", "offset points", **style)


def notes(drawing: Any) -> list[str]:
    """Those of a figure, or of one panel."""
    return [text.get_text() for text in drawing.findobj(lambda part: part.get_gid() == _NOTE)]
