# SPDX-License-Identifier: GPL-3.0-or-later
"""The link that tunes itself. Arguments: any of rates, steps, fading, downlink and leak."""

import sys
from typing import Any

import numpy as np
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from link_quality import FRAME, gains, setup

AUTO = {"orders": ("auto", "auto"), "fec": "ldpc", "feedback_loss": 0}
SYMBOL_RATE = 8800 / FRAME
STREAMS = ("s1_d1", "s2_d1", "s2_d2")


def worst(
    clock: str, snr: float, air: Any, frames: int = 200, seed: int = 1, **options: Any
) -> float:
    """The worst stream's throughput, in bits for each data symbol."""
    result = Emulation(setup(clock, snr, seed, air, **AUTO | options)).run(frames)
    return min(result["throughput"].values()) / SYMBOL_RATE


def gaussian_bound(h: tuple[float, ...], snr: float) -> float:
    powers = np.square(h) * 10 ** (snr / 10)
    return min(*np.log2(1 + powers), np.log2(1 + powers[0] + powers[1]) / 2)


def rates() -> None:
    print("| h | SNR dB | NOMA | of the bound | free clocks | TDMA | TDMA, same mean power |")
    print("|---" * 7 + "|")
    for h in *CHANNELS, (1, 1, 1):
        for snr in 10, 15, 20, 25:
            noma, free = (worst(clock, snr, gains(h)) for clock in ("shared", "free"))
            tdma = [worst("shared", snr + more, gains(h), scheme="tdma") for more in (0, 3.01)]
            cells = f"{noma:.2f} | {noma / gaussian_bound(h, snr):.0%} | {free:.2f}"
            print(f"| {h} | {snr} | {cells} | {tdma[0]:.2f} | {tdma[1]:.2f} |", flush=True)


def delivered(link: Emulation, seconds: float) -> float:
    """The worst stream's bits for each data symbol, over the coming signal."""
    before, start = [link.status(s)["bytes"] for s in STREAMS], link.now()
    link.wait(seconds / FRAME)
    got = min(link.status(s)["bytes"] - n for s, n in zip(STREAMS, before, strict=True))
    return 8 * got / (link.now() - start) / 8800


def steps() -> None:
    with Emulation(setup("shared", 20, 1, gains(CHANNELS[1]), **AUTO)) as link:
        link.wait(200)
        for snr in 10, 20, 10, 20:
            link.air.set_noise_power(10 ** (-snr / 10))
            link.wait(0.5 / FRAME)
            early = delivered(link, 0.5)
            link.wait(2 / FRAME)
            print(f"to {snr} dB: {early:.2f} from 0.5 to 1 s, {delivered(link, 3):.2f} later")


def paused(seed: int, **options: Any) -> float:
    """The share of S1's frames without a payload."""
    air = {"h21": 1, "doppler": 1, "fading": "rayleigh"}
    with Emulation(setup("shared", 35, seed, air, **options)) as link:
        link.wait(300, link.locked)
        link.wait(20)
        pace, start = link.senders[1].feed.pace, link.transmitters[1].nitems_written(0)
        before = pace.last.frames
        link.wait(700)
        sent, frames = (
            pace.last.frames - before,
            (link.transmitters[1].nitems_written(0) - start) / 1e6 / FRAME,
        )
        return max(0, 1 - sent / frames)


def fading() -> None:
    print("| 1 Hz Rayleigh, SNR dB | NOMA | TDMA |\n|---|---|---|")
    for snr in 15, 25:
        air = {"h21": 1, "doppler": 1, "fading": "rayleigh"}
        cells = [
            np.mean([worst("shared", snr, air, 700, seed, scheme=scheme) for seed in (1, 2)])
            for scheme in ("noma", "tdma")
        ]
        print(f"| {snr} | {cells[0]:.2f} | {cells[1]:.2f} |", flush=True)
    for name, options in ("auto", AUTO), ("ldpc", {"fec": "ldpc"}), ("conv", {"fec": "conv"}):
        print(f"{name}: S1 is silent in {paused(1, **options):.1%} of the frames", flush=True)


def downlink() -> None:
    print("| gains | SNR dB | NOMA | TDMA |\n|---|---|---|---|")
    for far, snr in (0.1, 30), (0.3, 20), (1, 20):
        noma, tdma = (
            worst("shared", snr, {"h22": far}, topology="downlink", scheme=scheme)
            for scheme in ("noma", "tdma")
        )
        print(f"| 1 and {far} | {snr} | {noma:.2f} | {tdma:.2f} |", flush=True)


def leak() -> None:
    levels = [-40, -30, -20, -15, -10, -5, 0]
    found = [worst("shared", 20, gains(CHANNELS[1]) | {"h12": 10 ** (db / 20)}) for db in levels]
    print(f"| h12, dB | {' | '.join(map(str, levels))} |\n" + "|---" * 8 + "|")
    print(f"| throughput | {' | '.join(f'{rate:.2f}' for rate in found)} |")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (rates, steps, fading, downlink, leak)}
    for name in sys.argv[1:] or parts:
        parts[name]()
