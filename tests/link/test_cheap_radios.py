# SPDX-License-Identifier: GPL-3.0-or-later
"""The closed loop through flawed radios: free clocks, 16 x 16-QAM and 35 dB."""

import pytest
from gnuradio.zcnoma.emulator.simulation import Simulation
from harness import command, command_json
from link_harness import setup_for


@pytest.mark.parametrize(
    "flags",
    [
        "--fec none --snr 38 --dc 10",
        "--fec conv --lo-leakage -18 --image-rejection none,20",
        "--fec ldpc --lo-leakage -18 --tone -15 --dc 10",
        "--fec conv --radio hackrf",
        "--fec ldpc --radio rtlsdr --tx-buffer 0.3",
        "--fec ldpc --radio pluto",
        "--fec conv --radio b210",
    ],
)
def test_nearly_every_packet_arrives(flags):
    result = command_json("link", "--clock", "free", "--snr", 35, "--frames", 60, *flags.split())
    assert all(19 * lost <= result["packets"][s] for s, lost in result["packets_lost"].items())


def test_s1_stays_on_frequency_while_it_drifts_behind_a_deep_buffer():
    air = {"drift": 0.3, "tx_buffer": 0.5}
    link = Simulation(setup_for("free", snr=35, **air, fec="conv", seed=1))
    assert link.wait(400, link.locked)
    link.wait(100)
    before = [link.status(s).frequency_offset for s in ("s1_d1", "s2_d1")]
    link.wait(100)
    s1, s2 = (link.status(s).frequency_offset for s in ("s1_d1", "s2_d1"))
    drifted = abs(s2 - before[1])  # in 1.8 s
    assert drifted > 200e-6 and abs(s1 - s2) < 0.05 * drifted
    assert link.status("s1_d1").lost == link.status("s2_d1").lost == 0


def test_a_run_that_delivers_nothing_says_why():
    printed = command("link", "--snr", 14, "--frames", 10).stdout
    assert "s1_d1: too little SNR for this mode" in printed
