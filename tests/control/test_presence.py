# SPDX-License-Identifier: GPL-3.0-or-later
from control_harness import measurement, report
from gnuradio.zcnoma.control.protocol.presence import GONE, START_UP, Heard, Presence


def feed(heard, frames, one=None, two=None, receiver=1):
    for frame in frames:
        heard.pass_time(report(frame, one, two, receiver))
        if receiver == 1:
            heard.hear(one, two)


def test_users_come_and_go():
    heard = Presence()
    assert heard.fault() == "no report from D1"
    feed(heard, [0])
    assert (heard.state, heard.fault()) == (Heard.NOBODY, "D1 does not hear S1 or S2")
    feed(heard, [1], measurement(), measurement())
    feed(heard, range(2, GONE + 1), None, measurement())
    assert (heard.state, heard.fault()) == (Heard.BOTH, "")
    feed(heard, [GONE + 1], None, measurement())
    assert (heard.state, heard.fault()) == (Heard.S2_ALONE, "D1 does not hear S1")


def test_a_jump_in_the_receivers_time_loses_nobody():
    heard = Presence()
    feed(heard, [5000], measurement())
    feed(heard, [0, 9000])
    assert heard.state is Heard.S1_ALONE


def test_start_up_is_counted_from_the_first_user():
    heard = Presence()
    feed(heard, range(200))
    feed(heard, range(200, 200 + START_UP), measurement())
    assert not heard.settled
    feed(heard, range(200 + START_UP, 203 + START_UP), measurement())
    assert heard.settled


def test_d2_keeps_the_time_once_d1_is_silent():
    heard = Presence()
    feed(heard, [0], measurement(), measurement())
    assert heard.pass_time(report(0, None, measurement(), receiver=2)) is None
    feed(heard, range(1, 2 * START_UP), None, measurement(), receiver=2)
    assert heard.state is Heard.NOBODY and not heard.s2_reaches_d2_only
    feed(heard, range(2 * START_UP, 3 * START_UP), None, measurement(), receiver=2)
    assert heard.s2_reaches_d2_only and heard.fault() == "no report from D1"


def test_only_another_session_is_a_new_transmitter():
    heard = Presence()
    assert [heard.hear(measurement(session=s), None) for s in (1, 1, 2)] == [True, False, True]
