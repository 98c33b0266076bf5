# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs that nobody needs may stay unconnected."""

import numpy as np
import pytest
from gnuradio import blocks, gr, zcnoma
from harness import source_of, wait_until
from link_harness import collector, transmitted


@pytest.mark.parametrize("port", [0, 1])
def test_one_receiver_of_the_air_is_enough(port):
    top, air, sink = gr.top_block(), zcnoma.emulated_air(0.01, 1, 1), blocks.vector_sink_c()
    for user in 0, 1:
        top.connect(blocks.vector_source_c([0.1], True), (air, user))
    top.connect((air, port), blocks.head(8, 5000), sink)
    top.run()
    assert len(sink.data()) == 5000
    assert np.abs(sink.data()[1000:]) == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize("used", [0, 1])
def test_the_monitor_needs_none_of_its_streams(used):
    top, receiver, monitor = gr.top_block(), zcnoma.d2_receiver(), zcnoma.link_monitor("s2_d2")
    top.connect(source_of(np.tile(transmitted(2, [b"x"], 2)[0], 3)), receiver)
    top.msg_connect(receiver, "status", monitor, "status")
    gains, snr = collector(top, monitor, "gains"), blocks.vector_sink_f()
    if used:
        top.connect(monitor, snr)
    top.start()
    wait_until(lambda: gains() and (snr.data() or not used), 30)
    top.stop()
    top.wait()
    assert monitor.rejected == 0


def test_a_ber_meter_with_an_open_output_holds_nothing_up():
    top, meter, sink = gr.top_block(), zcnoma.ber_meter(16, 100), blocks.vector_sink_b()
    source = blocks.vector_source_b([1] * 200_000)
    for end in (meter, 0), (meter, 1), sink:
        top.connect(source, end)
    top.run()
    assert len(sink.data()) == 200_000
