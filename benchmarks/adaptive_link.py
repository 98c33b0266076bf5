# SPDX-License-Identifier: GPL-3.0-or-later
"""Link adaptation on steady channels, in bits for each data symbol."""

from common import main
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.studies.ber.paper import CHANNELS
from link_common import FRAME, STREAMS, SYMBOL_RATE, gains, heading, points, row

AUTO = {"qam": "auto", "seeds": 1, "frames": 150}


def rates() -> None:
    """NOMA / TDMA with the same mean power / TDMA / the bound."""
    snrs = [10, 15, 20, 25]
    heading("h", *(f"{snr} dB" for snr in snrs))
    for h in *CHANNELS, (1, 1, 1):
        found = points(snr=snrs, **gains(h), **AUTO)
        at = [[p for p in found if p["x"] == snr] for snr in snrs]
        cells = [[*(p["throughput"] for p in each), each[0]["bound"]] for each in at]
        row(h, *(" / ".join(f"{rate:.2f}" for rate in cell) for cell in cells))


def free_clocks() -> None:
    heading("h, 20 dB", "shared clock", "free clocks")
    for h in CHANNELS:
        found = points(["noma"], clock=["shared", "free"], snr=20, **gains(h), **AUTO)
        row(h, *(p["throughput"] for p in found))


def steps() -> None:
    link = Simulation(Setup.of(RunSettings.of(qam="auto", h21=1.5, snr=20)))

    def delivered(seconds: float) -> float:
        before = [link.status(s).bytes for s in STREAMS]
        link.wait(seconds / FRAME)
        got = min(link.status(s).bytes - n for s, n in zip(STREAMS, before, strict=True))
        return 8 * got / seconds / SYMBOL_RATE

    heading("step to, dB", "from 0.5 to 1 s", "later")
    link.wait(200)
    for snr in 10, 20, 10, 20:
        link.air.set_noise_power(10 ** (-snr / 10))
        _, early, _, late = map(delivered, (0.5, 0.5, 2, 3))
        row(snr, early, late)


def downlink() -> None:
    heading("near and far gain", "SNR dB", "NOMA", "TDMA")
    for far, snr in (0.1, 30), (0.3, 20), (1, 20):
        found = points(topology="downlink", h22=far, snr=snr, **AUTO)
        row(f"1 and {far}", snr, *(p["throughput"] for p in found))


def leak() -> None:
    levels = [-40, -30, -20, -15, -10, -5, 0]
    found = points(["noma"], h21=1.5, snr=20, h12=[f"{level}dB" for level in levels], **AUTO)
    heading("`h12`, dB", *levels)
    row("throughput", *(p["throughput"] for p in found))


if __name__ == "__main__":
    main(__doc__, rates, free_clocks, steps, downlink, leak)
