# SPDX-License-Identifier: GPL-3.0-or-later
"""How often the 95 % intervals of BER studies cover the truth, on each kind of channel.

Where errors can be counted, the truth is a plain count. Where they are too rare, it is a long run.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import main
from gnuradio import zcnoma

sys.path.append(str(Path(__file__).parents[1] / "tests" / "support"))
from plain_count import counted_ber, plain_draws

SEEDS, COUNTED = 100, 1_000_000
#: An SNR at which errors can be counted, and one at which they cannot, in dB.
LOW, HIGH = 17, 60
CHANNELS: dict[str, dict[str, Any]] = {
    "Rayleigh": {},
    "Rician, K = 5": {"fading": "rician", "k_factor": 5},
    "Nakagami, m = 0.5": {"fading": "nakagami", "nakagami_m": 0.5},
    "Nakagami, m = 3": {"fading": "nakagami", "nakagami_m": 3},
    "Rayleigh, CSI error -30 dB": {"csi_error_db": -30},
    "Rician, CSI error -15 dB": {"fading": "rician", "k_factor": 5, "csi_error_db": -15},
    "Nakagami, CSI error -15 dB": {"fading": "nakagami", "csi_error_db": -15},
    "200 draws, CSI error -15 dB": {
        "channels": plain_draws(np.random.default_rng(0), 200).T,
        "csi_error_db": -15,
    },
}


def colliding(h11: Any, h21: Any, h22: Any, noise_power: Any) -> tuple[Any, Any]:
    return 1, 1 / (1 + np.abs(h22) ** 2)


def cell(scheme: str, snr_db: float, **study: Any) -> str:
    def point(**more: Any) -> dict[str, Any]:
        given = study | more | {"qam1": 4, "qam2": 4, "workers": 1}
        return zcnoma.ber_sweep(scheme, snr_db, **given)["points"][0]

    if snr_db == LOW:
        truth = counted_ber(scheme, snr_db, COUNTED, **study)[0]
    else:
        truth = point(precision=0.01, max_trials=200_000)["ber"]
    found = [point(seed=seed, precision=0.2, max_trials=4096) for seed in range(1, SEEDS + 1)]
    return f"{np.mean([p['ber_low'] <= truth <= p['ber_high'] for p in found]):.0%}"


def measure() -> None:
    print(f"| channel | Farey design | colliding rule | unaligned |\n{'|---' * 4}|")
    columns = [("farey", {}), ("farey", {"criterion": colliding}), ("unaligned", {})]
    for name, channel in CHANNELS.items():
        cells = [
            ", ".join(cell(scheme, snr_db, **channel, **own) for snr_db in (LOW, HIGH))
            for scheme, own in columns
            if scheme == "farey" or "csi_error_db" not in channel
        ]
        print(f"| {name} | {' | '.join([*cells, '-'][:3])} |", flush=True)


if __name__ == "__main__":
    main(__doc__, measure)
