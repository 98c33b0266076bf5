# SPDX-License-Identifier: GPL-3.0-or-later
"""What a command prints."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..scaling import qam
from ..scaling.design import Design
from ..topology import TOPOLOGIES

#: Of the JSON that the commands print.
FORMAT_VERSION = 1
#: The exit status after Ctrl-C, as shells give it.
INTERRUPTED = 130

EXACT_BER_NOTE = "The exact BER holds for known gains, with the users' phases aligned at D1."
UNCODED_NOTE = (
    'These are errors without a code. Criterion "rate" lets the sums overlap for one to mend.'
)


class Report(NamedTuple):
    data: dict[str, Any]  #: for --json
    text: str
    status: int = 0


def version() -> str:
    from gnuradio import gr

    own = (Path(__file__).parent.parent / "VERSION").read_text()  # CMake writes it
    return f"zcnoma {own} (GNU Radio {gr.version()})"


def table(rows: Sequence[Sequence[Any]]) -> str:
    """Aligned columns; the first row holds the headings."""
    cells = [[_cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.3e}" if value else "0"
    return "-" if value is None else str(value)


def file_lines(files: dict[str, dict[str, Any]]) -> list[str]:
    """One paragraph on the received files, if there are any."""
    lines = []
    for stream, file in files.items():
        if file["complete"]:
            lines.append(f"{stream}: complete, {file['size']} bytes in {file['path']}")
        elif file["path"]:
            share = f"{file['received']} of {file['size']} bytes"
            lines.append(f"{stream}: INCOMPLETE, {share} in {file['path']}")
        else:
            lines.append(f"{stream}: INCOMPLETE, nothing arrived")
    return ["\n".join(lines)] if lines else []


def _as_json(alphabet: qam.Alphabet) -> Any:
    return alphabet.as_json() if isinstance(alphabet, qam.Table) else alphabet


def describe(design: Design) -> Report:
    first = design.first
    gains = {"h11": design.h11, "h21": design.h21, "h22": design.h22}
    gains = {
        name: h if name in TOPOLOGIES[design.topology].gains else None for name, h in gains.items()
    }
    data = {
        "topology": design.topology,
        **{name: None if h is None else [h.real, h.imag] for name, h in gains.items()},
        "qam1": _as_json(design.qam1),
        "qam2": _as_json(design.qam2),
        "criterion": design.criterion,
        "scenario": design.scenario,
        "w1": design.w1.tolist(),
        "w2": design.w2.tolist(),
        "power1": float(qam.mean_power(design.qam1, design.w1)),
        "power2": float(qam.mean_power(design.qam2, design.w2)),
        "peak_power1": float(qam.peak_power(design.qam1, design.w1)),
        "peak_power2": float(qam.peak_power(design.qam2, design.w2)),
        "first": first,
        "phase1": design.phase1,
        "phase2": design.phase2,
        "d1": design.d1,
        "d2": None if math.isinf(design.d2) else design.d2,
    }
    channel = ", ".join(
        f"{name} = {h if h.imag else h.real:.4g}" for name, h in gains.items() if h is not None
    )
    users = [("S1", design.qam1, design.w1, design.phase1)] if design.h11 is not None else []
    users.append(("S2", design.qam2, design.w2, design.phase2))
    rows: list[Sequence[str]] = [
        ("user", "levels", "w (I)", "w (Q)", "pre-rotation", "mean power", "peak power")
    ]
    for name, pam, w, phase in users:
        turn = f"{math.degrees(phase):.1f} deg"
        powers = f"{qam.mean_power(pam, w):.4g}", f"{qam.peak_power(pam, w):.4g}"
        rows.append(
            (
                name,
                str(pam) if isinstance(pam, qam.Table) else f"{pam[0]} x {pam[1]}",
                f"{w[0]:.4g}",
                f"{w[1]:.4g}",
                turn,
                *powers,
            )
        )
    at_d2 = "" if design.h22 is None else f", d2 = {design.d2:.4g}"
    kind = f"{design.scenario} cross link" if design.topology == "z" else design.topology
    text = (
        f"{design.criterion} design for {channel}: {kind}\n\n"
        f"{table(rows)}\n\n"
        f"half the minimum distance: d1 = {design.d1:.4g}{at_d2}"
    )
    return Report(data, text)
