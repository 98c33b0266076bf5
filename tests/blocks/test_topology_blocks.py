# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol blocks in an uplink and a downlink."""

import numpy as np
import pmt
import pytest
import reference
from gnuradio import blocks, gr, zcnoma
from harness import SINKS, run_block, source_of
from scipy.special import logsumexp

DOWNLINK = zcnoma.design(1, None, 0.5j, 4, 8, 0.3, 0.7, "manual", topology="downlink")
RECEIVED = reference.complex_normal(np.random.default_rng(0), 3000, 0.3).astype(np.complex64)


def test_d2_decides_from_the_sum():
    squares = np.abs(RECEIVED[:, None, None] - 0.5j * np.add.outer(*reference.sent(DOWNLINK))) ** 2
    (symbols,) = run_block(zcnoma.demapper(DOWNLINK), [RECEIVED])
    assert np.array_equal(symbols, squares.min(axis=1).argmin(axis=1))
    each = logsumexp(-squares / 0.05, axis=1)
    ones = [np.arange(8) >> bit & 1 == 1 for bit in (2, 1, 0)]
    expected = [logsumexp(each[:, one], axis=1) - logsumexp(each[:, ~one], axis=1) for one in ones]
    (llrs,) = run_block(zcnoma.soft_demapper(DOWNLINK, 0.05, method="exact"), [RECEIVED])
    assert llrs == pytest.approx(np.transpose(expected).ravel(), abs=0.01)


def test_d1_has_one_true_gain_in_a_downlink():
    sums = 2j * np.add.outer(*reference.sent(DOWNLINK)).ravel()
    of_s1, of_s2 = run_block(zcnoma.joint_demapper(DOWNLINK, h11=2j), [sums])
    assert np.array_equal(of_s1 * 8 + of_s2, np.arange(32))
    with pytest.raises(ValueError, match="h21 has no meaning"):
        zcnoma.joint_demapper(DOWNLINK, h21=1)


def test_a_downlink_channel_has_one_input():
    z1, z2 = run_block(zcnoma.z_channel(2, h22=0.5j, topology="downlink"), [RECEIVED])
    assert z1 == pytest.approx(2 * RECEIVED) and z2 == pytest.approx(0.5j * RECEIVED)


@pytest.mark.parametrize(
    ("make", "inputs"),
    [
        (lambda: zcnoma.z_channel(1, 0.5, noise_power=0.1, topology="uplink"), 2),
        (lambda: zcnoma.joint_demapper(DOWNLINK), 1),
        (lambda: zcnoma.soft_joint_demapper(DOWNLINK, 0.1), 1),
        (lambda: zcnoma.joint_decoder(DOWNLINK, 0.1, 300, 600), 1),
    ],
)
def test_the_second_output_may_stay_unconnected(make, inputs):
    top, block = gr.top_block(), make()
    sink = SINKS[block.output_signature().sizeof_stream_item(0)]()
    for port in range(inputs):
        top.connect(source_of(RECEIVED), (block, port))
    top.connect(block, sink)
    top.run()
    with_both = run_block(make(), [RECEIVED] * inputs)[0]
    assert len(with_both) >= 1500 and np.array_equal(sink.data(), with_both)


def test_the_split_waits_for_the_criterion_manual():
    block = zcnoma.farey_design(
        1, None, 0.3, 4, 4, criterion="manual", topology="downlink", split=0.1
    )
    block.set_criterion("maxmin")
    block.set_split(0.4)
    assert block.design.d1 == pytest.approx(block.design.d2)
    block.set_criterion("manual")
    with pytest.raises(ValueError, match="split"):
        block.set_split(1)
    powers = [np.mean(np.abs(x) ** 2) for x in reference.sent(block.design)]
    assert powers == pytest.approx([0.4, 0.6])


def test_a_design_message_carries_the_downlink():
    top, store = gr.top_block(), blocks.message_debug()
    planner = zcnoma.farey_design(1, None, 0.3, topology="downlink")
    top.msg_connect(planner, "design", store, "store")
    top.connect(
        source_of(np.zeros(50_000, np.uint8)), zcnoma.mapper(planner, 1), blocks.null_sink(8)
    )
    top.run()
    assert pmt.to_long(pmt.dict_ref(store.get_message(0), pmt.intern("downlink"), pmt.PMT_NIL)) == 1
