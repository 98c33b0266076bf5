# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's status message, with a name and a type for each key."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class StreamStatus:
    """docs/formats.md says what each field means."""

    stream: str
    locked: bool
    reason: str
    snr_db: float
    evm: float
    frequency_offset: float
    gains: np.ndarray
    time: float
    frame: int
    qam: int
    code_rate: float
    rows: int
    scale: float
    outcome: str
    harq: bool
    pending: int
    frames: int
    packets: int
    bytes: int
    delivered_at: float
    lost: int
    unsettled: int
    damaged: int
    mean_snr_db: float
    mean_evm: float
    overflows: int
    underruns: int
    load: float
    hurried: int
