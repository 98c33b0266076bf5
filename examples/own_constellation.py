# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends 16-APSK beside 8-PSK through the Z-channel, and prints the design and the errors."""

import numpy as np
from gnuradio import blocks, gr, zcnoma

inner = np.exp(2j * np.pi * (np.arange(4) + 0.5) / 4)
outer = 2.7 * np.exp(2j * np.pi * (np.arange(12) + 0.5) / 12)
apsk = np.concatenate([inner, outer])  # Point k stands for symbol k.

design = zcnoma.design(1, 0.5, 1, qam1=apsk, qam2="8PSK")
noise_power = 10**-3.2
print(f"{design}: half the least distance is {design.d1:.4f} at D1, and {design.d2:.4f} at D2")
print("bits a symbol with a code:", zcnoma.achievable_rates(design, noise_power))

top, channel = gr.top_block(), zcnoma.z_channel(1, 0.5, 1, noise_power)
demapper = zcnoma.joint_demapper(design)
top.connect(channel, demapper)
sent = [np.random.default_rng(size).integers(size, size=100_000) for size in (16, 8)]
sinks = [blocks.vector_sink_b() for _ in sent]
for port, symbols in enumerate(sent):
    source = blocks.vector_source_b(symbols.tolist())
    top.connect(source, zcnoma.mapper(design, port + 1), (channel, port))
    top.connect((demapper, port), sinks[port])
top.run()
for user, (symbols, sink) in enumerate(zip(sent, sinks, strict=True), 1):
    print(f"S{user} at D1: {np.count_nonzero(symbols != sink.data())} wrong symbols")
