# SPDX-License-Identifier: GPL-3.0-or-later
"""The running BER against a count in NumPy."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zcnoma
from harness import run_block
from hypothesis import given, settings
from hypothesis import strategies as st


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.sampled_from([10, 99, 1000, 40_990, 100_000]), st.integers(0, 100))
def test_each_value_is_over_the_last_window_or_all_so_far(window, seed):
    step = window // 10
    sent, got = np.random.default_rng(seed).integers(0, 16, (2, 25 * step), np.uint8)
    wrong = np.unpackbits(sent ^ got).reshape(25, -1).sum(axis=1)
    expected = [wrong[max(i - 9, 0) : i + 1].mean() / (4 * step) for i in range(25)]
    assert run_block(zcnoma.ber_meter(16, window), [sent, got])[0] == pytest.approx(expected)


def test_a_restart_forgets_the_past_and_what_was_under_way():
    top, meter, sink = gr.top_block(), zcnoma.ber_meter(2, 100_000), blocks.vector_sink_f()
    sources = [blocks.vector_source_b([bit] * 100_000) for bit in (0, 1)]
    for port, source in enumerate(sources):
        top.connect(source, (meter, port))
    top.connect(meter, sink)
    top.run()
    assert sink.data() == [1] * 10
    meter.restart()
    sources[0].rewind()
    sources[1].set_data([1] * 32_768 + [0] * 67_232)
    top.run()
    assert np.isnan(sink.data()[10:13]).all() and sink.data()[13:] == [0] * 7
