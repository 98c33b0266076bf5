# SPDX-License-Identifier: GPL-3.0-or-later
"""Figures of rate regions, and of rate and outage in fading."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import off_scale
from ..channels.fading import described
from ..constellations import title
from ..criteria import legend, stored_names
from ..results import Result
from .schemes import LABELS

_STYLES: dict[str, dict[str, Any]] = {
    "gaussian": {"color": "black", "linestyle": ":"},
    "noma_time_shared": {"color": "C0", "linestyle": "--", "linewidth": 1},
    "noma": {"color": "C0", "linewidth": 2},
    "no_cancellation": {"color": "C2"},
    "tdma_mean_power": {"color": "C1", "linestyle": "--"},
    "tdma": {"color": "C1"},
    "split": {"color": "C4", "marker": "D"},
}
_MEASURED = {"color": "C3", "marker": "o", "label": "measured through the packet link"}
_MOST_COLUMNS = 3


def _title(parameters: dict[str, Any]) -> str:
    if parameters["gains"]:
        gains = (complex(*h) if h[1] else h[0] for h in parameters["gains"] if h)
        channel = "gains " + ", ".join(f"{h:g}" for h in gains)
    else:
        channel = described(parameters)
    parts = [
        {"z": "Z-channel"}.get(parameters["topology"], parameters["topology"].capitalize()),
        channel,
        title(parameters) if parameters["qam1"] or parameters["qam2"] else "orders up to 256-QAM",
    ]
    if (parameters["p1"], parameters["p2"]) != (1, 1):
        parts.append(f"powers {parameters['p1']:g}, {parameters['p2']:g}")
    return "; ".join(parts)


def _style(name: str, parameters: dict[str, Any]) -> dict[str, Any]:
    if name in (own := stored_names(parameters)):
        index = own.index(name)
        return {
            "color": f"C{5 + index % 5}",
            "marker": "s^vP*X"[index % 6],
            "label": legend(name, parameters),
        }
    if name not in LABELS:
        return _MEASURED
    split = f" {parameters['split']:g}" if name == "split" else ""
    return _STYLES[name] | {"label": LABELS[name] + split}


def _legend_below(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    once = dict(zip(labels, handles, strict=True))
    height = 0.22 * (math.ceil(len(once) / 2) + 1) / figure.get_figheight()  # inches for each row
    figure.legend(once.values(), once, loc="lower center", ncol=2, frameon=False, fontsize=9)
    figure.tight_layout(rect=(0, height, 1, 1))


def regions(result: Result) -> Figure:
    """A panel for each SNR."""
    parameters, levels = result["parameters"], result["parameters"]["snr_db"]
    columns = min(len(levels), _MOST_COLUMNS)
    rows = math.ceil(len(levels) / columns)
    figure = Figure((2 + 4.4 * columns, 1.6 + 4.2 * rows))
    for index, level in enumerate(levels):
        axes = figure.add_subplot(rows, columns, index + 1)
        for point in result["points"]:
            if point["snr_db"] == level:
                style = _style(point["scheme"], parameters)
                if not np.ptp(point["boundary"], axis=0).any():  # A line would have no length.
                    style = {"marker": "o"} | style
                if "marker" in style:
                    style = style | {"linestyle": "", "clip_on": False, "zorder": 3}
                axes.plot(*np.transpose(point["boundary"]), **style)
        axes.set(xlabel="S1's rate (bits a symbol)", ylabel="S2's rate (bits a symbol)")
        axes.set(title=f"SNR {level:g} dB", xlim=(0, None), ylim=(0, None))
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.5)
        axes.grid(alpha=0.3)
    figure.suptitle(_title(parameters))
    _legend_below(figure)
    return figure


def fading(result: Result) -> Figure:
    parameters, figure = result["parameters"], Figure((10.8, 5.6))
    rate_axes, outage_axes = figure.subplots(1, 2)
    outages = [p["outage"] for p in result["points"]]
    lowest = off_scale.bottom(outages)
    for axes, key in (rate_axes, "rate"), (outage_axes, "outage"):
        for name in parameters["schemes"]:
            own = [p for p in result["points"] if p["scheme"] == name]
            points = [p for p in own if key == "rate" or p[key] > 0]
            snr, value, low, high = (
                np.array([p[k] for p in points])
                for k in ("snr_db", key, f"{key}_low", f"{key}_high")
            )
            style = {"marker": "o", "markersize": 3, "capsize": 2} | _style(name, parameters)
            axes.errorbar(snr, value, np.array([value - low, high - value]), **style)
            if key == "outage":
                below = [p["snr_db"] for p in own if p[key] < lowest]
                off_scale.mark_below(axes, below, str(style["color"]), lowest)
        axes.set_xlabel("SNR (dB)")
        axes.grid(alpha=0.3)
    rate_axes.set(ylabel="ergodic rate of each user (bits a symbol)", ylim=(0, None))
    off_scale.note_below(outage_axes, outages, lowest)
    outage_axes.set_ylim(lowest, 1.5)
    outage_axes.set(ylabel=f"outage: P(common rate < {parameters['target']:g})", yscale="log")
    figure.suptitle(_title(parameters))
    _legend_below(figure)
    return figure
