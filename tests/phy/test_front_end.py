# SPDX-License-Identifier: GPL-3.0-or-later
"""D1 behind a cheap radio, whose flaws are modelled apart from the emulator's."""

from functools import cache

import cheap_radio as radio
import numpy as np
import pytest
from gnuradio import zcnoma
from link_harness import FRAME, random_packets, received, transmitted

FRAMES, SETTLING = 36, 6


@cache
def on_air(fec, share=0.19):
    """Two 16-QAM users, 9 kHz off and turning against each other, and their packets."""
    room = zcnoma.transmitter(1, 16, fec).frame_bytes()
    count = -(-room // 1100)
    packets = [random_packets(count * FRAMES, room // count - 10, user) for user in (1, 2)]
    x1 = transmitted(1, packets[0], FRAMES, scale=1, fec=fec)[0]
    x2 = transmitted(2, packets[1], FRAMES, scale=share, fec=fec)[0]
    due = [set(sent[count * SETTLING :]) for sent in packets]
    return radio.turned(x1 + radio.turned(np.roll(x2, 2), 8), 9300), due


def through(flaw, fec, **options):
    """The worse user's share of packets that arrive, and S2's status."""
    z, due = on_air(fec, **options)
    receiver, snr = zcnoma.d1_receiver(), 38 if fec == "none" else 35
    got = received(flaw(z + radio.noise(z.size, snr)), receiver)
    share = min(len(sent & set(found)) / len(sent) for sent, found in zip(due, got, strict=True))
    return share, receiver.status(2)


def dc_that_jumps(z):
    return np.where(np.arange(z.size) < 4.5 * FRAME, radio.dc(10)(z), radio.dc(-5)(z))


HARMLESS = {
    "DC": radio.dc(10),
    "weak DC": radio.dc(-30),
    "image": radio.imbalance(20),
    "DC and image": lambda z: radio.dc(0)(radio.imbalance(25)(z)),
    "phase noise": radio.phase_walk(-78),
}
BORNE_WITH_A_CODE = {
    "DC that jumps": dc_that_jumps,
    "tone": radio.tone(-15),
    "weak tone": radio.tone(-30),
    "tone on a pilot": radio.tone(-15, 9300 + 6 * 7812.5 + 900),
    "strong drifting tone": radio.tone(0, -200e3, 500),
    "tone with its image": lambda z: radio.imbalance(20)(radio.tone(0)(z)),
    "strong bursts": radio.bursts(15),
    "gain steps": radio.gain_steps(6),
    "heavy phase noise": radio.phase_walk(-62),
}


@pytest.mark.parametrize("flaw", HARMLESS)
def test_an_uncoded_link_loses_nothing(flaw):
    share, status = through(HARMLESS[flaw], "none")
    assert share == 1 and status["snr_db"] == pytest.approx(38, abs=1.5)


@pytest.mark.parametrize("fec", ["conv", "ldpc"])
@pytest.mark.parametrize("flaw", BORNE_WITH_A_CODE)
def test_a_coded_link_holds(flaw, fec):
    assert through(BORNE_WITH_A_CODE[flaw], fec)[0] >= 0.95


@pytest.mark.parametrize(
    ("flaw", "fec", "cause"),
    [
        (lambda z: z + radio.noise(z.size, 12, 5), "ldpc", "too little SNR"),
        (lambda z: z + radio.noise(z.size, 26, 5), "none", "too little SNR"),
        (radio.clipping(-1), "conv", "clipped"),
        (radio.clipping(4), "none", "clipped"),
        (radio.tone(-15), "none", "tone"),
        (radio.tone(-30), "none", "tone"),
        (radio.phase_walk(-56), "none", "phase noise"),
        (radio.bursts(0, 500, FRAME // 4), "none", "bursts"),
    ],
)
def test_a_dead_stream_has_the_true_reason(flaw, fec, cause):
    share, status = through(flaw, fec)
    assert share < 0.1 and status["locked"] and cause in status["reason"]


@pytest.mark.parametrize(("clean_frames", "recovered"), [(0.8, False), (2, True)])
def test_lucky_packets_do_not_clear_the_reason(clean_frames, recovered):
    z = on_air("none")[0][: 22 * FRAME]
    time = np.arange(z.size) / FRAME
    spoilt = (time < 19.99) | (time > 20 + clean_frames)
    receiver = zcnoma.d1_receiver()
    noisy = z + radio.noise(z.size, 38) + spoilt * radio.noise(z.size, 24, 5)
    received(np.append(noisy, radio.noise(FRAME // 2, 38)), receiver)
    status = receiver.status(2)
    assert status["packets"] and (status["reason"] == "") == recovered


def test_sums_that_collide_are_not_blamed_on_the_snr():
    assert "design does not fit" in through(lambda z: z, "none", share=1)[1]["reason"]


def test_an_idle_transmitter_is_a_reason_too():
    receiver = zcnoma.d1_receiver()
    received(transmitted(2, [], 3)[0], receiver)
    assert receiver.status(2)["reason"] == "the transmitter sends no packets"


@pytest.mark.parametrize(
    "flaw", [radio.dc(0), radio.tone(0), radio.tone(-20, 15625), radio.bursts(0)]
)
@pytest.mark.parametrize("frames", [2, 30])
def test_interference_alone_is_no_signal(flaw, frames):
    receiver = zcnoma.d1_receiver()
    received(flaw(radio.noise(frames * FRAME, 35)), receiver)
    assert [receiver.status(user)["reason"] for user in (1, 2)] == ["no signal"] * 2


@pytest.mark.parametrize("dc", [0, 0.3])
@pytest.mark.parametrize("subcarriers", [5.6, 5.82, 5.95, -5.82])
@pytest.mark.parametrize("user", [1, 2])
def test_a_pilot_that_an_offset_puts_on_dc_is_left_whole(user, subcarriers, dc):
    """Faint data leaves the pilots with most of the power."""
    packets = random_packets(12, 4000)
    x = transmitted(user, packets, 12, scale=0.2)[0]
    x = x * np.exp(2j * np.pi * subcarriers / 128 * np.arange(x.size))
    x = np.concatenate([np.zeros(FRAME), x])
    assert received(x + dc + radio.noise(x.size, 40))[user - 1] == packets


@pytest.mark.parametrize("user", [1, 2])
@pytest.mark.parametrize("subcarriers", [0, 1.7, -3.3])
def test_no_pilot_passes_for_a_tone(user, subcarriers):
    packets = random_packets(100, 6000)
    x = transmitted(user, packets, 100, (64, 64), scale=0.1)[0]
    x = x * np.exp(2j * np.pi * subcarriers / 128 * np.arange(x.size))
    assert received(x + radio.noise(x.size, 55))[user - 1] == packets
