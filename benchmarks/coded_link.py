# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC link against time sharing. Arguments: thresholds, or plot and the file to draw."""

import sys
from typing import Any

import numpy as np
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from link_quality import gains, setup

TDMA = {"scheme": "tdma", "orders": (256, 256)}

#: A user who is silent half of the time may double its power, and keep the mean.
DOUBLED_DB = 10 * np.log10(2)


def run(clock: str, h: tuple[float, ...], snr: float, frames: int, **options: Any) -> Any:
    return Emulation(setup(clock, snr, 1, gains(h), fec="ldpc", **options)).run(frames)


def threshold(clock: str, h: tuple[float, ...], **options: Any) -> float:
    """The SNR, to 0.1 dB, from which 95 % of each stream's packets arrive."""
    low, high = 0.0, 25.6
    while high - low > 0.11:
        middle = (low + high) / 2
        result = run(clock, h, middle, 20 if high - low > 1 else 150, **options)
        passed = all(19 * result["packets_lost"][s] <= n for s, n in result["packets"].items())
        low, high = (low, middle) if passed else (middle, high)
    return high


def thresholds() -> None:
    print("| h | NOMA | NOMA, free clocks | TDMA | TDMA, same mean power |\n|---|---|---|---|---|")
    for h in *CHANNELS, (1, 1, 1):
        tdma = threshold("shared", h, **TDMA)
        cells = threshold("shared", h), threshold("free", h), tdma, tdma - DOUBLED_DB
        print(f"| {h} | {' | '.join(f'{cell:.1f}' for cell in cells)} |", flush=True)


def plot(path: str) -> None:
    from matplotlib.figure import Figure

    def goodput(snrs: np.ndarray, **options: Any) -> list[float]:
        results = (run("shared", CHANNELS[1], snr, 60, **options) for snr in snrs)
        return [min(result["goodput"].values()) / 1e3 for result in results]

    figure = Figure((7, 3.6), layout="constrained")
    axes = figure.subplots(subplot_kw={"xlabel": "SNR, dB", "ylabel": "worst stream, kbit/s"})
    snrs = np.array([8, *np.arange(8.75, 15.6, 0.25), 17])
    axes.plot(snrs, goodput(snrs), ".-", label="NOMA, 16 x 16-QAM")
    axes.plot(snrs, goodput(snrs + DOUBLED_DB, **TDMA), ".--", label="TDMA, same mean power")
    axes.plot(snrs, goodput(snrs, **TDMA), ".:", label="TDMA, same peak power")
    axes.set_title("Goodput with the 5G LDPC code at rate 1/2; h = (1, 1.5, 1), emulated")
    axes.grid(alpha=0.3)
    figure.legend(loc="upper center", ncols=3, bbox_to_anchor=(0.5, 0))
    figure.savefig(path, dpi=110, bbox_inches="tight")


if __name__ == "__main__":
    name, *given = sys.argv[1:] or ["thresholds"]
    {"thresholds": thresholds, "plot": plot}[name](*given)
