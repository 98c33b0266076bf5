# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's own power rule in the packet link."""

import json
import threading

import numpy as np
import pytest
from gnuradio import digital, zcnoma
from gnuradio.zcnoma.cli import main
from gnuradio.zcnoma.emulator.emulation import Emulation
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.testbed import description
from harness import wait_until
from link_harness import assert_received, counts, write_files

pytestmark = pytest.mark.timeout(100)
RAMP = np.linspace(0.05, 0.3, 88)


def setup_of(**flags):
    return Setup.of(RunSettings.of(**{"snr": 25, "frames": 10} | flags))


@pytest.mark.parametrize(
    "flags",
    [
        {"qam": 4, "h21": 0.9, "snr": 30, "p1": 0.8, "p2": 2},
        {"qam": "auto", "topology": "uplink", "clock": "free"},
        {"qam": "auto", "topology": "downlink", "h22": 0.8},
        {"qam": "auto", "reliable": True},
    ],
    ids=str,
)
def test_the_rule_gets_the_channel_and_its_powers_go_on_the_air(flags):
    got = []

    def ramp(*channel):
        got[:] = channel
        return 0.7, RAMP

    setup = setup_of(criterion=ramp, **flags)
    link, given = Simulation(setup), setup.settings
    result = link.run().as_json()
    assert result["locked"] and result["setup"]["criterion"] == "ramp"
    assert min(result["packets"].values()) >= 20 and max(result["packet_loss"].values()) < 0.1
    for gain, true in zip(got, given.gains().values(), strict=False):
        assert gain is None if true is None else abs(gain) == pytest.approx(abs(true), rel=0.15)
    assert got[0].dtype == complex and got[3] == pytest.approx(10 ** (-given.snr / 10), rel=0.25)
    sent = np.abs(link.coordinator.scales) ** 2 * [[given.p1 or 1], [given.p2 or 1]]
    assert sent[0] == pytest.approx(0.7, rel=1e-4)
    assert sent[1] == pytest.approx(RAMP.mean() if given.reliable else RAMP, rel=1e-4)


def test_the_mcs_suits_a_rule_that_gives_each_user_half_of_the_band():
    lower = np.arange(88) < 44
    result = zcnoma.run_link(criterion=lambda *_: (lower, ~lower), qam="auto", snr=15, frames=10)
    # Shannon's rate in half of 8800 symbols, at 15 dB for S1 and 9 dB for S2.
    for stream, snr in ("s1_d1", 10**1.5), ("s2_d1", 10**1.5 / 4):
        most = 4400 * np.log2(1 + snr) / setup_of().frame_time
        assert 0.4 * most < result["throughput"][stream] < most


def test_a_stepped_run_repeats_and_ends_with_a_rules_error():
    flags = {"qam": 4, "snr": 20, "doppler": 5, "frames": 5}
    flags["criterion"] = lambda h11, h21, *_: (1, np.minimum(1, abs(h11 / h21) ** 2 / 4))
    assert zcnoma.run_link(**flags) == zcnoma.run_link(**flags)
    with pytest.raises(ValueError, match=r"rule returned p1 \+ p2 = 1.2.*h11 = .*h22 = "):
        zcnoma.run_link(criterion=lambda *_: (0.6, 0.6), topology="downlink")
    with pytest.raises(ValueError, match="a rule is for the scheme noma"):
        zcnoma.run_link(**flags, scheme="tdma")


def test_a_running_link_outlives_a_rule_that_fails_or_hangs():
    gate, answer, said = threading.Event(), [1, 0.5], []

    def moody(*_):
        gate.wait()
        return answer

    link = Emulation(setup_of(qam=4, h21=0.7, criterion="maxmin", reliable=True))
    design = link.design
    design._coordinator._designer._warn = said.append

    def p2():
        return np.mean(np.abs(design._coordinator.scales[1]) ** 2)

    def packets_are_acknowledged():
        acknowledged = [feed.sent - feed.pace.last.unacknowledged for feed in link.feeds.values()]
        goal = min(counts(link)) + 30
        wait_until(lambda: min(counts(link)) > goal)
        for feed, before in zip(link.feeds.values(), acknowledged, strict=True):
            wait_until(lambda f=feed, n=before: f.sent - f.pace.last.unacknowledged > n + 10)

    with link:
        wait_until(link.locked)
        answer[1] = 0.3
        gate.set()
        design.set_criterion(moody)
        wait_until(lambda: p2() == pytest.approx(0.3))
        answer[1] = 7
        wait_until(lambda: "moody returned p2 = 7" in design.status()["rule_error"])
        packets_are_acknowledged()
        assert len([line for line in said if "p2 = 7" in line]) == 1
        gate.clear()
        wait_until(lambda: design.status()["rule_is_slow"])
        packets_are_acknowledged()
        assert p2() == pytest.approx(0.3) and design.status()["locked"]
        design.set_criterion("manual")
        wait_until(lambda: p2() == pytest.approx(1))
    gate.set()


def test_a_lambda_reaches_the_process_of_d1(tmp_path):
    paths, mark = write_files(tmp_path, (3000, 3000)), tmp_path / "called"
    flags = {"send1": paths[1], "send2": paths[2], "out": tmp_path / "out", "processes": True}
    flags["reliable"] = True  # so that a busy machine costs no packet
    result = zcnoma.run_link(criterion=lambda *_: mark.touch() or (1, 0.5), qam=4, h21=0.7, **flags)
    assert mark.exists() and result["failures"] == []
    assert_received(paths, tmp_path / "out")


def test_no_stored_file_makes_code_run(tmp_path, capsys):
    code, mark = tmp_path / "mine.py", tmp_path / "ran"
    code.write_text(f"open({str(mark)!r}, 'w').close()\ndef f(*_): return 1, 0.5\n")
    assert main(["link", "--criterion", f"{code}:f", "--frames", "1", "--json"]) == 0
    settings = json.loads(capsys.readouterr().out)["settings"]
    mark.unlink()
    for criterion in settings["criterion"], f"{code}:f":
        for run in zcnoma.run_link, zcnoma.link_design, zcnoma.link_sweep:
            with pytest.raises(ValueError, match="no stored file makes code run"):
                run(criterion=criterion)
        (testbed := tmp_path / "testbed.yml").write_text(f"criterion: {criterion}\n")
        assert main(["run", str(testbed)]) == 2
        assert "no stored file makes code run" in capsys.readouterr().err
    assert not mark.exists()
    testbed.write_text("d2: {radio: zmq, address: 'tcp://127.0.0.1:1'}\n")
    assert main(["rx", str(testbed), "--criterion", "maxmin"]) == 2
    assert "only with node d1" in capsys.readouterr().err


@pytest.mark.parametrize(
    "qam", ["8PSK", np.exp(2j * np.arange(4)), [1, -1], digital.constellation_8psk()]
)
def test_the_packet_link_stays_on_qam(qam):
    for make in (lambda: zcnoma.transmitter(1, qam)), (lambda: zcnoma.run_link(qam2=qam)):
        with pytest.raises(ValueError, match="the packet link stays on QAM"):
            make()


def test_so_do_the_flags_and_the_testbed_file(capsys):
    assert main(["link", "--qam", "8psk"]) == 2 and "stays on QAM" in capsys.readouterr().err
    with pytest.raises(ValueError, match="stays on QAM"):
        description.parse(b"qam: 8PSK\n")
