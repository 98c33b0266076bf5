# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC decoder: speed against the stock Viterbi decoder, block errors, and the error floor."""

import argparse
import os
import time
from typing import Any

import numpy as np
from common import Rate, compare, heading
from gnuradio import blocks, fec, gr, zcnoma
from gnuradio.zcnoma import _native
from scipy.special import logsumexp

K, N = 4224, 8448
#: Eb/N0 in dB, and the share of blocks that Sionna's belief propagation loses in 40 iterations.
BELIEF_PROPAGATION = {0.7: None, 0.8: 0.16, 0.9: None, 1.0: 0.005}
#: k, n, bits on each of I and Q, and Eb/N0 in dB: just past the waterfall, and far above it.
FLOORS = [
    (K, N, 1, 1.4),
    (1600, 8000, 1, 0.5),
    (136, 352, 1, 4.0),
    (K, N, 4, 9.3),
    (7744, 8448, 4, 16.7),
    (7744, 8448, 4, 20.0),
]
BATCH = 500

rng = np.random.default_rng(1)


def through(block: Any, data: np.ndarray) -> np.ndarray:
    top, sink = gr.top_block(), blocks.vector_sink_b()
    with open(os.memfd_create("samples"), "w+b") as file:  # far quicker than a vector source
        data.tofile(file)
        top.connect(blocks.file_source(data.itemsize, f"/dev/fd/{file.fileno()}"), block, sink)
        top.run()
    return np.frombuffer(bytes(sink.data()), np.uint8)


class Channel:
    """Random codewords as Gray-labelled PAM in white noise, with exact LLRs from a fine table."""

    STEPS = 1 << 14

    def __init__(self, k: int, n: int, bits: int, eb_n0_db: float) -> None:
        self.messages = rng.integers(0, 2, (BATCH, k), np.uint8)
        codewords = through(fec.encoder(zcnoma.ldpc_encoder(k, n), 1, 1), self.messages)
        index, weights = np.arange(1 << bits), 1 << np.arange(bits)[::-1]
        levels = np.empty(1 << bits)
        levels[index ^ index >> 1] = 2 * index + 1 - (1 << bits)
        variance = np.mean(levels**2) / (2 * bits * k / n * 10 ** (eb_n0_db / 10))
        grid = np.linspace(-1, 1, self.STEPS) * (levels.max() + 7 * variance**0.5)
        fit = -((grid[:, None] - levels) ** 2) / (2 * variance)
        ones = [index & weight > 0 for weight in weights]
        llrs = [logsumexp(fit[:, one], 1) - logsumexp(fit[:, ~one], 1) for one in ones]
        self._table = np.stack(llrs, 1).astype(np.float32)
        step, sent = grid[1] - grid[0], levels[codewords.reshape(-1, bits) @ weights]
        self._clean = ((sent - grid[0]) / step + 0.5).astype(np.float32)
        self._deviation = float(variance**0.5 / step)

    def llrs(self) -> np.ndarray:
        noisy = self._clean + self._deviation * rng.standard_normal(self._clean.size, np.float32)
        return self._table.take(noisy.astype(np.int32), 0, mode="clip").ravel()


def lost_blocks(k: int, n: int, bits: int, eb_n0_db: float, count: int) -> int:
    channel, lost = Channel(k, n, bits, eb_n0_db), 0
    for _ in range(count // BATCH):
        got = through(fec.decoder(zcnoma.ldpc_decoder(k, n), 4, 1), channel.llrs())
        lost += int((got.reshape(-1, k) != channel.messages).any(axis=1).sum())
    return lost


def data_rate(decoder: Any, data: np.ndarray, count: int = 3000) -> Rate:
    """Million data bits in a second of CPU time, less that of the source alone."""
    source = blocks.vector_source_f if data.itemsize == 4 else blocks.vector_source_b

    def seconds(*ends: Any) -> float:
        top, feed = gr.top_block(), source(data.tolist(), True)
        head = blocks.head(data.itemsize, count * N)
        for writer in feed, head, *ends[:-1]:
            writer.set_min_output_buffer(0, 16 * N)
        top.connect(feed, head, *ends)
        start = time.process_time()
        top.run()
        return time.process_time() - start

    def rate() -> float:
        block = fec.decoder(decoder, data.itemsize, 1)
        spent = seconds(block, blocks.null_sink(1)) - seconds(blocks.null_sink(data.itemsize))
        return block.nitems_written(0) / spent / 1e6

    return rate


def speed() -> None:
    # At 0.5 dB no block is decoded in 10 iterations, and none stalls.
    llrs = Channel(K, N, 1, 0.5).llrs()[: 16 * N]
    soft_bytes = np.clip(128 + 12 * llrs, 0, 255).astype(np.uint8)
    viterbi = fec.cc_decoder.make(K, 7, 2, [109, 79], 0, -1, fec.CC_TERMINATED, False)
    heading(f"({N}, {K}), 10 full iterations / Viterbi", "Mbit/s")
    for path in _native.simd_paths():
        os.environ["ZCNOMA_SIMD"] = path
        decoder = zcnoma.ldpc_decoder(K, N, 10)
        for block in llrs.reshape(-1, N):
            through(fec.decoder(decoder, 4, 1), block)
            assert decoder.get_iterations() == 10
        compare(path, data_rate(decoder, llrs), data_rate(viterbi, soft_bytes), None, 9)
    del os.environ["ZCNOMA_SIMD"]


def waterfall(count: int = 4000) -> None:
    print(f"\n| Eb/N0, dB | lost of {count} blocks | belief propagation |\n|---|---|---|")
    for eb_n0_db, theirs in BELIEF_PROPAGATION.items():
        ours = lost_blocks(K, N, 1, eb_n0_db, count) / count
        print(f"| {eb_n0_db} | {ours:.2%} | {f'{theirs:.1%}' if theirs else ''} |", flush=True)


def floor(count: int = 30_000) -> None:
    """None lost of 30,000 puts the rate below 1e-4, with 95 % confidence."""
    print(f"\n| k | n | QAM | Eb/N0, dB | lost of {count} blocks |\n|---|---|---|---|---|")
    for k, n, bits, eb_n0_db in FLOORS:
        lost = lost_blocks(k, n, bits, eb_n0_db, count)
        print(f"| {k} | {n} | {4**bits} | {eb_n0_db} | {lost} |", flush=True)


if __name__ == "__main__":
    parts = {"speed": speed, "waterfall": waterfall, "floor": floor}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()
