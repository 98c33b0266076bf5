# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmarks of the packet link share."""

from typing import Any

from gnuradio import zcnoma
from gnuradio.zcnoma import _native

FRAME = _native.FRAME_LENGTH / 1e6  # seconds
SYMBOL_RATE = 8800 / FRAME
STREAMS = ("s1_d1", "s2_d1", "s2_d2")
#: Free clocks, with a tenth of the feedback lost.
FREE = {"clock": "free", "feedback_loss": 0.1}


def gains(h: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(("h11", "h21", "h22"), h, strict=True))


def points(schemes: list[str] | None = None, **settings: Any) -> list[dict[str, Any]]:
    """A sweep's points, with the rates in bits for each data symbol."""
    found = zcnoma.link_sweep(schemes, **settings)["points"]
    rates = "throughput", "throughput_low", "throughput_high", "bound"
    return [p | {key: p[key] / SYMBOL_RATE for key in rates} for p in found]


def row(*cells: Any) -> None:
    print(
        f"| {' | '.join(f'{c:.2f}' if isinstance(c, float) else str(c) for c in cells)} |",
        flush=True,
    )


def heading(*cells: Any) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")
