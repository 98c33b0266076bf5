# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated link's figures. Arguments: any of loss, starts, hold and limits."""

import sys
from typing import Any

import numpy as np
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.settings import Setup
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from scipy.optimize import brentq

FRAME = Setup().frame_time  # seconds


def setup(clock: str, snr: float = 40, seed: int = 0, air: Any = None, **options: Any) -> Setup:
    """Oscillators within 20 ppm. With free clocks: any start, and a tenth of the feedback lost."""
    rng, free = np.random.default_rng(seed), clock == "free"
    drawn = {"ppm": rng.uniform(-20, 20, 4), "delays": rng.uniform(0, 18_000 if free else 4, 2)}
    air = drawn | {"noise_power": 10 ** (-snr / 10)} | (air or {})
    return Setup(air, clock=clock, seed=seed, **({"feedback_loss": 0.1 * free} | options))


def gains(h: tuple[float, ...]) -> dict[str, float]:
    return dict(zip(("h11", "h21", "h22"), h, strict=True))


def extra_snr(clock: str, h: tuple[float, ...], frames: int = 150) -> float:
    """The SNR that a mean BER of 1e-3 takes, beyond that of the ideal max-min link."""

    def ideal(snr: float) -> float:
        return np.mean(list(zcnoma.exact_ber(zcnoma.design(*h), 10 ** (-snr / 10)).values()))

    def measured(snr: float) -> float:
        return np.mean(list(Emulation(setup(clock, snr, 1, gains(h))).run(frames)["ber"].values()))

    base = brentq(lambda snr: ideal(snr) - 1e-3, 0, 60)
    steps = np.array([0.5, 1.5] if clock == "shared" else [1.5, 3])
    low, high = np.log([measured(base + step) for step in steps])
    return steps[0] + (np.log(1e-3) - low) / (high - low) * (steps[1] - steps[0])


def loss() -> None:
    print("| h | shared clock, dB (target 1.5) | free clocks, dB (target 4) |\n|---|---|---|")
    for h in CHANNELS:
        print(f"| {h} | {extra_snr('shared', h):.2f} | {extra_snr('free', h):.2f} |", flush=True)


def lock_time(seed: int) -> float:
    """From the later start. That is up to 2 s after the other, who sends data from 1 s on."""
    rng = np.random.default_rng([seed, 1])
    delays = rng.permutation([0, rng.uniform(0, 2e6)])
    air = gains(CHANNELS[seed % 4]) | {"delays": delays}
    with Emulation(setup("free", seed=seed, air=air)) as link:
        link.wait(10 / FRAME, link.locked)
        return link.now() * FRAME - delays.max() / 1e6


def starts() -> None:
    times = np.array([lock_time(seed) for seed in range(100)])
    print(f"{np.sum(times <= 2)} of 100 cold starts lock within 2 s (target 95);", end=" ")
    print(f"median {np.median(times):.2f} s, longest {times.max():.2f} s")


def hold() -> None:
    result = Emulation(setup("free", fec="conv")).run(round(60 / FRAME))
    print(f"60 s with free clocks: packets {result['packets']}, lost {result['packets_lost']}")


def limits() -> None:
    print("| free clocks, FEC, 40 dB | 4 x 4 | 16 x 16 | 64 x 64 |\n|---|---|---|---|")
    cases: list[tuple[str, dict[str, Any]]] = [
        *(
            (f"S1 and S2 at {p} ppm, D1 and D2 at -{p}", {"air": {"ppm": (p, p, -p, -p)}})
            for p in (25, 27)
        ),
        *((f"phase noise {d} deg", {"air": {"phase_noise": d}}) for d in (0.5, 1, 2, 4, 6)),
        *((f"drift {d} ppm/s", {"air": {"drift": d}}) for d in (0.1, 0.3, 1)),
        *((f"feedback delay {s} s", {"feedback_delay": s}) for s in (0.2, 1, 2)),
        *((f"feedback loss {p:.0%}", {"feedback_loss": p}) for p in (0.3, 0.5)),
    ]
    for name, options in cases:
        cells = []
        options["air"] = {"ppm": (20, -20, -20, 20)} | options.get("air", {})
        for order in 4, 16, 64:
            result = Emulation(setup("free", fec="conv", orders=(order, order), **options)).run(60)
            got, lost = (sum(result[key].values()) for key in ("packets", "packets_lost"))
            cells.append(f"{got / (got + lost):.0%}" if result["locked"] else "no lock")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (loss, starts, hold, limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
