# SPDX-License-Identifier: GPL-3.0-or-later
"""A trace from the gains that the receivers logged.

A receiver measures each frame with its own timing and its own oscillator, so the gains turn at
random from one record to the next. That turning is taken out; what stays is each link's strength,
its shape over the band and, if the transmitters had one clock, the phase between them at D1.
"""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np

from ... import _native
from ...link import frame_log
from .from_table import LARGEST_GAIN
from .model import PlayedLink
from .text import Table

_LINK_OF = {"s1_d1": "h11", "s2_d1": "h21", "s2_d2": "h22"}
_CARRIERS = np.array(_native.DATA_CARRIERS)
#: The delays of the taps that are fitted, in samples around the mean delay.
_DELAYS = np.arange(-10, 13)
#: A logged gain is the mean of three symbols that have twice the power of the data.
_AVERAGED = 6
#: A link is flat if its magnitudes scatter by less than this many times what noise explains, plus
#: this share of its power.
_FLAT_NOISE, _FLAT_SHARE = 1.5, 1e-3
#: The users have one clock if the phase between them repeats this well from frame to frame.
_COHERENT = 0.8
_BATCH = 4096  # records at a time, which bounds the memory


@dataclass
class _Records:
    times: array = field(default_factory=lambda: array("d"))
    snrs_db: array = field(default_factory=lambda: array("d"))
    parts: array = field(default_factory=lambda: array("f"))  # of the gains: real, imaginary, ...

    def batches(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The gains, and the variance of each record's."""
        gains = np.frombuffer(self.parts, np.complex64).reshape(-1, len(_CARRIERS))
        snrs, found = 10 ** (np.clip(self.snrs_db, -30, 100) / 10), []
        for at in range(0, len(gains), _BATCH):
            some = gains[at : at + _BATCH]
            found.append(
                (some, np.mean(np.abs(some) ** 2, axis=1) / (_AVERAGED * snrs[at : at + _BATCH]))
            )
        return found


def is_log(table: Table) -> bool:
    return "stream" in table.headings


def links_of_log(table: Table) -> dict[str, PlayedLink]:
    records = _read(table)
    flat = all(map(_is_flat, records.values()))
    taps, phases = {}, {}
    for name, own in records.items():
        fitted = np.concatenate([_taps(gains, noise, flat) for gains, noise in own.batches()])
        steps = np.angle(np.sum(fitted[1:] * fitted[:-1].conj(), axis=1))
        phases[name] = np.cumsum(np.append(np.angle(fitted[0].sum()), steps))
        taps[name] = fitted * np.exp(-1j * phases[name])[:, None].astype(np.complex64)
    times = {name: np.frombuffer(own.times) for name, own in records.items()}
    if "h11" in taps and "h21" in taps:
        _restore_phase_between(times, taps, phases)
    # A link holds its first and its last gain, so that all of them turn round together.
    start, end = min(t[0] for t in times.values()), max(t[-1] for t in times.values())
    return {
        name: PlayedLink(
            np.concatenate([[start], t, [end]]) - start,
            np.pad(taps[name], ((1, 1), (0, 0)), "edge"),
        )
        for name, t in times.items()
    }


def _read(table: Table) -> dict[str, _Records]:
    needed = [
        "format_version",
        "outcome",
        "snr_db",
        *(name.casefold() for name in frame_log.GAIN_COLUMNS),
    ]
    if not set(needed) <= set(table.headings):
        raise table.error("this log has no gains; write one with --log-gains")
    version, outcome, snr, *gain_columns = map(table.column, needed)
    time, stream = table.column("time"), table.column("stream")
    records: dict[str, _Records] = {}
    for row in table.rows():
        if table.number(row, version) != frame_log.VERSION:
            raise table.error(
                f"the log has version {row[version]}; this release reads {frame_log.VERSION}"
            )
        if (name := _LINK_OF.get(row[stream].casefold())) is None:
            raise table.error(
                f"stream must be one of {', '.join(_LINK_OF)}, not {row[stream]!r:.40}"
            )
        if row[outcome].casefold() == "missed":
            continue
        own = records.setdefault(name, _Records())
        own.times.append(table.time(row, time, own.times[-1] if own.times else -math.inf))
        own.snrs_db.append(table.number(row, snr).real)
        parts = [table.number(row, column).real for column in gain_columns]
        if max(map(abs, parts)) > LARGEST_GAIN:
            raise table.error(f"a gain must be at most {LARGEST_GAIN:g} in magnitude")
        own.parts.extend(parts)
    if not records:
        raise table.error("the log holds no frame")
    return dict(sorted(records.items()))


def _is_flat(own: _Records) -> bool:
    scatter = allowed = 0.0
    for gains, noise in own.batches():
        scatter += np.var(np.abs(gains), axis=1).sum()
        allowed += (
            _FLAT_NOISE * noise.sum() / 2 + _FLAT_SHARE * np.mean(np.abs(gains) ** 2, axis=1).sum()
        )
    return scatter <= allowed


def _taps(gains: np.ndarray, noise: np.ndarray, flat: bool) -> np.ndarray:
    """Each record as an impulse response around its mean delay."""
    centred = gains.astype(complex)
    for lag in 1, 4:  # first for range, then for precision
        low, high = np.nonzero(_CARRIERS[:, None] + lag == _CARRIERS)
        slope = np.angle(np.sum(centred[:, high] * centred[:, low].conj(), axis=1)) / lag
        centred *= np.exp(-1j * np.outer(slope, _CARRIERS))
    power = np.mean(np.abs(centred) ** 2, axis=1)
    if flat:
        size = np.sqrt(np.maximum(power - noise, 0))
        return (size * np.exp(1j * np.angle(centred.sum(axis=1))))[:, None].astype(np.complex64)
    # The Wiener estimate of the taps, which keeps noise out of the band's unmeasured edges.
    basis = np.exp(-2j * np.pi * np.outer(_CARRIERS, _DELAYS) / _native.FFT_SIZE)
    left, strengths, right = np.linalg.svd(basis, full_matrices=False)
    ridge = len(_DELAYS) * np.maximum(noise / (power + 1e-30), 1e-4)[:, None]
    modes = np.einsum("rk,km->rm", centred, left.conj()) * strengths / (strengths**2 + ridge)
    return np.einsum("rm,md->rd", modes, right.conj()).astype(np.complex64)


def _restore_phase_between(
    times: dict[str, np.ndarray], taps: dict[str, np.ndarray], phases: dict[str, np.ndarray]
) -> None:
    """D1 measures both users of a frame against one phase, so their difference is the channel's."""
    close = 1e-4  # seconds between two records of one frame, at most
    after = np.searchsorted(times["h21"], times["h11"] - close).clip(max=len(times["h21"]) - 1)
    one = np.flatnonzero(np.abs(times["h21"][after] - times["h11"]) < close)
    two = after[one]
    turns = np.exp(1j * np.diff(phases["h21"][two] - phases["h11"][one]))
    if not turns.size or abs(turns.mean()) < _COHERENT:
        return
    # A gain turns fastest as it passes through a fade, so the weaker link takes more of each turn.
    powers = [
        np.sum(np.abs(taps[name][at[1:]]) ** 2, axis=1) + 1e-30
        for name, at in (("h11", one), ("h21", two))
    ]
    for name, at, share in ("h11", one, -powers[1]), ("h21", two, powers[0]):
        turned = np.cumsum(np.append(0, np.angle(turns) * share / sum(powers)))
        taps[name] *= np.exp(1j * np.interp(times[name], times[name][at], turned))[:, None]
