# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop through emulated radios, with a shared clock and with free ones."""

import numpy as np
import pmt
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.simulation import Simulation
from link_harness import (
    FRAME,
    PAPER_CHANNELS,
    STREAMS,
    assert_received,
    counts,
    post,
    run,
    setup_for,
    write_files,
)
from scipy.optimize import brentq

SECOND = 1e6 / FRAME  # in frames
both_clocks = pytest.mark.parametrize("clock", ["shared", "free"])
MULTIPATH = ([0.8, 0, 0.5j, 0, -0.33], [0.6, 0.6j, 0, 0, 0, 0.5], [0.7, 0, -0.7, 0.1])


@pytest.mark.parametrize(
    ("clock", "h", "order", "fec"),
    [
        *[("shared", h, 16, "none") for h in PAPER_CHANNELS],
        ("shared", MULTIPATH, 16, "conv"),
        ("free", PAPER_CHANNELS[0], 4, "conv"),
        ("free", PAPER_CHANNELS[3], 16, "conv"),
        ("free", MULTIPATH, 16, "conv"),
    ],
)
@pytest.mark.long(keep=3)
def test_two_megabyte_files_arrive(tmp_path, clock, h, order, fec):
    paths = write_files(tmp_path, (1_000_000, 1_000_001))
    setup = setup_for(clock, h, qam1=order, qam2=order, fec=fec)
    result = run(setup, send=paths, out=tmp_path / "out")
    assert result["packets_lost"] == dict.fromkeys(STREAMS, 0)
    assert_received(paths, tmp_path / "out")


@pytest.mark.parametrize(("clock", "allowed"), [("shared", 1.5), ("free", 4)])
@pytest.mark.parametrize("h", PAPER_CHANNELS)
def test_loss_against_perfect_knowledge(clock, allowed, h):
    def ideal(snr):
        return np.mean(list(zcnoma.exact_ber(zcnoma.design(*h), 10 ** (-snr / 10)).values()))

    snr = brentq(lambda snr: ideal(snr) - 1e-3, 0, 60) + allowed
    ber = run(setup_for(clock, h, snr), 40)["ber"]
    # Beating the ideal link by far would mean that the emulator's noise is too weak.
    assert ideal(snr) / 2 < np.mean(list(ber.values())) < 1e-3


def test_tdma_on_the_same_frames_needs_more_snr():
    def goodput(snr, **options):
        return run(setup_for("shared", (1, 1.5, 1), snr, **options), 20)["goodput"]

    tdma = {"scheme": "tdma", "qam": 256}
    assert goodput(40, **tdma) == pytest.approx(goodput(40))
    assert goodput(28, **tdma)["s1_d1"] < 0.5 * goodput(28)["s1_d1"]


@pytest.mark.parametrize("criterion", ["anyphase", "ber"])
def test_other_criteria_and_unequal_orders(criterion):
    result = run(setup_for("shared", qam1=8, qam2=32, criterion=criterion), 30)
    assert result["locked"] and not any(result["packets_lost"].values())


def test_spectral_nulls():
    h = ([0.7, 0, 0, 0, 0.7], [0.7, 0, 0, -0.7], [1, 0, 1])
    result = run(setup_for("shared", h, fec="conv"), 30)
    assert result["ber"]["s1_d1"] > 1e-3 and not any(result["packets_lost"].values())


def test_receivers_report_snr_and_gains():
    link = Simulation(setup_for("shared", (1, 0.5, 2), 25, frames=10))
    result = link.run().as_json()
    assert list(result["snr_db"].values()) == pytest.approx([25, 19, 31], abs=2)
    assert [np.abs(link.status(s).gains).mean() for s in STREAMS] == pytest.approx(
        [1, 0.5, 2], rel=0.03
    )
    assert result["evm"]["s1_d1"] == pytest.approx(10 ** (-25 / 20), rel=0.15)


def assert_flows(link, within=2 * SECOND):
    """All three streams are back in that many frames, and then lose nothing."""
    link.wait(3)
    for _ in range(int(within / 10)):
        link.wait(10)
        before = counts(link)
        if link.locked() and link.wait(4, lambda before=before: all(counts(link) > before)):
            break
    link.wait(4)
    packets, lost = counts(link), counts(link, "lost")
    link.wait(20)
    assert all(counts(link) > packets + 20) and all(counts(link, "lost") == lost)


