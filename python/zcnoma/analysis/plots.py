# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, drawn without a display."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..scaling import qam
from ..scaling.design import Design
from ..streams import refuse_existing

DPI = 110


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        kind = path.name.lower() if path.name.lower() in ("png", "pdf", "svg") else "png"
        raise ValueError(f"plot: {path} must end in .png, .pdf or .svg; write --plot design.{kind}")
    refuse_existing(path)
    figure.savefig(path, dpi=DPI)


def draw_sum(axes: Any, design: Design) -> None:
    """The noise-free samples at D1, with one colour for each symbol of S2."""
    from_s1, from_s2 = (design.h11 or 0) * design.points(1), design.h21 * design.points(2)
    if design.topology == "downlink":  # whose one gain turns both users alike
        from_s1, from_s2 = (np.exp(-1j * np.angle(design.h11)) * x for x in (from_s1, from_s2))
    _scatter(axes, from_s2[:, None] + from_s1)


def _scatter(axes: Any, points: np.ndarray) -> None:
    colour = np.broadcast_to(np.arange(len(points))[:, None] % 20, points.shape)
    size = float(np.clip(3000 / points.size, 0.2, 30))
    axes.scatter(points.real, points.imag, size, colour, cmap="tab20", vmin=0, vmax=20, lw=0)
    axes.set(xlabel="in-phase", ylabel="quadrature")
    axes.set_aspect("equal", "datalim")


def constellations(design: Design) -> Figure:
    """What D1 and D2 receive."""
    figure = Figure((9, 4.6), constrained_layout=True)
    panels = figure.subplots(1, 1 if design.h22 is None else 2, squeeze=False)[0]
    draw_sum(panels[0], design)
    panels[0].set_title(f"D1, coloured by S2's symbol: d1 = {design.d1:.4g}")
    if design.h22 is not None:
        gain = design.h22 * np.exp(1j * design.phase2)
        sent = qam.points(design.qam2, design.w2)[:, None]
        if design.topology == "downlink":
            sent = sent + qam.points(design.qam1, design.w1)
        _scatter(panels[1], gain * sent)
        panels[1].set_title(f"D2: d2 = {design.d2:.4g}")
    return figure


def sums(designs: list[Design]) -> Figure:
    """The sum at D1 for several designs, side by side."""
    figure = Figure((3.4 * len(designs), 3.7), constrained_layout=True)
    for axes, d in zip(figure.subplots(1, len(designs)), designs, strict=True):
        draw_sum(axes, d)
        gains = f"h = ({d.h11:g}, {d.h21:g}, {d.h22:g}), {d.criterion}"
        axes.set_title(f"{gains}\nw = ({d.w1[0]:.4f}, {d.w2[0]:.4f})")
    return figure
