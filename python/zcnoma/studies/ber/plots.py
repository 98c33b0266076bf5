# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of BER studies."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...streams import SENDER
from .. import off_scale
from ..channels.fading import described
from ..constellations import has_tables, title
from ..criteria import legend, stored_names
from .schemes import SCHEMES, label

_SHAPES = "osD^vxp*hP"
_MARKERS = {"maxmin": "s", "ber": "o", "rate": "^"}


def _title(parameters: dict[str, Any]) -> str:
    if parameters["gains"]:
        channel = "h = " + ", ".join(
            f"{complex(*h) if h[1] else h[0]:g}" for h in parameters["gains"]
        )
    else:
        channel = described(parameters)
    if "csi_error_db" in parameters:
        channel += f",\nCSI error {parameters['csi_error_db']:g} dB"
    topology = f" {parameters['topology']}" if "topology" in parameters else ""
    return f"{title(parameters)}{topology}, {channel}"


def _style(parameters: dict[str, Any], name: str) -> dict[str, Any]:
    """A baseline has the same colour in every plot. Criteria and rules take those that are left."""
    if name in SCHEMES:
        index, shown = list(SCHEMES).index(name), label(parameters, name)
        text = SCHEMES[name].label if shown == name else shown
        if shown == "farey" and has_tables(parameters):
            text = legend("maxmin", parameters)
        return {"color": f"C{index}", "marker": _SHAPES[index], "label": text}
    used = [index for index, each in enumerate(SCHEMES) if each in parameters["schemes"]]
    free = [index for index in range(len(_SHAPES)) if index not in used]
    rounds, place = divmod(stored_names(parameters).index(name), len(free))
    style = {
        "color": f"C{free[place]}",
        "marker": _SHAPES[free[place]],
        "label": legend(name, parameters),
    }
    return style | {"linestyle": ("-", "--", ":")[rounds % 3]}


def _draw_ber(axes: Any, result: dict[str, Any]) -> None:
    parameters = result["parameters"]
    rates = [p["ber"] for p in result["points"]]
    lowest = off_scale.bottom(rates)
    for name in parameters["schemes"]:
        own = [p for p in result["points"] if p["scheme"] == name]
        points = [p for p in own if p["ber"] > 0]
        snr, ber, low, high = (
            np.array([p[key] for p in points]) for key in ("snr_db", "ber", "ber_low", "ber_high")
        )
        style, bars = _style(parameters, name), np.array([ber - low, high - ber])
        axes.errorbar(snr, ber, bars, markersize=4, **style)
        below = [p["snr_db"] for p in own if p["ber"] < lowest]
        off_scale.mark_below(axes, below, style["color"], lowest)
    axes.set_ylim(lowest, 1)
    axes.set(xlabel="SNR (dB)", ylabel="mean BER of the streams", yscale="log")
    axes.set_title(_title(parameters))
    off_scale.note_below(axes, rates, lowest)
    axes.grid(which="major", alpha=0.4)


def ber_curves(result: dict[str, Any]) -> Figure:
    figure = Figure((6.4, 4.8), constrained_layout=True)
    _draw_ber(figure.subplots(), result)
    figure.axes[0].legend(loc="lower left")
    return figure


def ber_overview(results: list[dict[str, Any]]) -> Figure:
    """Six studies, in two rows."""
    figure = Figure((14, 8), constrained_layout=True)
    for axes, result in zip(figure.subplots(2, 3).flat, results, strict=True):
        _draw_ber(axes, result)
    figure.axes[0].legend(loc="lower left")
    return figure


def _draw_splits(axes: Any, points: list[dict[str, Any]]) -> None:
    curve = [p for p in points if p["split"] is not None and not p["mark"]]
    splits, rates = [p["split"] for p in curve], [p["ber"] for p in points]
    lowest = off_scale.bottom(rates, margin=30)
    off_scale.note_below(axes, rates, lowest)
    for index, stream in enumerate(name for name in SENDER if name in curve[0]):
        own = [p[stream] for p in curve]
        axes.plot(splits, own, ".-", color=f"C{index}", lw=1, markersize=2, label=stream)
        if max(own) < lowest:
            off_scale.note(axes, f"{stream} lies below {lowest:.2g} throughout")
    axes.plot(splits, [p["ber"] for p in curve], "k.-", lw=1.8, markersize=3, label="mean")
    off_scale.mark_below(axes, [p["split"] for p in curve if p["ber"] < lowest], "k", lowest)
    for index, p in enumerate((p for p in points if p not in curve), 3):
        text, height = p["mark"] or SCHEMES[p["scheme"]].label, max(p["ber"], lowest)
        if p["split"] is None:
            text += ", for each fade" if p["mark"] else ""
            axes.axhline(height, color=f"C{index}", ls="--", label=text, clip_on=False, zorder=3)
        else:
            style = {"marker": _MARKERS[text], "markersize": 10, "mew": 2, "mfc": "none", "ls": ""}
            text += f": {p['split']:.3g}"
            axes.plot(p["split"], height, color=f"C{index}", label=text, clip_on=False, **style)
    axes.set_ylim(lowest, 1)
    axes.set(xscale="logit", yscale="log", xlabel="split: S1's share of the power", ylabel="BER")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter("")
    axes.grid(alpha=0.4)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))


def split_curves(result: dict[str, Any]) -> Figure:
    """The BER against the split, with a panel for each SNR."""
    levels = result["parameters"]["snr_db"]
    figure = Figure((8.5, 1 + 3.6 * len(levels)), constrained_layout=True)
    for axes, level in zip(figure.subplots(len(levels), squeeze=False).flat, levels, strict=True):
        _draw_splits(axes, [p for p in result["points"] if p["snr_db"] == level])
        axes.set_title(f"{_title(result['parameters'])}, {level:g} dB")
    return figure
