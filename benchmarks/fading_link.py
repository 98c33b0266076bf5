# SPDX-License-Identifier: GPL-3.0-or-later
"""The link where the channel moves, in bits for each data symbol."""

from typing import Any

from common import main
from link_common import gains, heading, points, row

HARQ = {"qam": "auto", "reliable": True}
RAYLEIGH = {"fading": "rayleigh", "doppler": 5}
CHANNELS: dict[str, dict[str, Any]] = {
    "(1, 1.5, 1), 20 dB, Rayleigh, 1 Hz": {"h21": 1.5, "snr": 20, **RAYLEIGH, "doppler": 1},
    "(1, 1.5, 1), 20 dB, Rayleigh, 5 Hz": {"h21": 1.5, "snr": 20, **RAYLEIGH},
    "the same, free clocks, 0.13 s of buffer": {
        "h21": 1.5,
        "snr": 20,
        **RAYLEIGH,
        "clock": "free",
        "tx_buffer": 0.13,
    },
    "(1, 3, 1), 15 dB, Rayleigh, 5 Hz": {"h21": 3, "snr": 15, **RAYLEIGH},
    "(1, 0.5, 1), 25 dB, Rayleigh, 5 Hz": {"h21": 0.5, "snr": 25, **RAYLEIGH},
    "(1, 0.5, 1), 18 dB, Rician, K = 10, 1 Hz": {"h21": 0.5, "snr": 18, "doppler": 1},
}


def _delay(point: dict[str, Any]) -> str:
    return f"{point['delay_median']:.2f} / {point['delay_p95']:.2f}"


def harq() -> None:
    heading(
        "channel",
        "bound",
        "NOMA",
        "TDMA, same mean power",
        "TDMA",
        "NOMA, plain ARQ",
        "delay, s",
        "plain ARQ's",
    )
    for name, channel in CHANNELS.items():
        given = HARQ | channel | {"seeds": 5, "frames": 600}
        found = [*points(**given), *points(["noma"], harq=False, **given)]
        row(
            name,
            found[0]["bound"],
            *(p["throughput"] for p in found),
            _delay(found[0]),
            _delay(found[-1]),
        )


def k_factor() -> None:
    values = [0, 1, 3, 10, 30, 300]
    heading("K, at 2 Hz", *values)
    given = gains((1, 1.5, 1)) | {
        "snr": 20,
        "doppler": 2,
        "k_factor": values,
        "seeds": 2,
        "frames": 300,
    }
    row("HARQ", *(p["throughput"] for p in points(["noma"], **HARQ, **given)))
    plain = points(["noma"], qam="auto", **given)
    row("without `--reliable`", *(p["throughput"] for p in plain))
    row("its packet loss", *(f"{p['packet_loss']:.0%}" for p in plain))


def against_fixed() -> None:
    """Without ARQ, at h = (1, 0.5, 1) and 18 dB."""
    heading("fading", "`auto`", "its packet loss", "the best fixed MCS")
    for fading, doppler in ("rician", 2), ("rician", 10), ("rayleigh", 2), ("rayleigh", 10):
        given = {
            "snr": 18,
            "fec": "ldpc",
            "fading": fading,
            "doppler": doppler,
            "seeds": 2,
            "frames": 300,
        }
        (auto,) = points(["noma"], qam="auto", **given)
        fixed = points(["noma"], qam=4, code_rate=[0.6, 0.8], **given)
        fixed += points(["noma"], qam=16, code_rate=[0.35, 0.45, 0.55], **given)
        row(
            f"{fading}, {doppler} Hz",
            auto["throughput"],
            f"{auto['packet_loss']:.0%}",
            max(p["throughput"] for p in fixed),
        )


def long_round_trip() -> None:
    heading("HackRFs' buffer, s", "throughput", "delay, s")
    given = {"radio": "hackrf,rtlsdr", "clock": "free", "sample_rate": 2e6, "snr": 30}
    for p in points(["noma"], tx_buffer=[0.26, 1.25], seeds=1, frames=600, **HARQ, **given):
        row(p["x"], p["throughput"] * 1e6 / given["sample_rate"], _delay(p))


if __name__ == "__main__":
    main(__doc__, harq, k_factor, against_fixed, long_round_trip)
