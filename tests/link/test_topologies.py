# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet link as a downlink, an uplink and a leaky Z, and with powers by hand."""

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.testbed import description
from harness import assert_refused, command_json
from link_harness import FRAME, setup_for, write_files

AUTO = ["--qam", "auto", "--fec", "ldpc"]
SYMBOL_RATE = 8800e6 / FRAME


def worst(*flags):
    return (
        min(command_json("link", *AUTO, "--frames", 120, *flags)["throughput"].values())
        / SYMBOL_RATE
    )


@pytest.mark.parametrize(
    ("far", "snr", "limit", "gain"), [(0.1, 30, 3.06, 1.2), (0.3, 20, 2.55, 1.15)]
)
def test_the_downlink_beats_time_sharing(far, snr, limit, gain):
    flags = "--topology", "downlink", "--h11", 1, "--h22", far, "--snr", snr
    assert gain * worst(*flags, "--scheme", "tdma") < worst(*flags) < limit


@pytest.mark.parametrize("scheme", ["noma", "tdma"])
def test_either_user_of_a_downlink_may_be_the_nearer(scheme):
    flags = "--topology", "downlink", "--scheme", scheme, "--snr", 20
    mirrored = worst(*flags, "--h11", 0.2, "--h22", 1)
    assert mirrored == pytest.approx(worst(*flags, "--h11", 1, "--h22", 0.2), rel=0.05)


@pytest.mark.parametrize(
    ("fec", "criterion", "snr"), [("none", "maxmin", 40), ("conv", "ber", 30), ("ldpc", "rate", 21)]
)
def test_a_downlink_with_fixed_modes_keeps_to_one_power_limit(fec, criterion, snr):
    options = {"fec": fec, "criterion": criterion, "topology": "downlink", "frames": 20}
    link = Simulation(setup_for("shared", (1, None, 0.3), snr, **options))
    assert link.run().each("packets_lost") == {"s1_d1": 0, "s2_d2": 0}
    assert np.sum(np.abs(link.coordinator.scales) ** 2, axis=0) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("topology", "streams"), [("downlink", ["s1_d1", "s2_d2"]), ("uplink", ["s1_d1", "s2_d1"])]
)
def test_reliable_files_cross_with_no_node_to_spare(tmp_path, topology, streams):
    paths = write_files(tmp_path, (200_000, 150_000))
    files = "--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out"
    result = command_json(
        "link", *AUTO, "--reliable", "--topology", topology, "--snr", 15, "--doppler", 2, *files
    )
    assert list(result["packets"]) == streams and result["lock_time"] < 0.8 and not result["reason"]
    assert {path.stem: path.read_bytes() for path in (tmp_path / "out").iterdir()} == {
        stream: paths[int(stream[1])].read_bytes() for stream in streams
    }


def test_a_downlinks_users_stay_together_across_lock_and_unlock():
    with Emulation(setup_for("shared", (1, None, 0.5), fec="ldpc", topology="downlink")) as link:
        assert link.wait(200, link.locked)
        link.top.lock()
        link.top.unlock()
        link.wait(40)
        before = link.status("s1_d1").packets
        link.wait(20)
        assert link.locked() and link.status("s1_d1").packets > before + 30


def test_powers_by_hand_give_the_error_rates_of_exactly_those_powers():
    result = command_json(
        "link", "--qam", 4, "--split", 0.15, "--h21", 1, "--snr", 15, "--frames", 30
    )
    design = zcnoma.design(1, 1, 1, 4, 4, 0.15, 0.85, criterion="manual")
    assert result["ber"]["s1_d1"] == pytest.approx(
        zcnoma.exact_ber(design, 10**-1.5)["s1_d1"], rel=0.2
    )


def test_the_split_moves_while_the_link_runs():
    with Emulation(setup_for("shared", qam="auto", split=0.1)) as link:
        for p1 in 0.1, 0.7:
            link.design.set_powers(p1, 1 - p1)
            assert link.wait(200, link.locked)
            link.wait(30)
            powers = [link.status(stream).scale ** 2 for stream in ("s1_d1", "s2_d1")]
            assert powers == pytest.approx([p1, 1 - p1], rel=0.07)


def test_d2_detects_with_the_leak():
    """S1 arrives 11 dB below S2. As noise, that leaves too little SNR for this rate."""
    sending = {"qam1": 4, "qam2": 16, "fec": "ldpc", "code_rate": 0.9, "criterion": "manual"}
    result = zcnoma.run_link(h21=5, h12=0.28, snr=36, frames=10, **sending)
    assert result["packets_lost"]["s2_d2"] == 0


def test_the_adaptive_link_allows_for_the_leak():
    flags = "--h21", 1.5, "--snr", 20
    result = command_json("link", *AUTO, *flags, "--h12", 0.5, "--frames", 120)
    assert result["packets_lost"]["s2_d2"] < 0.05 * result["packets"]["s2_d2"]
    assert (
        min(result["throughput"].values()) > 0.95 * worst(*flags, "--scheme", "tdma") * SYMBOL_RATE
    )


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--topology downlink --clock free", "one transmitter"),
        ("--topology uplink --h12 0.1", "h12"),
        ("--topology uplink --h22 1", "h22"),
        ("--topology downlink --delay2 3", "one transmitter"),
        ("--split 0.3 --scheme tdma", "scheme noma"),
    ],
)
def test_senseless_flags_are_refused(words, cause):
    assert_refused(["link", *words.split()], cause)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("topology: uplink\nd2: {radio: uhd}", "one receiver"),
        ("topology: downlink\ns1: {radio: uhd}\ns2: {radio: uhd}", "belongs in s1"),
        ("topology: downlink\ncriterion: manual\np1: 0.7", "add up to 1.7"),
        ("split: 0.2\ncriterion: ber", "leave those out"),
        ("p1: 0.2", "criterion: manual"),
    ],
)
def test_senseless_testbed_files_are_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        description.parse(text.encode())
