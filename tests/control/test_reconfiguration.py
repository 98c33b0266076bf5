# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from control_harness import measurement, report
from gnuradio.zcnoma.control.coordinator import Coordinator, Designing
from gnuradio.zcnoma.control.protocol.reconfiguration import Event, Reconfiguration, Step
from hypothesis import given, settings
from hypothesis import strategies as st


@given(st.lists(st.sampled_from(Event), max_size=600))
def test_every_pause_of_s1_and_every_new_design_has_a_new_epoch(events):
    reconfiguration = Reconfiguration()
    for event in events:
        sent, had_design, epoch = (
            reconfiguration.s1_sends,
            reconfiguration.has_design,
            reconfiguration.epoch,
        )
        switches = reconfiguration.state is Step.SHARING and event is Event.BETTER_DESIGN
        reconfiguration.on(event)
        to_confirm = (
            sent > reconfiguration.s1_sends or had_design < reconfiguration.has_design or switches
        )
        assert (reconfiguration.epoch != epoch) == to_confirm and 0 < reconfiguration.epoch < 256


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.integers(1, 8), st.floats(0, 0.3))
def test_the_users_change_together_and_never_pause(seed, delay, loss):
    """The stronger user changes, while reports and commands come late or not at all."""
    rng, coordinator = np.random.default_rng(seed), Coordinator(Designing(criterion="maxmin"))
    under_way, obeyed, ratios = [[]] * delay, {}, set()
    for frame in range(400):
        h21, counters = np.interp(frame, [150, 200], [0.9, 1.3]), (frame, (frame + 3900) % 4096)
        heard = [
            measurement(gain, epoch=obeyed[user].epoch if user in obeyed else 0, counter=counter)
            for user, gain, counter in zip((1, 2), (1, h21), counters, strict=True)
        ]
        under_way.append(coordinator.handle(report(frame, *heard)) if rng.random() >= loss else [])
        obeyed |= {c.user: c for c in under_way.pop(0) if rng.random() >= loss}
        both_send = len(obeyed) == 2 and obeyed[1].send and obeyed[2].send
        assert both_send or not ratios
        if both_send:
            one, two = (obeyed[k + 1].for_frame((counters[k] + 1) % 4096).scale[0] for k in (0, 1))
            ratio = abs(one / (h21 * two))
            assert max(ratio, 1 / ratio) > 3  # nested 16-QAM has 4
            ratios.add(ratio > 1)
    assert ratios == {True, False} and coordinator.reconfiguration.state is Step.SHARING
