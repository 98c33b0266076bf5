# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from control_harness import FRAME, measurement
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.control.protocol.alignment import PATIENCE, Alignment, Fit, Steering


def compare(alignment, lateness=0.0, subcarriers=0.0, paired=True):
    one = measurement(arrival=5 * FRAME + lateness, frequency=subcarriers / 128)
    return alignment.compare(one, measurement(arrival=4 * FRAME), paired)


def test_it_is_easier_to_stay_aligned_than_to_become_so():
    alignment, states = Alignment("shared"), []
    for lateness in 10, 6, 10, 13, 10:
        compare(alignment, lateness)
        states.append(alignment.state)
    assert states == [Fit.APART, Fit.ALIGNED, Fit.ALIGNED, Fit.APART, Fit.APART]


def test_close_frames_count_only_once_one_fft_has_held_both():
    alignment = Alignment("free")
    assert compare(alignment, paired=False) == Steering() and alignment.state is Fit.APART


def test_a_shared_clock_is_steered_in_time_alone_and_only_when_late():
    assert compare(Alignment("shared"), 3) == Steering()
    assert compare(Alignment("shared"), -500, 1) == Steering(_native.Command.TIMING, -500)
    steering = compare(Alignment("free"), 3, 1)
    assert steering == Steering(_native.Command.TIMING_AND_CLOCK, 3, pytest.approx(1 / 128))


def test_an_s1_that_never_lines_up_is_overdue_with_a_reason():
    alignment = Alignment("shared")
    compare(alignment, 0, 1)
    alignment.pass_time(PATIENCE, both_heard=True)
    assert alignment.state is Fit.APART and "set clock to free" in alignment.fault()
    alignment.pass_time(1, both_heard=True)
    assert alignment.state is Fit.OVERDUE
    compare(alignment)
    assert (alignment.state, alignment.fault()) == (Fit.ALIGNED, "")


@pytest.mark.parametrize("upset", [Alignment.restart, lambda a: a.pass_time(1, both_heard=False)])
def test_a_new_or_missing_transmitter_ends_the_alignment(upset):
    alignment = Alignment("free")
    compare(alignment)
    upset(alignment)
    assert alignment.state is Fit.APART
