# SPDX-License-Identifier: GPL-3.0-or-later
"""D1 beside a narrowband interferer that comes and goes."""

from functools import cache

import cheap_radio as radio
import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma import _native
from link_harness import FRAME, random_packets, transmitted

FRAMES, SNR = 40, 25


@cache
def on_air(fec="ldpc"):
    """Two 16-QAM users as D1 hears them, and a little silence after them."""
    room = zcnoma.transmitter(1, 16, fec).frame_bytes()
    x1, x2 = (
        transmitted(user, random_packets(FRAMES, room - 10, user), FRAMES, scale=scale, fec=fec)[0]
        for user, scale in ((1, 1), (2, 0.7))
    )
    z = np.append(x1 + 0.5 * np.roll(x2, 2), np.zeros(FRAME // 4))
    return z + radio.noise(z.size, SNR)


def keying(length):
    """Pulses and pauses of `length` to twice that many samples."""
    count = on_air().size
    ends = np.cumsum(np.random.default_rng(length).uniform(length, 2 * length, count // length + 1))
    return np.searchsorted(ends, np.arange(count)) % 2


def carrier(level_db, subcarrier, length, modulation=0):
    """`modulation` is a phase for each sample."""
    phase = 2 * np.pi * subcarrier / 128 * np.arange(on_air().size) + modulation
    return radio.amplitude(level_db) * keying(length) * np.exp(1j * phase)


def fsk():
    """10 kbit/s with a deviation of 20 kHz at 1 MS/s."""
    bits = np.random.default_rng(3).choice([-1, 1], on_air().size // 100 + 1)
    return 2 * np.pi * 0.02 * np.cumsum(np.repeat(bits, 100))[: on_air().size]


def phase_noise():
    """It puts a pedestal of about 30 subcarriers 17 dB below the carrier."""
    white = np.random.default_rng(4).normal(0, 0.14, on_air().size)
    return np.convolve(white, np.full(4, 0.5), "same")


def heard(interferer, fec="ldpc", piece=None):
    """D1's packets, and the status of S2, which is the weaker user."""
    receiver, z = _native.ReceiveChain(1, 0), (on_air(fec) + interferer).astype(np.complex64)
    pieces = np.split(z, range(piece, z.size, piece)) if piece else [z]
    return [p for part in pieces for _, p in receiver.process(part).packets], receiver.status(2)


INTERFERERS = {
    "between subcarriers": lambda: carrier(0, 20.5, 3000),
    "on a pilot": lambda: carrier(5, -18, 1000),
    "near DC": lambda: carrier(10, 0.4, 3000),
    "outside the band": lambda: carrier(10, 51.5, 500),
    "slow": lambda: carrier(5, -25.3, 100_000),
    "fast": lambda: carrier(0, 33.3, 50),
    "fast and strong": lambda: carrier(10, -9.7, 150),
    "phase noise": lambda: carrier(3, 31.2, 3000, phase_noise()),
    "FSK": lambda: carrier(-3, -35, 20_000, fsk()),
}


@pytest.mark.parametrize("kind", INTERFERERS)
def test_frames_are_found_and_decoded(kind):
    packets, status = heard(INTERFERERS[kind]())
    assert status["frames"] >= FRAMES - 1
    assert len(packets) >= 0.9 * 2 * FRAMES


@pytest.mark.parametrize(
    ("level_db", "subcarrier", "length"), [(-15, -11.5, 3000), (0, 6, 1000), (10, 20.5, 300)]
)
def test_the_noise_map_is_honest(level_db, subcarrier, length):
    """The map weights the EVM, which reads as on a clean channel only if the map is right."""
    z = (on_air() + carrier(level_db, subcarrier, length)).astype(np.complex64)
    evm = [status["evm"] for status in _native.ReceiveChain(1, 0).process(z).statuses]
    clean = heard(0)[1]["mean_evm"]
    assert np.quantile(evm, [0.2, 0.8]) == pytest.approx([clean, clean], rel=0.15)


def test_the_reported_snr_allows_for_a_lasting_interferer_but_not_for_a_rare_one():
    interferer, clean = INTERFERERS["phase noise"](), heard(0)[1]["snr_db"]
    assert 2 < clean - heard(interferer)[1]["snr_db"] < 10
    frame = np.arange(interferer.size) // FRAME
    assert heard(interferer * (frame == 30))[1]["snr_db"] == pytest.approx(clean, abs=0.5)


def test_a_stream_that_it_kills_has_the_true_reason():
    packets, status = heard(carrier(0, 20.5, 3000), "none")
    assert not packets and status["locked"] and "tone" in status["reason"]


def test_the_size_of_the_buffers_does_not_matter():
    interferer = INTERFERERS["on a pilot"]()
    assert heard(interferer, piece=777)[0] == heard(interferer)[0]


def test_the_receiver_recovers_from_samples_that_are_not_finite():
    interferer = INTERFERERS["between subcarriers"]()
    interferer[[10 * FRAME + 300, 12 * FRAME + 9000, 14 * FRAME + 5000]] = np.nan, np.inf, 1e18
    assert len(heard(interferer)[0]) >= 2 * (FRAMES - 6)
