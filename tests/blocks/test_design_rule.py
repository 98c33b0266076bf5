# SPDX-License-Identifier: GPL-3.0-or-later
"""The design block with a user's own rule, in a running flowgraph."""

import threading
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, zcnoma
from harness import wait_until

pytestmark = pytest.mark.timeout(60)


def nesting(h11, h21, h22, noise_power):
    """S2 arrives with at most a tenth of S1's power."""
    return 1, np.minimum(1, 0.1 * abs(h11 / h21) ** 2)


def flowgraph(rule, symbols, repeat=False, **fading):
    """Two QPSK users who send the same symbols through a noiseless channel that reports ahead."""
    top, design = gr.top_block(), zcnoma.farey_design(1, 0.5, 1, 4, 4, criterion=rule)
    channel, at_d1 = zcnoma.z_channel(1, 0.5, 1, seed=3, **fading), zcnoma.joint_demapper(design)
    said, mappers = [], [zcnoma.mapper(design, user) for user in (1, 2)]
    design._log = SimpleNamespace(warn=said.append)
    for port, mapper in enumerate(mappers):
        top.connect(blocks.vector_source_b(symbols, repeat), mapper, (channel, port))
    top.connect(channel, at_d1)
    top.msg_connect(channel, "csi", design, "csi")
    return SimpleNamespace(**locals())


@contextmanager
def running(rule, **fading):
    """Endless. Its probe shows what D1 makes of the 3 that S2 sends."""
    made = flowgraph(rule, [3], repeat=True, **fading)
    made.probe = blocks.probe_signal_b()
    slowed = blocks.throttle(1, 1e6)
    made.top.connect((made.at_d1, 1), slowed, made.probe)
    made.top.connect(made.at_d1, blocks.null_sink(1))

    def pass_samples():
        goal = made.probe.nitems_read(0) + 150_000
        wait_until(lambda: made.probe.nitems_read(0) > goal)

    made.pass_samples = pass_samples
    made.top.start()
    try:
        yield made
    finally:
        made.top.stop()
        made.top.wait()


def test_a_quick_rule_gives_each_fading_block_its_own_powers():
    made = flowgraph(nesting, [0] * 40_000, block_length=100)
    reports, sent = blocks.message_debug(), blocks.vector_sink_c()
    made.top.msg_connect(made.channel, "csi", reports, "store")
    made.top.connect(made.mappers[1], sent)
    made.top.run()
    told = [zcnoma._native.Csi(reports.get_message(n)) for n in range(reports.num_messages())]
    starts, h11, h21 = (
        np.concatenate(part) for part in zip(*((c.starts, *c.gains[:2]) for c in told), strict=True)
    )
    block = np.searchsorted(starts, np.arange(40_000), "right") - 1
    wanted = np.minimum(1, 0.1 * abs(h11 / h21) ** 2)[block]
    assert len(set(wanted)) > 200  # of 400 blocks; in the others S2 has its full power
    np.testing.assert_allclose(np.abs(sent.data()) ** 2, wanted, rtol=1e-4)


def test_a_rule_that_hangs_holds_up_neither_samples_nor_setters_nor_the_stop():
    gate, share = threading.Event(), [0.1]

    def hanging(h11, h21, h22, noise_power):
        gate.wait()
        return 1, share[0]

    gate.set()
    with running(hanging) as made:
        design = made.design
        made.pass_samples()
        gate.clear()
        made.channel.set_gains(1j, -0.6, 1)
        design.set_p2(0.5)
        with pytest.raises(ValueError, match="p1"):
            design.set_p1(-1)
        wait_until(lambda: design.h21 == pytest.approx(-0.6))
        made.pass_samples()
        assert design.status() == {"rule_error": "", "rule_is_slow": True}
        assert np.sum(design.w2**2) == pytest.approx(0.1) and made.probe.level() == 3
        share[0] = 0.3
        gate.set()
        wait_until(lambda: np.sum(design.w2**2) == pytest.approx(0.3))
        wait_until(lambda: not design.status()["rule_is_slow"])
        made.pass_samples()
        share[0] = 0.6
        with pytest.raises(ValueError, match="limit allows 0 to 0.5"):  # The late p2 was taken.
            design.set_h22(2)
        gate.clear()
        design.set_h22(3)
    gate.set()


def test_a_rule_that_fails_leaves_the_last_good_design_and_one_line_in_the_log():
    def picky(h11, h21, h22, noise_power):
        return 1, np.where(abs(h21) < 1, 0.1, np.nan)

    with running(picky) as made:
        design = made.design
        made.channel.set_gains(1, 2, 1)
        wait_until(lambda: design.status()["rule_error"])
        design._post(pmt.intern("csi"), pmt.to_pmt({"h21": 2.0}))
        made.pass_samples()
        assert "picky returned p2 = nan" in design.status()["rule_error"]
        assert len(made.said) == 1 and "h21 = 2" in made.said[0]
        assert design.h21 == 0.5 and np.sum(design.w2**2) == pytest.approx(0.1)
        made.channel.set_gains(1, 0.7, 1)
        wait_until(lambda: design.h21 == pytest.approx(0.7))
        assert design.status()["rule_error"] == ""
