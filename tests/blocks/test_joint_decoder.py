# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference
from gnuradio import blocks, fec, gr, zcnoma
from harness import run_block, source_of
from hypothesis import given, settings
from hypothesis import strategies as st


def coded_symbols(pam, k, n, symbols, seed):
    """Random messages, and the symbols that carry them."""
    bits = int(np.log2(np.prod(pam)))
    message = np.random.default_rng(seed).integers(2, size=symbols * bits // n * k)
    word = run_block(fec.encoder(zcnoma.ldpc_encoder(k, n), 1, 1), [message])[0]
    return message, word.reshape(-1, bits) @ (1 << np.arange(bits))[::-1]


def at_d1(design, noise_power, k, n, symbols, h21=None):
    (m1, s1), (m2, s2) = (
        coded_symbols(pam, k[user], n[user], symbols, user)
        for user, pam in enumerate((design.qam1, design.qam2))
    )
    noise = reference.complex_normal(np.random.default_rng(0), symbols, noise_power)
    return reference.sums(design, h21=h21)[s1, s2] + noise, m1, m2


def failed_blocks(found, sent, k):
    return np.any((found != sent).reshape(-1, k), axis=1).sum()


def test_cancellation_decodes_the_user_that_a_separate_decoder_loses(simd):
    noise_power = 10**-1.05
    design = zcnoma.design(1, 1.5j, 1, criterion="rate", noise_power=noise_power)
    z, m1, m2 = at_d1(design, noise_power, [4224] * 2, [8448] * 2, 2112 * 10)
    one, two = run_block(zcnoma.joint_decoder(design, noise_power, 4224, 8448), [z])
    assert np.array_equal(one, m1) and np.array_equal(two, m2)
    llrs = run_block(zcnoma.soft_joint_demapper(design, noise_power, method="exact"), [z])[0]
    apart = run_block(fec.decoder(zcnoma.ldpc_decoder(4224, 8448), 4, 1), [llrs.astype("f4")])[0]
    assert failed_blocks(apart, m1, 4224) == 10


def test_iterating_decodes_users_of_whom_neither_decodes_first():
    design, noise_power = zcnoma.design(1, 1, 1, 4, 4, criterion="maxmin"), 0.25
    design.w1[:] = design.w2[:] = 0.5**0.5
    h21, k, n = np.exp(0.25j * np.pi), 4260, 8000
    z, m1, m2 = at_d1(design, noise_power, [k] * 2, [n] * 2, 4000 * 8, h21)
    llrs = run_block(zcnoma.soft_joint_demapper(design, noise_power, 1, h21, "exact"), [z])
    for user, sent in zip(llrs, (m1, m2), strict=True):
        apart = run_block(fec.decoder(zcnoma.ldpc_decoder(k, n), 4, 1), [user.astype("f4")])[0]
        assert failed_blocks(apart, sent, k) == 8
    one, two = run_block(zcnoma.joint_decoder(design, noise_power, k, n, 1, h21), [z])
    assert np.array_equal(one, m1) and np.array_equal(two, m2)


@settings(max_examples=20)
@given(
    st.tuples(*[st.sampled_from([2, 4, 8, 64, (4, 1), (1, 8)])] * 2),
    st.tuples(*[st.sampled_from([(100, 300), (450, 600), (37, 75)])] * 2),
    st.sampled_from([61, 10_000_000]),
)
def test_any_orders_sizes_and_buffers(orders, codes, buffer):
    design, (k, n) = zcnoma.design(1j, 0.7, 1, *orders), zip(*codes, strict=True)
    z, m1, m2 = at_d1(design, 1e-5, k, n, 1800)
    one, two = run_block(zcnoma.joint_decoder(design, 1e-5, k, n), [z], buffer)
    assert np.array_equal(one, m1) and np.array_equal(two, m2)


def test_the_third_output_is_the_sum_less_the_stronger_user_and_wild_samples_are_erased():
    design = zcnoma.design(1, 3, 1, criterion="rate", noise_power=0.1)
    z, m1, m2 = at_d1(design, 0.1, [1000] * 2, [2000] * 2, 1000)
    z[:3] = np.nan, np.inf, 1e20
    top, decoder = gr.top_block(), zcnoma.joint_decoder(design, 0.1, 1000, 2000)
    sinks = [blocks.vector_sink_b(), blocks.vector_sink_b(), blocks.vector_sink_c()]
    top.connect(source_of(z), decoder)
    for port, sink in enumerate(sinks):
        top.connect((decoder, port), sink)
    top.run()
    assert sinks[0].data() == m1.tolist() and sinks[1].data() == m2.tolist()
    s2 = 3 * reference.sent(design)[1][coded_symbols(design.qam2, 1000, 2000, 1000, 1)[1]]
    assert np.allclose(sinks[2].data()[3:], (z - s2)[3:], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0, 100, 200), "noise_power"),
        ((1, 100, 101), "rate"),
        ((1, (1, 2, 3), 200), "k must"),
        ((1, 4000, (8001, 8003)), "end together"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        zcnoma.joint_decoder(zcnoma.design(1, 1, 1), *arguments)
