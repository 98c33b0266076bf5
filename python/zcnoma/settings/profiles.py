# SPDX-License-Identifier: GPL-3.0-or-later
"""Common radios as settings of the emulator. The manual tells which figures are assumed."""

from dataclasses import dataclass
from typing import Any

from .. import _native, arguments

#: A driver queues samples, not seconds. The deepest queue, a HackRF's, is 1.25 s at 2 MS/s.
_DEEPEST_QUEUE = 2.5e6


@dataclass(frozen=True)
class Profile:
    """In the units of `emulated_air`."""

    bits: int
    ppm: float  #: the largest frequency error
    drift: float
    phase_noise: float = 0
    phase_walk: float | None = None
    image_rejection: float | None = None
    lo_leakage: float | None = None
    dc: float | None = None
    tx_buffer: float | None = None  #: None if it cannot transmit


PROFILES = {
    # UHD tunes aside, which takes DC, leakage and image out of the band.
    "b210": Profile(12, 2, 0.01, phase_noise=0.7, tx_buffer=0.13),
    "pluto": Profile(
        12, 25, 0.05, phase_noise=0.13, image_rejection=50, lo_leakage=-35, dc=-50, tx_buffer=0.13
    ),
    "hackrf": Profile(
        8,
        20,
        0.05,
        phase_walk=-78,
        image_rejection=40,
        lo_leakage=-30,
        dc=-25 + _native.BACKOFF_DB,  # -25 dBFS
        tx_buffer=1.25,
    ),
    "rtlsdr": Profile(7, 1, 0.05, phase_walk=-78, image_rejection=65),
}


def radios_named(name: str, text: str) -> tuple[Profile, Profile]:
    """The transmitters and the receivers of ``pluto``, or of a pair such as ``hackrf,rtlsdr``."""
    words = [word.strip().lower().replace("-", "") for word in text.split(",")]
    if len(words) > 2:
        raise ValueError(f"{name} takes one radio, or the transmitters' and then the receivers'")
    if words == ["rtlsdr"]:
        words.insert(0, "hackrf")
    sends, hears = (PROFILES[arguments.choice(name, words[k], PROFILES)] for k in (0, -1))
    if sends.tx_buffer is None:
        raise ValueError(f"{name}: {words[0]} cannot transmit; name the transmitters first")
    return sends, hears


def air_settings(sends: Profile, hears: Profile, sample_rate: float = 1e6) -> dict[str, Any]:
    """Arguments of `emulated_air`, but for ``ppm``, which the caller draws."""
    both = ("bits", "drift", "phase_noise", "phase_walk", "image_rejection")
    return {
        **{name: (getattr(sends, name), getattr(hears, name)) for name in both},
        "lo_leakage": sends.lo_leakage,
        "dc": hears.dc,
        "tx_buffer": min(sends.tx_buffer or 0, _DEEPEST_QUEUE / sample_rate),
    }
