# SPDX-License-Identifier: GPL-3.0-or-later
"""Follows the packets that were first sent while a run measured, until they arrive or are lost."""

from collections import Counter, deque
from dataclasses import dataclass

import numpy as np

from ..link.pace import Backlog


@dataclass(frozen=True)
class Measured:
    """Of one stream. A figure is None if no packet was there to give it."""

    throughput: float  #: bit/s
    packet_loss: float | None
    delay: float | None  #: the mean, in seconds, like the next two
    delay_median: float | None
    delay_p95: float | None


class Ledger:
    """For one stream. Times are in samples.

    A packet counts whenever it arrives, so neither a run's start nor its end distorts the figures.
    """

    def __init__(self, most_under_way: int) -> None:
        self.is_open = False  #: whether the frames that are made now count
        self.counts_idle_frames = False  #: or else only those between two payloads
        self._under_way = deque[tuple[int, int]](maxlen=most_under_way)  # sequence, time
        self._offered = self._bytes = self._samples = self._idle_samples = 0
        self._delays = Counter[int]()

    def frame_made(self, before: Backlog, after: Backlog, samples: int, now: int) -> None:
        if not self.is_open:
            return
        self._idle_samples += samples
        if after.frames > before.frames or self.counts_idle_frames:
            self._samples += self._idle_samples if self._samples else samples
            self._idle_samples = 0
        self._offered += after.sent - before.sent
        self._under_way.extend((sequence, now) for sequence in range(before.sent, after.sent))

    def delivered(self, sequence: int, size: int, now: int) -> None:
        while self._under_way and self._under_way[0][0] <= sequence:
            number, sent_at = self._under_way.popleft()
            if number == sequence:
                self._bytes += size
                self._delays[now - sent_at] += 1

    def measured(self, sample_rate: float, finished: bool) -> Measured:
        """If the sender has not ``finished``, the time for which it was stuck counts too."""
        samples = self._samples + (0 if finished else self._idle_samples)
        throughput = 8 * self._bytes * sample_rate / max(samples, 1)
        loss = 1 - self._delays.total() / self._offered if self._offered else None
        if not self._delays:
            return Measured(throughput, loss, None, None, None)
        delays, counts = np.array(sorted(self._delays.items())).T
        shares = np.cumsum(counts) / counts.sum()
        median, p95 = (delays[np.searchsorted(shares, [0.5, 0.95])] / sample_rate).tolist()
        return Measured(
            throughput, loss, float(np.average(delays, weights=counts)) / sample_rate, median, p95
        )
