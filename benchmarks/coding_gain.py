# SPDX-License-Identifier: GPL-3.0-or-later
"""The SNR that soft decisions save over hard ones, with GNU Radio's own decoders."""

from pathlib import Path
from typing import Any

import numpy as np
from common import main
from gnuradio import analog, blocks, fec, gr, zcnoma

LDPC = str(Path(gr.prefix()) / "share/gnuradio/fec/ldpc/n_1100_k_0442_gap_24.alist")
CONVOLUTIONAL = (1018, 7, 2, [79, 109], 0)
TARGET = 1e-3


def codec(code: str) -> tuple[Any, Any, Any]:
    """The encoder, the block that fits LLRs to the decoder's range, and the decoder."""
    if code == "ldpc":
        try:
            decoder = fec.ldpc_decoder.make(LDPC, 0.5**0.5, 20)  # this sigma takes LLRs as they are
        except TypeError:
            decoder = fec.ldpc_decoder.make(LDPC, 20)  # GNU Radio 3.10.8 has no sigma
        return fec.ldpc_encoder_make(LDPC), analog.rail_ff(-5, 5), decoder
    encoder = fec.cc_encoder_make(*CONVOLUTIONAL, fec.CC_TERMINATED)
    decoder = fec.cc_decoder.make(*CONVOLUTIONAL, -1, fec.CC_TERMINATED)
    return encoder, blocks.multiply_const_ff(0.25), decoder


def coded_ber(code: str, soft: bool, snr_db: float, count: int) -> float:
    """Of S1 at D1, the weaker user of h = (1, 1.5, 1), at 16 x 16-QAM."""
    design, noise = zcnoma.design(1, 1.5, 1), 10 ** (-snr_db / 10)
    sent = np.random.default_rng(0).integers(2, size=count)
    encoder, fit, decoder = codec(code)
    top, channel, sink = gr.top_block(), zcnoma.z_channel(1, 1.5, 1, noise), blocks.vector_sink_b()
    encode = fec.extended_encoder(encoder, None, "11")
    decode = fec.extended_decoder(decoder, None, None, "11")
    source = blocks.vector_source_b(sent.tolist())
    top.connect(source, encode, blocks.pack_k_bits_bb(4), zcnoma.mapper(design, 1), channel)
    top.connect(analog.random_uniform_source_b(0, 16, 1), zcnoma.mapper(design, 2), (channel, 1))
    top.connect((channel, 1), blocks.null_sink(8))
    if soft:
        chain = [zcnoma.soft_joint_demapper(design, noise)]
    else:
        # Hard decisions get the best LLR that they can justify: that of their own error rate.
        wrong = zcnoma.exact_ber(design, noise)["s1_d1"]
        size = np.log((1 - wrong) / wrong)
        chain = [zcnoma.joint_demapper(design), blocks.unpack_k_bits_bb(4), blocks.uchar_to_float()]
        chain += [blocks.add_const_ff(-0.5), blocks.multiply_const_ff(2 * size)]
    top.connect(channel, *chain, fit, decode, sink)
    top.connect((chain[0], 1), blocks.null_sink(4 if soft else 1))
    top.run()
    got = np.array(sink.data())
    return float(np.mean(got != sent[: got.size]))


def needed_snr(code: str, soft: bool, count: int) -> float:
    """Steps up by 0.5 dB, and interpolates the logarithm of the BER."""
    snr, last = 13.0, 0.5
    while (ber := max(coded_ber(code, soft, snr, count), 1 / count)) > TARGET:
        snr, last = snr + 0.5, ber
    return snr - 0.5 * np.log(TARGET / ber) / np.log(last / ber)


def measure() -> None:
    print(f"| SNR for BER {TARGET:g}, dB | hard | soft | gain |\n|---|---|---|---|")
    for name, count in ("convolutional", 1_000_000), ("ldpc", 100_000):
        hard, soft = (needed_snr(name, soft, count) for soft in (False, True))
        print(f"| {name} | {hard:.1f} | {soft:.1f} | {hard - soft:.1f} |", flush=True)


if __name__ == "__main__":
    main(__doc__, measure)