@pytest.mark.parametrize("seed", range(6))
def test_a_transmitter_joins_while_the_other_sends(seed):
    start = 1.3e6 + np.random.default_rng(seed).uniform(0, FRAME)
    air = {"delays": (start, 0) if seed % 2 else (0, start)}
    link = Simulation(setup_for("free", PAPER_CHANNELS[seed // 2 + 1], scene=air, seed=seed))
    link.wait(start / FRAME - 2)
    assert link.status("s2_d1" if seed % 2 else "s1_d1").packets > 0
    assert link.wait(2 * SECOND, link.locked)
    assert_flows(link)


def test_s2_is_found_although_its_slot_starts_under_that_of_s1():
    air = {"delays": (0, 70 * FRAME - 960), "ppm": (0, 0, 0, 0)}
    link = Simulation(setup_for("free", (1, 0.2, 1), scene=air))
    assert link.wait(70 + 2 * SECOND, link.locked)


def test_lock_although_s1_drifts_out_of_the_prefix_while_a_command_is_under_way():
    link = Simulation(setup_for("free", feedback_delay=1))
    assert link.wait(8 * SECOND, link.locked)


@both_clocks
def test_restarts_underflows_and_overflows(clock):
    link = Simulation(setup_for(clock, (1, 1.5, 1), fec="conv"))
    assert_flows(link)
    for user in 1, 2:
        link.transmitters[user].restart()
        link.air.interrupt(f"s{user}", 123_456)
        assert_flows(link)
        link.air.interrupt(f"s{user}", 777 * user)
        assert_flows(link)
    link.air.interrupt("d1", 4321)
    assert_flows(link, 10)
    # A restart begins a new count of frames, which the long underrun may or may not have met.
    s1, *s2 = before = counts(link, "underruns")
    assert set(s2) <= {1, 2} and list(counts(link, "overflows")) == [1, 1, 0]
    # S1's short one puts its slot under S2's payload, where D1 cannot see it. This one shows.
    link.air.interrupt("s1", FRAME)
    assert_flows(link)
    assert s1 <= 2 and list(counts(link, "underruns") - before) == [1, 0, 0]


@pytest.mark.parametrize("seed", range(3))
def test_hopping_steering_and_fading_are_no_underruns(seed):
    flags = {"tx_buffer": 0.3 * seed, "doppler": 5, "fading": "rayleigh", "multipath": 4}
    link = Simulation(setup_for("free", snr=20, seed=seed, fec="conv", **flags))
    link.wait(200)
    assert counts(link, "frames").all()
    assert not counts(link, "underruns").any() and not counts(link, "overflows").any()


@pytest.mark.parametrize("ppm", [22, 50, 120])
def test_a_user_beyond_the_range_of_offsets_stays_named_under_the_others_payload(ppm):
    link = Simulation(setup_for("free", frequency=2.4e9, scene={"ppm": (0, ppm, 0, ppm)}, qam=4))
    link.wait(60)
    for _ in range(20):
        link.wait(7)
        assert "frequency offset" in link.status("s2_d1").reason
    assert link.status("s2_d1").frequency_offset == pytest.approx(ppm * 2400e-6, abs=0.002)
    assert link.status("s1_d1").mean_evm  # There was a payload.


@both_clocks
def test_five_seconds_without_feedback_cost_no_packet(clock):
    link = Simulation(setup_for(clock, fec="conv"))
    assert_flows(link)
    link.wait(60)
    link.commands.loss = 1
    link.wait(5 * SECOND)
    assert not counts(link, "lost").any()
    link.commands.loss = 0.1
    assert_flows(link)


def test_s2_gets_through_when_s1_falls_silent_and_s1_rejoins():
    link = Simulation(setup_for("shared"))
    assert_flows(link)
    link.air.set_gains(None, 0.5, 1)
    link.wait(60)
    before = counts(link)
    link.wait(40)
    assert not link.status("s1_d1").locked and "S1" in link.reason()
    assert list(counts(link) - before > 100) == [False, True, True]
    assert counts(link, "lost")[1] <= 8 and counts(link, "lost")[2] == 0
    link.air.set_gains(1, 0.5, 1)
    assert_flows(link)


def test_a_new_layout_costs_no_packet_despite_slow_and_lossy_feedback():
    link = Simulation(setup_for("shared", fec="conv", feedback_delay=0.1, feedback_loss=0.3))
    assert_flows(link, 4 * SECOND)
    for h21 in np.geomspace(0.5, 2, 100):
        link.air.set_gains(1, h21, 1)
        link.wait(4)
    link.wait(2 * SECOND)
    received = np.abs(link.coordinator.scales).mean(axis=1) * [1, 2]
    assert received[1] == pytest.approx(4 * received[0], rel=0.05)
    assert not counts(link, "lost").any()


def test_garbage_feedback_is_counted_and_does_no_harm():
    valid = bytes(_native.Report())
    garbage = [b"", b"ZNR", valid[:-1], valid + b"\0", valid[:9] + b"\1" + valid[10:], bytes(10**6)]
    messages = [*map(_native.make_pdu, garbage), pmt.intern("hello")]
    with Emulation(setup_for("shared")) as link:
        assert_flows(link)
        for message in messages:
            post(link.design, "reports", message)
            post(link.transmitters[1], "commands", message)
        assert_flows(link)
        assert link.design.status()["bad_feedback"] == len(messages)
        assert not counts(link, "lost").any()


def test_past_the_offsets_there_is_no_lock_and_a_reason():
    result = run(setup_for("free", scene={"ppm": (80, -80, 0, 0)}), 10)
    assert not result["locked"] and not any(result["packets"].values())
    assert "frequency offset" in result["reason"] and "+73." in result["reason"]


def test_s2_delivers_everything_although_s1_is_never_heard():
    result = run(setup_for("shared", (1e-9, 0.5, 1)), 30)
    assert not result["locked"] and "D1 does not hear S1" in result["reason"]
    assert result["packets_lost"] == {"s1_d1": 120, "s2_d1": 0, "s2_d2": 0}


def test_one_receiver_past_the_offsets_is_no_success_either():
    result = run(setup_for("shared", scene={"ppm": (0, 0, 0, 80)}), 10)
    assert not result["locked"] and result["reason"].startswith("s2_d2: the frequency offset")
    assert result["packets_lost"] == {"s1_d1": 0, "s2_d1": 0, "s2_d2": 40}


def test_free_transmitters_declared_as_shared_get_a_reason():
    link = Simulation(setup_for("free", frames=10))
    link.coordinator.alignment.clock = "shared"
    assert "set clock to free" in link.run().reason
