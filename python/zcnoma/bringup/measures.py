# SPDX-License-Identifier: GPL-3.0-or-later
"""What a capture shows: the noise floor, or one link's gain, SNR and carrier frequency offset."""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import _native
from ..link.status import StreamStatus
from .sounding import Capture

#: A frame's OFDM symbols, and the first of them that has payload.
_SYMBOLS, _FIRST_PAYLOAD = 112, 12
_BINS, _BLOCK = 256, 1024
#: A coarse converter gives zeros below this power, against which any step would be a burst.
_FAINTEST = 1e-6
#: A link counts as heard from this many frames on. Fewer may be the last of the sounding before.
_LEAST_FRAMES = 5


def decibels(power: float) -> float:
    return 10 * math.log10(max(power, 1e-20))


@dataclass(frozen=True)
class Floor:
    """What a receiver hears while this host sends nothing."""

    level_dbfs: float
    tone_db: float  #: the strongest of 256 bins among the subcarriers, over their median
    tone_hertz: float
    burst_db: float  #: the loudest millisecond or so, over the median
    frames: int  #: of a gr-zcnoma transmitter
    overflows: int


@dataclass(frozen=True)
class Link:
    """One transmitter alone at one receiver. What needs frames is None if there were none."""

    level_dbfs: float  #: of all that arrived, as it would be without clipping
    clipped: float  #: the share of I and Q values at the converter's full scale
    overflows: int
    underruns: int
    frames: int = 0
    gain_db: float | None = None  #: from the transmitter's samples to the receiver's
    snr_db: float | None = None
    offset_hertz: float | None = None
    kurtosis: float | None = None  #: of the payload's samples: 2, or less if peaks are cut off
    reason: str = ""
    #: Each frame's time in seconds, and the power of its gain.
    history: list[tuple[float, float]] = field(default_factory=list, repr=False)


def _power(samples: np.ndarray) -> float:
    return float(np.mean(np.abs(samples) ** 2))


def _statuses(samples: np.ndarray, user: int) -> list[StreamStatus]:
    """One for each of a user's frames, and a last one. D1's receiver hears either user."""
    chain = _native.ReceiveChain(1, 0)
    own = [s for s in chain.process(samples).statuses if s["stream"][1] == str(user)]
    by_count = {status["frames"]: status for status in own if status["frames"]}
    return [StreamStatus(**status) for status in (*by_count.values(), chain.status(user))]


def floor_of(capture: Capture, rate: float) -> Floor:
    samples = capture.samples[: capture.samples.size // _BLOCK * _BLOCK]
    samples = samples - samples.mean()  # No subcarrier lies at DC.
    spectrum = np.mean(np.abs(np.fft.fft(samples.reshape(-1, _BINS) * np.hanning(_BINS))) ** 2, 0)
    shares = np.fft.fftfreq(_BINS, 1.0)
    edge = max(_native.DATA_CARRIERS) / _native.FFT_SIZE
    in_band = np.flatnonzero((np.abs(shares) <= edge) & (np.abs(shares) > 1 / _native.FFT_SIZE))
    peak = in_band[np.argmax(spectrum[in_band])]
    blocks = np.mean(np.abs(samples.reshape(-1, _BLOCK)) ** 2, 1)
    return Floor(
        decibels(_power(samples)),
        decibels(spectrum[peak]) - decibels(np.median(spectrum[in_band])),
        float(shares[peak] * rate),
        decibels(blocks.max()) - decibels(max(float(np.median(blocks)), _FAINTEST)),
        max(_statuses(capture.samples, user)[-1].frames for user in (1, 2)),
        capture.overflows,
    )


def unclipped(power: float) -> float:
    """The power of the Gaussian signal that has this one once I and Q are cut off at 1."""
    from scipy.special import erf

    rms = np.geomspace(0.1, 30, 400)  # of I, and of Q
    inside = erf(1 / rms / math.sqrt(2))
    kept = rms**2 * inside - rms * math.sqrt(2 / math.pi) * np.exp(-0.5 / rms**2) + 1 - inside
    return float(np.interp(power / 2, kept, rms**2 / kept)) * power


def _kurtosis(samples: np.ndarray, starts: list[float]) -> float:
    """The median of the frames, which an underrun or a fade in some of them leaves alone."""
    symbol = _native.FRAME_LENGTH // _SYMBOLS
    first, end = (_FIRST_PAYLOAD + 1) * symbol, _native.FRAME_LENGTH - symbol
    payloads = (samples[round(start) + first : round(start) + end] for start in starts)
    powers = (np.abs(payload - payload.mean()) ** 2 for payload in payloads)
    return float(np.median([np.mean(power**2) / np.mean(power) ** 2 for power in powers]))


def link_of(capture: Capture, user: int, rate: float, backoff_db: float, underruns: int) -> Link:
    """``underruns`` are those that the transmitter's driver has reported."""
    samples, shift = capture.samples, 0.0
    *frames, last = _statuses(samples, user)
    if "frequency offset" in last.reason or "unreadable" in last.reason:
        # Beyond its range a receiver still measures the offset, so it can be taken out.
        shift = last.frequency_offset
        turn = np.exp(-2j * np.pi * shift * np.arange(samples.size))
        *frames, last = _statuses((samples * turn).astype(np.complex64), user)
    level = decibels(unclipped(_power(samples - samples.mean())))
    clipped = float(np.mean(np.abs(samples.view(np.float32)) > 0.98))
    counts = max(capture.overflows, last.overflows), max(underruns, last.underruns)
    if len(frames) < _LEAST_FRAMES:
        return Link(level, clipped, *counts, reason=last.reason or "no signal")
    powers = np.array([_power(frame.gains) for frame in frames])
    noise = np.median(powers / [10 ** (frame.snr_db / 10) for frame in frames])
    sent = 10 ** ((_native.BACKOFF_DB - backoff_db) / 10)  # Receivers assume the usual back-off.
    times = [(frame.time - frames[0].time) / rate for frame in frames]
    return Link(
        level,
        clipped,
        *counts,
        len(frames),
        decibels(powers.mean() / sent),
        decibels(powers.mean() / noise),
        float(shift + np.median([frame.frequency_offset for frame in frames])) * rate,
        _kurtosis(samples, [frame.time for frame in frames]),
        history=list(zip(times, powers.tolist(), strict=True)),
    )
