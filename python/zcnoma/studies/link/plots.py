# SPDX-License-Identifier: GPL-3.0-or-later
"""The figure of a sweep: throughput, and under it packet loss and delay."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...settings.declaration import flag_of
from ...settings.run import RunSettings
from .. import off_scale
from ..results import Result
from .plan import LABELS

#: Lines and markers differ too, so that the figure survives printing in grey.
_STYLES = {"noma": ("C0", "o", "-"), "tdma_mean_power": ("C1", "s", "--"), "tdma": ("C2", "^", ":")}
_NAMES = {
    "snr": "SNR",
    "doppler": "Doppler frequency",
    "k_factor": "Rician K-factor",
    "tx_buffer": "Transmit buffer",
    "qam": "QAM order",
    "dc": "DC offset",
    "lo_leakage": "LO leakage",
    **{name: f"Gain $h_{{{name[1:]}}}$" for name in ("h11", "h21", "h22", "h12")},
}
#: By a flag's metavar.
_UNITS = {"DB": "dB", "HZ": "Hz", "SECONDS": "s", "DEGREES": "degrees", "PPM": "ppm", "DBC": "dBc"}
_UNITS |= {"PPM_PER_S": "ppm/s", "DBC_PER_HZ": "dBc/Hz", "SAMPLES": "samples"}
_NOT_IN_TITLE = ("seed", "frames", "fec", "h11", "h21", "h22")


def _axis_label(name: str) -> str:
    unit = _UNITS.get(RunSettings.declared()[name].kind.metavar or "")
    label = _NAMES.get(name, name.replace("_", " ").capitalize())
    return f"{label} ({unit})" if unit else label


def _caption(result: Result) -> str:
    """The settings that are not at their defaults."""
    given, swept = result["parameters"], result["swept"]
    defaults, words = RunSettings.of().as_json(), []
    if not given.get("trace") and swept != "trace":
        gains = [n if n == swept else given.get(n) for n in ("h11", "h21", "h22")]
        words.append(f"h = ({', '.join(_shown(h) for h in gains if h is not None)})")
    for name, default in defaults.items():
        value = given.get(name, default)
        if name not in (swept, *_NOT_IN_TITLE) and (value != default or name == "snr"):
            shown = str(value).rpartition("/")[2] if name == "trace" else _shown(value)
            words.append(flag_of(name)[2:] + ("" if value is True else f" {shown}"))
    return ", ".join(words).replace("$", r"\$")


def _shown(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else "none" if value is None else str(value)


def curves(result: Result) -> Figure:
    parameters, swept = result["parameters"], result["swept"]
    values = parameters.get("criteria") or parameters[swept]
    numeric = all(type(x) in (int, float) for x in values)
    place = {x: x if numeric else index for index, x in enumerate(values)}
    figure = Figure((6.4, 6), constrained_layout=True)
    panels = figure.subplot_mosaic(
        [["throughput"] * 2, ["packet_loss", "delay"]], gridspec_kw={"height_ratios": [2, 1]}
    )
    labels = {
        "throughput": ("Worst stream's throughput (Mbit/s)", 1e-6),
        "packet_loss": ("Packet loss (%)", 100),
        "delay": ("Mean delay (ms)", 1e3),
    }
    for name, (label, scale) in labels.items():
        axes = panels[name]
        for scheme in [s for s in LABELS if s in parameters["schemes"]]:
            points = [p for p in result["points"] if p["scheme"] == scheme]
            mean, low, high = (
                scale * np.array([p[name + end] for p in points], float)
                for end in ("", "_low", "_high")
            )
            bars = (
                np.nan_to_num([mean - low, high - mean]).clip(0)
                if parameters["seeds"] > 1
                else None
            )
            colour, marker, line = _STYLES[scheme]
            style = {"color": colour, "marker": marker, "ls": line if numeric else "", "ms": 4}
            axes.errorbar(
                [place[p["x"]] for p in points],
                mean,
                bars,
                capsize=2,
                clip_on=False,
                label=LABELS[scheme],
                **style,
            )
        if missing := sum(p[name] is None for p in result["points"]):
            count = f"{missing} of {len(result['points'])} points"
            off_scale.note(axes, f"{count} lack a {name}: no packets")
        axes.set(xlabel=_axis_label(swept), ylabel=label)
        axes.grid(alpha=0.3)
        if numeric:
            axes.locator_params(axis="x", nbins=6, steps=[1, 2, 5, 10])
        else:
            axes.set_xticks(
                list(place.values()),
                [_shown(x).rpartition("/")[2].replace("$", r"\$") for x in values],
            )
    top = panels["throughput"]
    bounds = [
        np.array([p["bound"] for p in result["points"] if p["x"] == x], float).mean()
        for x in values
    ]
    top.plot(
        list(place.values()),
        np.array(bounds) / 1e6,
        "k_-." if numeric else "k_",
        lw=1,
        label="Gaussian bound",
    )
    panels["delay"].set_xlim(top.get_xlim())  # It may have no point to scale by.
    for axes in panels.values():
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
    top.legend(fontsize="small")
    runs = (
        "one seed"
        if parameters["seeds"] == 1
        else f"95 % intervals over {parameters['seeds']} seeds"
    )
    top.set_title(f"{_caption(result)}; emulated, {runs}", fontsize="small", wrap=True)
    return figure
