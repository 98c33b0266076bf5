# SPDX-License-Identifier: GPL-3.0-or-later
"""Outputs that nobody needs may stay unconnected."""

import numpy as np
import pytest
from gnuradio import gr, zcnoma
from harness import SINKS, source_of

DESIGN = zcnoma.design(1, 0.5, 1, 4, 4)
MAKERS = {
    "mapper": lambda: zcnoma.mapper(DESIGN, 1),
    "z_channel": lambda: zcnoma.z_channel(1, 0.5, 1, 0.1),
    "demapper": lambda: zcnoma.demapper(DESIGN),
    "joint_demapper": lambda: zcnoma.joint_demapper(DESIGN),
    "soft_demapper": lambda: zcnoma.soft_demapper(DESIGN, 0.1),
    "soft_joint_demapper": lambda: zcnoma.soft_joint_demapper(DESIGN, 0.1),
    "joint_decoder": lambda: zcnoma.joint_decoder(DESIGN, 0.1, 100, 200),
}


def outputs(block, connected):
    top, rng, inputs = gr.top_block(), np.random.default_rng(0), block.input_signature()
    for port in range(inputs.min_streams()):
        symbols = rng.integers(4, size=1000)
        data = symbols if inputs.sizeof_stream_item(port) == 1 else 1j**symbols
        top.connect(source_of(data), (block, port))
    sinks = [SINKS[block.output_signature().sizeof_stream_item(k)]() for k in range(connected)]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run()
    assert block.nitems_read(0) == 1000
    return [sink.data() for sink in sinks]


@pytest.mark.parametrize("name", MAKERS)
def test_open_outputs_change_nothing_on_the_others(name):
    make = MAKERS[name]
    whole = outputs(make(), make().output_signature().max_streams())
    assert all(whole)
    for connected in range(len(whole)):
        assert outputs(make(), connected) == whole[:connected]
