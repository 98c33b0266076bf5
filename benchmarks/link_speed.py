# SPDX-License-Identifier: GPL-3.0-or-later
"""The D1 receiver at 16 x 16-QAM against the stock ofdm_rx with one QPSK user."""

import time
from collections import deque
from functools import partial
from typing import Any

import numpy as np
from common import compare, heading, timed
from gnuradio import blocks, digital, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings

FRAMES = 50


#: 1 dB above the threshold at h = (1, 1.5, 1).
LDPC = {"h21": 1.5, "snr": 11, "fec": "ldpc"}


class Watched:
    """Stands in for an object, and keeps the CPU time and the last arguments of one method."""

    def __init__(self, inner: Any, method: str) -> None:
        self._inner, self.seconds, self.arguments = inner, 0.0, deque[Any](maxlen=5 * FRAMES)
        setattr(self, method, partial(self._call, getattr(inner, method)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def _call(self, method: Any, argument: Any) -> Any:
        self.arguments.append(argument)
        start = time.thread_time()
        result = method(argument)
        self.seconds += time.thread_time() - start
        return result


def watched(frames: int, **settings: Any) -> tuple[Watched, Watched]:
    """D1 and the design block's coordinator, over some frames of a settled link."""
    link = Simulation(Setup.of(RunSettings.of(**settings)))
    link.wait(100)
    link.receivers["d1"] = d1 = Watched(link.receivers["d1"], "process")
    link.coordinator = coordinator = Watched(link.coordinator, "handle")
    link.wait(frames)
    return d1, coordinator


def our_signal(settings: dict[str, Any]) -> np.ndarray:
    return np.concatenate(watched(FRAMES, **settings)[0].arguments)


def stock_signal() -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    data = np.random.default_rng(0).integers(256, size=200_000).tolist()
    packets = blocks.stream_to_tagged_stream(1, 1, 500, "length")
    sender = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    top.connect(blocks.vector_source_b(data), packets, sender, blocks.multiply_const_cc(0.05), sink)
    top.run()
    noise = np.random.default_rng(0).normal(scale=0.003, size=(len(sink.data()), 2))
    return sink.data() + noise.view(complex)[:, 0]


def rate(signal: np.ndarray, rounds: int, *chain: Any) -> float:
    top, count = gr.top_block(), rounds * signal.size
    top.connect(blocks.vector_source_c(signal.tolist(), True), blocks.head(8, count), *chain)
    return count / timed(top.run) / 1e6


def ours(signal: np.ndarray, rounds: int) -> float:
    receiver = zcnoma.d1_receiver()
    speed = rate(signal, rounds, receiver)
    assert min(receiver.status(user)["packets"] for user in (1, 2)) > FRAMES * rounds
    return speed


def slowest_failure(signal: np.ndarray) -> float:
    """Decoders work hardest just below their threshold, so this adds noise in small steps."""
    noise = np.random.default_rng(0).normal(size=(signal.size, 2)).view(complex)[:, 0]
    speeds = []
    for level in np.geomspace(0.05, 0.2, 8):
        receiver = zcnoma.d1_receiver()
        speed = rate(signal + level * noise, 1, receiver)
        if receiver.status(2)["packets"] < FRAMES:
            speeds.append(speed)
    return min(speeds)


def closed_loop(**settings: Any) -> float:
    """The samples in a second of CPU time of D1 or of the design block, whichever needs more."""
    return 200 * _native.FRAME_LENGTH / max(part.seconds for part in watched(200, **settings)) / 1e6


def stepped(**settings: Any) -> float:
    """The emulated samples in a second, on the one core that a repeatable run takes."""
    link = Simulation(Setup.of(RunSettings.of(**settings)))
    return 300 * _native.FRAME_LENGTH / timed(lambda: link.wait(300)) / 1e6


def stock(signal: np.ndarray) -> float:
    sink = blocks.null_sink(1)
    speed = rate(signal, 3, digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2), sink)
    assert sink.nitems_read(0) > 500_000
    return speed


if __name__ == "__main__":
    heading(f"D1 receiver, {_native.simd_path()}", "MS/s")
    plain, conv, ldpc = map(our_signal, ({}, {"fec": "conv"}, LDPC))
    peer = stock_signal()
    compare("no FEC / `ofdm_rx`", lambda: ours(plain, 15), lambda: stock(peer), 2, 3)
    compare("`conv` / `ofdm_rx`", lambda: ours(conv, 5), lambda: stock(peer), None, 3)
    compare("`ldpc` / `ofdm_rx`", lambda: ours(ldpc, 8), lambda: stock(peer), 2, 3)
    compare("`ldpc`, failing / real time at 1 MS/s", lambda: slowest_failure(ldpc), lambda: 1, 1, 1)
    auto = {"h21": 5, "h22": 0.5, "snr": 25, "qam": "auto"}  # where both users reach 256-QAM
    for clock in "shared", "free":
        name = f"`auto` with the loop, {clock} clock / real time at 4 MS/s"
        compare(name, partial(closed_loop, **auto, clock=clock), lambda: 4, 1, 3)
    fading = {"doppler": 5, "fading": "rayleigh", "reliable": True, "h21": 1.5, "qam": "auto"}
    for snr in 20, 40:  # At 40 dB both users have 256-QAM, whose rotated sum is the most work.
        name = f"HARQ with the loop, 5 Hz Rayleigh, {snr} dB / real time at 1 MS/s"
        compare(name, partial(closed_loop, **fading, snr=snr), lambda: 1, 1, 1)
    compare(
        "a whole emulated run with `auto` / `ofdm_rx`",
        partial(stepped, **auto),
        lambda: stock(peer),
        None,
        3,
    )
