# SPDX-License-Identifier: GPL-3.0-or-later
"""The D1 receiver at 16 x 16-QAM against the stock ofdm_rx with one QPSK user."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from common import compare, heading, timed
from gnuradio import blocks, digital, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.settings import Setup

FRAMES = 50


#: 1 dB above the threshold at h = (1, 1.5, 1).
LDPC = Setup({"h21": 1.5, "noise_power": 10**-1.1}, fec="ldpc")


def our_signal(setup: Setup) -> np.ndarray:
    link, sink = Emulation(setup), blocks.vector_sink_c()
    link.top.connect((link.air, 0), sink)
    with link:
        link.wait(300, lambda: link.status("s1_d1")["packets"] > 0)
        link.wait(FRAMES + 4)
    return np.array(sink.data()[-FRAMES * _native.FRAME_LENGTH :])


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


def closed_loop(setup: Setup) -> float:
    """The samples in a second of CPU time of D1 or of the design block, whichever needs more."""

    def cpu_seconds() -> float:
        def ticks(name: str) -> int:  # of the busiest such thread; D1 has more to do than D2
            threads = Path("/proc/self/task").iterdir()
            stats = [(thread / "stat").read_text().split() for thread in threads]
            return max(int(s[13]) + int(s[14]) for s in stats if s[1].startswith(f"({name}"))

        return max(ticks("zcnoma_rece"), ticks("zcnoma_link")) / os.sysconf("SC_CLK_TCK")

    link = Emulation(setup)
    with link:
        link.wait(100)
        start, before = link.now(), cpu_seconds()
        link.wait(200)
        return (link.now() - start) * _native.FRAME_LENGTH / (cpu_seconds() - before) / 1e6


def stock(signal: np.ndarray) -> float:
    sink = blocks.null_sink(1)
    speed = rate(signal, 3, digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2), sink)
    assert sink.nitems_read(0) > 500_000
    return speed


if __name__ == "__main__":
    heading(f"D1 receiver, {_native.simd_path()}", "MS/s")
    plain, conv, ldpc = map(our_signal, (Setup(), Setup(fec="conv"), LDPC))
    peer = stock_signal()
    compare("no FEC / `ofdm_rx`", lambda: ours(plain, 15), lambda: stock(peer), 2, 3)
    compare("`conv` / `ofdm_rx`", lambda: ours(conv, 5), lambda: stock(peer), None, 3)
    compare("`ldpc` / `ofdm_rx`", lambda: ours(ldpc, 8), lambda: stock(peer), 2, 3)
    compare("`ldpc`, failing / real time at 1 MS/s", lambda: slowest_failure(ldpc), lambda: 1, 1, 1)
    for clock in "shared", "free":
        air = {"h21": 5, "h22": 0.5, "noise_power": 10**-2.5}  # where both users reach 256-QAM
        auto = Setup(air, ("auto", "auto"), "ldpc", clock=clock, reliable=True)
        name = f"`auto` with the loop, {clock} clock / real time at 4 MS/s"
        compare(name, lambda auto=auto: closed_loop(auto), lambda: 4, 1, 3)
