# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC coder objects in GNU Radio's FEC blocks. tests/cpp/test_ldpc.cc tests the kernels."""

import sys

import numpy as np
import pmt
import pytest
import yaml
from gnuradio import blocks, fec, gr, zcnoma
from harness import STORED, compiled, grcc, output_of, run_block, wait_until
from hypothesis import given
from hypothesis import strategies as st


def encode(k, n, bits):
    return run_block(fec.encoder(zcnoma.ldpc_encoder(k, n), 1, 1), [bits])[0]


def through(block, llrs):
    top, sink = gr.top_block(), blocks.vector_sink_b()
    top.connect(blocks.vector_source_f(np.asarray(llrs, float).tolist()), block, sink)
    top.run()
    return np.array(sink.data())


def decode(k, n, llrs):
    return through(fec.decoder(zcnoma.ldpc_decoder(k, n), 4, 1), llrs)


def random_blocks(k, n, count):
    bits = np.random.default_rng(k).integers(0, 2, k * count)
    return bits, encode(k, n, bits)


def lost_blocks(k, n, bits, llrs):
    return (decode(k, n, llrs) != bits).reshape(-1, k).any(axis=1).sum()


def bpsk_llrs(codewords, rate, eb_n0_db):
    mean = 4 * rate * 10 ** (eb_n0_db / 10)
    return np.random.default_rng(1).normal(mean * (2.0 * codewords - 1), np.sqrt(2 * mean))


def test_codewords_equal_sionnas(simd):
    lines = (STORED / "ldpc_codewords.txt").read_text().splitlines()
    stored = [line.split() for line in lines if not line.startswith("#")]
    assert len(stored) > 20
    for k, n, *digits in stored:
        message, codeword = (np.unpackbits(np.frombuffer(bytes.fromhex(d), "u1")) for d in digits)
        assert np.array_equal(encode(int(k), int(n), message[: int(k)]), codeword[: int(n)]), (k, n)


@given(k=st.integers(40, 8448), rate=st.floats(1 / 5, 11 / 12), size=st.floats(1e-3, 1e3))
def test_any_code_decodes_clean_bits_at_any_scale(k, rate, size):
    n = round(k / (rate if k <= 3840 else max(rate, 0.251)))
    bits, codewords = random_blocks(k, n, 2)
    assert np.array_equal(decode(k, n, size * (2.0 * codewords - 1)), bits)


def test_bits_repeat_below_the_rate_of_the_base_graph():
    """Clause 5.4.2.1: base graph 1 has 66 columns to send, here of 192 bits."""
    _, codeword = random_blocks(4224, 16000, 1)
    assert np.array_equal(codeword[: 66 * 192], random_blocks(4224, 66 * 192, 1)[1])
    assert np.array_equal(codeword[66 * 192 :], codeword[: 16000 - 66 * 192])


def test_as_good_as_belief_propagation():
    """Sionna's, with 40 iterations, loses 16 % of these blocks at 0.8 dB."""
    bits, codewords = random_blocks(4224, 8448, 200)
    assert lost_blocks(4224, 8448, bits, bpsk_llrs(codewords, 0.5, 0.8)) <= 32


def test_plain_soft_bits_decode_like_llrs():
    bits, codewords = random_blocks(1000, 2000, 50)
    llrs = bpsk_llrs(codewords, 0.5, 2)
    assert lost_blocks(1000, 2000, bits, llrs / (2 * 10**0.2)) == 0


def test_nan_and_infinity_do_no_harm(simd):
    bits, codewords = random_blocks(1000, 2000, 4)
    llrs = np.where(codewords, np.inf, -np.inf)
    llrs[::7] = np.nan
    llrs[3::200] *= -1
    llrs[:2000], llrs[2000:4000] = np.nan, 0
    got = decode(1000, 2000, llrs)
    assert not got[:2000].any() and np.array_equal(got[2000:], bits[2000:])


@pytest.mark.parametrize(("eb_n0_db", "least", "most"), [(6, 1, 3), (0.5, 10, 10)])
def test_iterations(eb_n0_db, least, most):
    decoder = zcnoma.ldpc_decoder(4224, 8448, iterations=10)
    through(fec.decoder(decoder, 4, 1), bpsk_llrs(random_blocks(4224, 8448, 1)[1], 0.5, eb_n0_db))
    assert least <= decoder.get_iterations() <= most


@pytest.mark.parametrize("coder", [zcnoma.ldpc_encoder, zcnoma.ldpc_decoder])
@pytest.mark.parametrize(
    ("k", "n", "error", "cause"),
    [
        (11, 22, ValueError, "12 to 8448"),
        (8449, 16000, ValueError, "12 to 8448"),
        (-5, 100, ValueError, "k must"),
        (100, 2**40, ValueError, "n must"),
        (100, 100, ValueError, "rate"),
        (1000, 1080, ValueError, "rate"),
        (1000, 5100, ValueError, "rate"),
        (3841, 4 * 3841, ValueError, "3840"),
        (100.5, 200, TypeError, "k must"),
    ],
)
def test_bad_sizes(coder, k, n, error, cause):
    with pytest.raises(error, match=cause):
        coder(k, n)


def test_bad_iterations():
    with pytest.raises(ValueError, match="iterations"):
        zcnoma.ldpc_decoder(100, 200, 0)


