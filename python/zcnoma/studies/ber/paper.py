# SPDX-License-Identifier: GPL-3.0-or-later
"""The figures of the paper's evaluation."""

import sys
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis import plots
from ...progress import Interrupted
from ...scaling.design import design
from ..lock import claimed
from ..results import save_plot
from . import plots as ber_plots
from .schemes import SCHEMES
from .sweep import ber_sweep

CHANNELS = [(1, 0.5, 1), (1, 1.5, 1), (1, 3, 1), (1, 5, 0.5)]
VARIANCES = [(1, 1, 1), (1, 0.25, 1), (1, 4, 1)]
SNR_DB = {16: range(10, 71, 5), 64: range(20, 81, 5)}
TARGETS = (1e-3, 1e-4)


def reproduce(folder: Path, plot: str, **options: Any) -> list[dict[str, Any]]:
    """Runs the six studies, each into a folder of its own, and draws the overview figures."""
    studies: list[dict[str, Any]] = []
    for (order, levels), variances in product(SNR_DB.items(), VARIANCES):
        name = f"qam{order}_cross{variances[1]:g}"
        if options.get("progress"):
            count = len(SNR_DB) * len(VARIANCES)
            print(f"study {len(studies) + 1} of {count}: {name}", file=sys.stderr)
        own: dict[str, Any] = {
            "qam1": order,
            "qam2": order,
            "variances": variances,
            "out": folder / name,
        }
        try:
            studies.append(ber_sweep(list(SCHEMES), levels, plot=plot, **own | options))
        except Interrupted as stop:
            raise Interrupted([*studies, stop.result]) from None
    # The paper's printed scaling factors have power 1 on each branch.
    examples = [design(*gains, p1=2, p2=2) for gains in CHANNELS]
    with claimed(folder, "paper"):
        save_plot(folder / f"sums.{plot}", lambda: plots.sums(examples))
        save_plot(folder / f"curves.{plot}", lambda: ber_plots.ber_overview(studies))
    return studies


def snr_for(study: dict[str, Any], scheme: str, target: float) -> float | None:
    """Where the curve first falls to the target, interpolated on a logarithmic BER axis."""
    curve = [(p["snr_db"], p["ber"]) for p in study["points"] if p["scheme"] == scheme]
    for (snr0, ber0), (snr1, ber1) in pairwise(curve):
        if ber0 >= target > ber1 > 0:
            return float(snr0 + (snr1 - snr0) * np.log(ber0 / target) / np.log(ber0 / ber1))
    return None


def gains_db(study: dict[str, Any], target: float) -> dict[str, float | None]:
    """How much more SNR each baseline needs than the design; None if it misses the target."""
    own = snr_for(study, "farey", target)
    needed = {name: snr_for(study, name, target) for name in SCHEMES if name != "farey"}
    return {name: None if None in (snr, own) else snr - own for name, snr in needed.items()}  # type: ignore[operator]
