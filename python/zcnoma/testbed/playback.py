# SPDX-License-Identifier: GPL-3.0-or-later
"""Plays a file of samples at the link's rate."""

import math
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from .sample_files import SampleFile

#: In link sample rates. The subcarriers reach 0.375, and a carrier offset moves them further.
PASSBAND = 0.43
_REJECTION_DB = 80  # Below the noise that 256-QAM can bear, even beside a stronger neighbour.
_PHASES = 64  # The straight line between two of them errs by less than the rejection.
_PIECE = 1 << 16  # samples


#: For each frequency that a file was tuned to, where the link lies in its samples, in cycles per
#: sample. None means that it lies outside them, so they play as silence.
Centres = Mapping[float | None, float | None]


def _centred(file: SampleFile, centres: Centres) -> Iterator[np.ndarray]:
    """The samples with the link at 0 Hz."""
    cycles = 0.0  # The phase runs on from piece to piece.
    turns, turned_by = np.zeros(0, np.complex64), 0.0
    for samples, frequency in file.pieces(_PIECE):
        centre = centres.get(frequency, 0)
        if centre is None:
            samples = np.zeros_like(samples)
        elif centre:
            if centre != turned_by or turns.size < samples.size:
                turns = np.exp(-2j * np.pi * centre * np.arange(samples.size)).astype(np.complex64)
                turned_by = centre
            with np.errstate(over="ignore", invalid="ignore"):
                samples = samples * turns[: samples.size] * np.exp(-2j * np.pi * cycles)
            cycles = (cycles + centre * samples.size) % 1
        yield samples


class _Reader(gr.sync_block):
    """The samples, then zeros without end, which flush a filter."""

    def __init__(self, file: SampleFile, centres: Centres) -> None:
        super().__init__("recording", None, [np.complex64])
        self.set_min_output_buffer(0, _PIECE)
        self._path, self._pieces = file.path, _centred(file, centres)
        self._rest = np.zeros(0, np.complex64)

    def work(self, _: Any, output_items: list[np.ndarray]) -> int:
        if not self._rest.size:
            self._rest = np.zeros(_PIECE, np.complex64)
            try:
                self._rest = next(self._pieces, self._rest)
            except Exception as error:  # It would end this thread, and the replay would hang.
                print(f"{self._path}: {error}; the rest plays as silence", file=sys.stderr)
        count = min(self._rest.size, output_items[0].size)
        output_items[0][:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class Player(gr.hier_block2):
    """Keep a reference while it runs. ``oversampling`` is the file's rate over the link's."""

    def __init__(
        self, file: SampleFile, oversampling: float = 1, centres: Centres | None = None
    ) -> None:
        size = gr.sizeof_gr_complex
        super().__init__("player", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, size))
        self.length = file.length  #: in the link's samples
        self._chain: list[Any] = [_Reader(file, centres or {})]
        if oversampling != 1:
            from gnuradio.filter import pfb_arb_resampler_ccf
            from scipy import signal

            rate = _PHASES * oversampling
            count, beta = signal.kaiserord(_REJECTION_DB, (1 - 2 * PASSBAND) / (rate / 2))
            taps = _PHASES * signal.firwin(count, 0.5, window=("kaiser", beta), fs=rate)
            self._chain.append(pfb_arb_resampler_ccf(1 / oversampling, taps, _PHASES))
            self.length = math.ceil((file.length + count / 2 / _PHASES) / oversampling)
        self.connect(*self._chain, blocks.head(size, self.length), self)