def test_messages_through_the_async_blocks():
    k, n = 120, 149  # in floating point, k / n * n is less than k
    bits, codeword = random_blocks(k, n, 1)
    top, store = gr.top_block(), blocks.message_debug()
    encoder = fec.async_encoder(zcnoma.ldpc_encoder(k, n), False, False, False)
    decoder = fec.async_decoder(zcnoma.ldpc_decoder(k, n), False, False)
    for block in encoder, decoder:
        top.msg_connect(block, "out", store, "store")
    top.start()
    try:
        for count, (block, data) in enumerate(
            [(encoder, bits.astype("u1")), (decoder, (8.0 * codeword - 4).astype("f4"))], 1
        ):
            block.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(data)))
            wait_until(lambda count=count: store.num_messages() == count)
    finally:
        top.stop()
        top.wait()
    got = [pmt.to_python(pmt.cdr(store.get_message(i))) for i in range(2)]
    assert np.array_equal(got[0], codeword) and np.array_equal(got[1], bits)


def tagged(block, packets, source):
    starts = np.cumsum([0, *map(len, packets)])
    tags = [
        gr.tag_utils.python_to_tag((int(at), pmt.intern("length"), pmt.from_long(len(packet))))
        for at, packet in zip(starts, packets, strict=False)
    ]
    top, sink = gr.top_block(), blocks.tsb_vector_sink_b(1, "length")
    top.connect(source(np.concatenate(packets).tolist(), False, 1, tags), block, sink)
    top.run()
    return [list(packet) for packet in sink.data()]


def as_messages(block, packets, expected):
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(block, "out", store, "store")
    top.start()
    try:
        for data in packets:
            block.to_basic_block()._post(pmt.intern("in"), pmt.cons(pmt.PMT_NIL, pmt.to_pmt(data)))
        wait_until(lambda: store.num_messages() == expected)
    finally:
        top.stop()
        top.wait()
    return [list(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(expected)]


@pytest.mark.parametrize("deployment", ["tagged", "messages", "packed messages"])
def test_a_packet_of_several_blocks_is_coded_whole_and_any_other_is_refused(deployment):
    k, n, mtu = 200, 600, 100
    bits, code = random_blocks(k, n, 4)
    data = [bits[: m * k].astype("u1") for m in (2, 1, 4)]
    words = [code[: m * n].astype("u1") for m in (2, 1, 4)]
    llrs = [8 * word.astype("f4") - 4 for word in words]
    encoder, decoder = zcnoma.ldpc_encoder(k, n), zcnoma.ldpc_decoder(k, n)
    if deployment == "tagged":
        block = fec.tagged_encoder(encoder, 1, 1, "length", mtu)
        coded = tagged(block, [data[0][:-8], *data], blocks.vector_source_b)
        block = fec.tagged_decoder(decoder, 4, 1, "length", mtu)
        decoded = tagged(block, [llrs[0][:-24], *llrs], blocks.vector_source_f)
    else:
        if packed := deployment == "packed messages":
            data, words = ([np.packbits(each) for each in some] for some in (data, words))
        block = fec.async_encoder(encoder, packed, False, False, mtu)
        refused, *coded = as_messages(block, [data[0][:-8], *data], 4)
        decoded = as_messages(fec.async_decoder(decoder, packed, False, mtu), llrs, 3)
        assert refused == []
    assert coded == [list(word) for word in words] and decoded == [list(each) for each in data]
    assert (encoder.get_input_size(), decoder.get_input_size()) == (k, n)


def flowgraph(folder, copies=1, n=500):
    """Bits -> FEC Extended Encoder -> +-1 -> FEC Extended Decoder, as in the stock examples."""
    sizes = {"k": "size", "n": n, "copies": copies}
    threads = {"threadtype": "capillary" if copies > 1 else "none", "puncpat": "'11'"}
    chain = {
        "source": ("blocks_vector_source_x", {"type": "byte", "vector": "bits", "repeat": False}),
        "encode": ("fec_extended_encoder", {"encoder_list": "enc"} | threads),
        "levels": ("digital_map_bb", {"map": "[-1, 1]"}),
        "soft": ("blocks_char_to_float", {}),
        "decode": ("fec_extended_decoder", {"decoder_list": "dec"} | threads),
        "sink": ("blocks_vector_sink_x", {"type": "byte"}),
    }
    report = "print(list(self.sink.data()) == self.bits)"
    others = {
        "size": ("variable", {"value": 200}),
        "bits": ("variable", {"value": "[i * i % 7 % 2 for i in range(1600)]"}),
        "enc": ("zcnoma_ldpc_encoder", sizes),
        "dec": ("zcnoma_ldpc_decoder", sizes),
        "report": ("snippet", {"section": "main_after_stop", "code": report}),
    }
    states = {"coordinate": [0, 0], "rotation": 0, "state": "enabled"}
    options = {"id": "coders", "generate_options": "no_gui", "run_options": "run"}
    graph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "states": dict(states)}
            | {"parameters": {key: str(value) for key, value in fields.items()}}
            for name, (kind, fields) in (chain | others).items()
        ],
        "connections": [[a, "0", b, "0"] for a, b in zip(chain, list(chain)[1:], strict=False)],
        "metadata": {"file_format": 1},
    }
    (folder / "coders.grc").write_text(yaml.safe_dump(graph))
    return folder / "coders.grc"


@pytest.mark.parametrize("copies", [1, 2])
def test_grc_definitions_in_the_extended_blocks(tmp_path, copies):
    script = compiled("coders", tmp_path, flowgraph(tmp_path, copies))
    assert output_of(sys.executable, script).split()[-1] == "True"


def test_grc_refuses_a_bad_rate(tmp_path):
    done = grcc(flowgraph(tmp_path, n=205), tmp_path)
    assert done.returncode != 0 and "Assertion" in done.stdout
