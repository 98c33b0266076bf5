# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured channel as a trace, and what the file's link would carry on it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native
from ..control.coordinator import Designing
from ..emulator.setup import Setup
from ..emulator.simulation import Simulation
from ..link.nodes import Sending
from ..settings.run import RunSettings
from ..testbed.description import Testbed
from .emulated_rig import impairments
from .findings import NEEDED, Finding, Measured

#: The column of each link in a trace.
_GAIN_OF = {("s1", "d1"): "h11", ("s2", "d1"): "h21", ("s2", "d2"): "h22", ("s1", "d2"): "h22"}
_FRAMES = 50
#: The share of packets that a fixed MCS may lose, and of a core that one receiver may take.
_MOST_LOSS, _MOST_LOAD = 0.05, 0.9


@dataclass(frozen=True)
class Channel:
    """Magnitudes over time, which give each link its measured SNR beside ``snr_db``."""

    snr_db: float
    times: np.ndarray
    gains: dict[str, np.ndarray]

    @classmethod
    def of(cls, testbed: Testbed, measured: Measured) -> "Channel | None":
        """None unless a link was heard."""
        heard = {e: link for e, link in measured.heard().items() if e in NEEDED[testbed.topology]}
        if not heard:
            return None
        histories = {ends: np.array(link.history).T for ends, link in heard.items()}
        # A user's distortion counts as noise, and at D1 it also hits the other user.
        noise: dict[str, float] = {}
        for (sender, name), link in heard.items():
            own = histories[sender, name][1].mean() / 10 ** ((link.snr_db or 0) / 10)
            noise[name] = max(noise.get(name, 0), own)
        times = next(iter(histories.values()))[0]
        snrs = {_GAIN_OF[e]: np.interp(times, *h) / noise[e[1]] for e, h in histories.items()}
        snr_db = round(10 * math.log10(next(iter(snrs.values())).mean()), 1)
        return cls(snr_db, times, {n: np.sqrt(s / 10 ** (snr_db / 10)) for n, s in snrs.items()})

    def save(self, path: Path) -> None:
        with path.open("x") as file:
            rows, headings = np.transpose([self.times, *self.gains.values()]), ["time", *self.gains]
            np.savetxt(file, rows, "%.6g", ",", header=",".join(headings), comments="")


@dataclass(frozen=True)
class Forecast:
    throughput: dict[str, float]  #: bit/s of each stream
    packet_loss: float  #: of the worst stream
    reason: str
    #: Seconds of this host's processor that each receiver takes for a second of samples.
    load: dict[str, float]


@dataclass(frozen=True, kw_only=True)
class _AsInFile(Setup):
    testbed: Testbed

    def sending(self, user: int) -> Sending:
        # The measured SNRs already show the file's back-off.
        return replace(self.testbed.sending(f"s{user}"), backoff_db=_native.BACKOFF_DB)

    def designing(self) -> Designing:
        return self.testbed.designing()


class _Timed:
    """A receiver that keeps count of its processor time."""

    def __init__(self, chain: _native.ReceiveChain) -> None:
        self._chain, self.seconds = chain, 0.0
        self.status: Callable[[int], dict[str, Any]] = chain.status

    def process(self, samples: np.ndarray, symbols: bool) -> _native.Received:
        start = time.thread_time()
        received = self._chain.process(samples, symbols)
        self.seconds += time.thread_time() - start
        return received


def forecast(testbed: Testbed, channel: Channel) -> Forecast:
    """Emulates the file's link with feedback, on the mean gains and the file's kinds of radio."""
    flags = {key: getattr(testbed, key) for key in ("sample_rate", "topology", "clock", "reliable")}
    flags |= {name: float(np.sqrt(np.mean(h**2))) for name, h in channel.gains.items()}
    # The measured SNR already counts what the impairments add to the noise.
    flags |= {key: impairments(testbed)[key] for key in ("drift", "phase_walk")}
    settings = RunSettings.of(**flags, snr=channel.snr_db, frames=_FRAMES, rx_ppm=(0, 0))
    if testbed.clock == "free":
        settings = replace(settings, ppm1=1, ppm2=-1)
    # At a high sample rate the usual delay would be hundreds of frames, which take long to emulate.
    delay = min(settings.feedback_delay, 8 * _native.FRAME_LENGTH / testbed.sample_rate)
    plain = Setup.of(replace(settings, feedback_delay=delay))
    link = Simulation(_AsInFile(plain.settings, plain.scene, testbed=testbed))
    timed: dict[str, Any] = {name: _Timed(chain) for name, chain in link.receivers.items()}
    link.receivers = timed
    result = link.run()
    seconds = link.now() * plain.frame_time
    return Forecast(
        {name: stream.throughput or 0.0 for name, stream in result.streams.items()},
        max(1.0 if s.packet_loss is None else s.packet_loss for s in result.streams.values()),
        result.reason,
        {name: receiver.seconds / seconds for name, receiver in timed.items()},
    )


def judge_forecast(testbed: Testbed, expected: Forecast, here: list[str]) -> list[Finding]:
    findings = []
    if expected.packet_loss > _MOST_LOSS:
        found = f"the file's MCS would lose {expected.packet_loss:.0%} of a stream's packets"
        fix = "set 'qam: auto' and 'fec: ldpc', or raise the gains as far as you may"
        if all(node.qam == "auto" for node in testbed.nodes.values() if node.transmits):
            fix = "raise the gains as far as you may"
        findings.append(Finding("mcs", found + (expected.reason and f" ({expected.reason})"), fix))
    loads = {name: load for name, load in expected.load.items() if name in here}
    if loads and (load := max(loads.values())) > _MOST_LOAD:
        most = testbed.sample_rate / load / 1e6
        found = f"the host is too slow: {max(loads, key=loads.__getitem__)} decodes {most:.2g} MS/s"
        findings.append(Finding("host", found, f"set sample_rate to {most / 2:.1g} MS/s or less"))
    return findings
