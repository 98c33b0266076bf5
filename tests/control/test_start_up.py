# SPDX-License-Identifier: GPL-3.0-or-later
"""No payload goes out while the other user may still be moving about."""

import pytest
from control_harness import measurement, report
from gnuradio.zcnoma.control.coordinator import Coordinator, Designing
from gnuradio.zcnoma.control.protocol.presence import GONE, LONGEST_START_UP, START_UP


def first_to_send(coordinator, frames, heard, at_d2=False):
    """The first frame that brings leave to send, and who gets it."""
    for frame in frames:
        if at_d2:
            coordinator.handle(report(frame, None, measurement(), receiver=2))
        commands = coordinator.handle(report(frame, *heard(frame)))
        if senders := [command.user for command in commands if command.send]:
            return frame, senders
    return None


def only(user, **fields):
    return [measurement(**fields) if user == each else None for each in (1, 2)]


def both(**fields):
    return [measurement(**fields), measurement(**fields)]


@pytest.mark.parametrize("user", [1, 2])
@pytest.mark.parametrize(("seen_for", "wait"), [(0, START_UP), (16, LONGEST_START_UP)])
def test_a_lone_user_waits_longer_for_one_who_was_there(user, seen_for, wait):
    frame, senders = first_to_send(
        Coordinator(Designing(criterion="maxmin")),
        range(400),
        lambda f: both() if f < seen_for else only(user),
    )
    assert wait <= frame <= wait + 2 and senders == [user]


def test_s1_waits_while_its_slot_may_hide_an_s2_that_d2_hears():
    frame, senders = first_to_send(
        Coordinator(Designing(criterion="maxmin")), range(400), lambda _: only(1), at_d2=True
    )
    assert 2 * START_UP <= frame <= 2 * START_UP + 2 and senders == [1, 2]


def test_once_they_have_shared_s1_does_not_wait():
    coordinator = Coordinator(Designing(criterion="maxmin"))
    for frame in range(5):
        coordinator.handle(report(frame, None, measurement(), receiver=2))
        one, two = coordinator.handle(report(frame, *both(epoch=coordinator.reconfiguration.epoch)))
    assert one.send and two.send
    for frame in range(5, 5 + 2 * GONE):
        one, two = coordinator.handle(report(frame, *only(1)))
        assert one.send
    assert not two.send


def test_an_echo_from_before_a_user_vanished_does_not_count():
    coordinator = Coordinator(Designing(criterion="maxmin"))
    old = coordinator.handle(report(0, *both()))[1].epoch

    def heard(frame):
        return only(1, epoch=old) if frame < 2 * GONE else both(epoch=old)

    assert first_to_send(coordinator, range(1, 100), heard) is None
    new = coordinator.reconfiguration.epoch
    assert first_to_send(coordinator, range(100, 110), lambda _: both(epoch=new)) == (100, [2])
