# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulated link's implementation loss, its cold starts and its limits."""

from typing import Any

import numpy as np
from common import main
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from link_common import FRAME, FREE, gains, heading, row
from scipy.optimize import brentq


def extra_snr(h: tuple[float, ...], steps: tuple[float, float], **settings: Any) -> float:
    """The SNR that a mean BER of 1e-3 takes, beyond that of the ideal max-min link."""

    def ideal(snr: float) -> float:
        return np.mean(list(zcnoma.exact_ber(zcnoma.design(*h), 10 ** (-snr / 10)).values()))

    def measured(snr: float) -> float:
        return np.mean(
            list(zcnoma.run_link(snr=snr, frames=150, **gains(h), **settings)["ber"].values())
        )

    base = brentq(lambda snr: ideal(snr) - 1e-3, 0, 60)
    low, high = np.log([measured(base + step) for step in steps])
    return steps[0] + (np.log(1e-3) - low) / (high - low) * (steps[1] - steps[0])


def loss() -> None:
    heading("h", "shared clock, dB (target 1.5)", "free clocks, dB (target 4)")
    for h in CHANNELS:
        row(h, extra_snr(h, (0.5, 1.5)), extra_snr(h, (1.5, 3), **FREE))


def lock_time(seed: int) -> float:
    """From the later start. That is up to 2 s after the other, who sends data from 1 s on."""
    rng = np.random.default_rng([seed, 1])
    delay1, delay2 = rng.permutation([0, rng.uniform(0, 2e6)])
    given = gains(CHANNELS[seed % 4]) | FREE | {"delay1": delay1, "delay2": delay2}
    link = Simulation(Setup.of(RunSettings.of(seed=seed, **given)))
    link.wait(10 / FRAME, link.locked)
    return link.now() * FRAME - max(delay1, delay2) / 1e6


def starts() -> None:
    times = np.array([lock_time(seed) for seed in range(100)])
    print(f"\n{np.sum(times <= 2)} of 100 cold starts lock within 2 s (target 95);", end=" ")
    print(f"median {np.median(times):.2f} s, longest {times.max():.2f} s")


def hold() -> None:
    result = zcnoma.run_link(fec="conv", frames=round(60 / FRAME), **FREE)
    print(f"\n60 s with free clocks: packets {result['packets']}, lost {result['packets_lost']}")


def limits() -> None:
    heading("free clocks, FEC, 40 dB", "4 x 4", "16 x 16", "64 x 64")
    cases: dict[str, dict[str, Any]] = {
        **{
            f"S1 and S2 at {p} ppm, D1 and D2 at -{p}": {"ppm1": p, "ppm2": p, "rx_ppm": (-p, -p)}
            for p in (25, 27)
        },
        **{f"phase noise {d} deg": {"phase_noise": d} for d in (0.5, 1, 2, 4, 6)},
        **{f"drift {d} ppm/s": {"drift": d} for d in (0.1, 0.3, 1)},
        **{f"feedback delay {s} s": {"feedback_delay": s} for s in (0.2, 1, 2)},
        **{f"feedback loss {p:.0%}": {"feedback_loss": p} for p in (0.3, 0.5)},
    }
    usual = FREE | {"ppm1": 20, "ppm2": -20, "rx_ppm": (-20, 20), "fec": "conv", "frames": 60}
    for name, settings in cases.items():
        cells = []
        for order in 4, 16, 64:
            result = zcnoma.run_link(qam=order, **usual | settings)
            got, lost = (sum(result[key].values()) for key in ("packets", "packets_lost"))
            cells.append(f"{got / (got + lost):.0%}" if result["locked"] else "no lock")
        row(name, *cells)


if __name__ == "__main__":
    main(__doc__, loss, starts, hold, limits)
