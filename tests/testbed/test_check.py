# SPDX-License-Identifier: GPL-3.0-or-later
"""`zcnoma check` names each planted fault, and its advice mends it."""

import json
import re
import socket

import numpy as np
import pytest
import yaml
from gnuradio import zcnoma
from gnuradio.zcnoma.bringup import findings, measures
from gnuradio.zcnoma.bringup.checklist import _feedback
from gnuradio.zcnoma.bringup.emulated_rig import EmulatedRig
from gnuradio.zcnoma.bringup.sounding import Capture
from gnuradio.zcnoma.cli import main
from gnuradio.zcnoma.testbed import description
from harness import ROOT, wait_until
from hypothesis import given, settings
from hypothesis import strategies as st
from virtual_bench import B210, Bench

NODES = "s1", "s2", "d1", "d2"
ZMQ = {name: {"radio": "zmq", "address": 5700 + k} for k, name in enumerate(NODES)}


@pytest.fixture
def emulated(tmp_path, capfd, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(keys, *flags, status=0):
        described = {"frequency": "2.4 GHz", "clock": "free", "fec": "conv", "qam": 4} | ZMQ | keys
        (tmp_path / "bench.yml").write_text(yaml.safe_dump(described))
        found = main(["check", "bench.yml", "--emulate", "--json", *map(str, flags)])
        printed = capfd.readouterr()
        assert found == status, printed.out + printed.err
        return json.loads(printed.out)

    return run


def said(report, topic):
    """What was found on that topic, and the fixes."""
    return " ".join(f"{f['found']}; {f['fix']}" for f in report["findings"] if f["topic"] == topic)


def topics(report):
    return {finding["topic"] for finding in report["findings"]}


def test_a_sound_bench_is_measured_and_its_trace_gives_the_forecast(emulated, tmp_path):
    (tmp_path / "bench_emulated.csv").write_text("mine")
    report = emulated({}, "--h21", 0.25, "--snr", 25)
    links, trace = report["links"], report["trace"]
    assert report["findings"] == [] and links["s1_d2"]["frames"] == 0
    snrs = [links[name]["snr_db"] for name in ("s1_d1", "s2_d1", "s2_d2")]
    assert snrs == pytest.approx([25, 13, 25], abs=0.8)
    assert links["s2_d2"]["gain_db"] == pytest.approx(0, abs=0.2)
    assert links["s1_d1"]["gain_db"] - links["s2_d1"]["gain_db"] == pytest.approx(12.04, abs=0.2)
    assert (tmp_path / "bench_emulated.csv").read_text() == "mine"
    again = zcnoma.run_link(
        trace=trace["path"], snr=trace["snr_db"], qam=4, fec="conv", clock="free", frames=30
    )
    assert again["snr_db"]["s2_d1"] == pytest.approx(snrs[1], abs=1)
    assert report["forecast"]["throughput"] == pytest.approx(again["throughput"], rel=0.05)


def test_a_wrong_ppm_is_measured_beyond_the_receivers_range_and_the_advice_mends_it(emulated):
    truth = "--ppm", 0, -50, 0, 12
    report = emulated({"s2": ZMQ["s2"] | {"ppm": 5}}, *truth, status=1)
    assert report["links"]["s2_d1"]["offset_hertz"] == pytest.approx(-55 * 2400, abs=300)
    advice = {n: float(v) for v, n in re.findall(r"`ppm: (\S+)` for (..)", said(report, "ppm"))}
    assert advice == pytest.approx({"s2": -50, "d2": 12}, abs=0.2)
    assert not emulated({n: ZMQ[n] | {"ppm": v} for n, v in advice.items()}, *truth)["findings"]


@pytest.mark.parametrize(
    ("keys", "flags", "topic", "words"),
    [
        ({}, ["--h22", 1e-4], "link", "s2 to d2 is dead; check the cable, .* of d2$"),
        ({}, ["--h21", 1e-4], "link", "s2 to d1 is dead; both radios work"),
        ({}, ["--h11", 1e-4, "--h12", 1], "cables", "cables of d1 and d2 seem swapped"),
        ({}, ["--h22", 0.03, "--h12", 1], "cables", "cables of s1 and s2 seem swapped"),
        ({}, ["--compression", 0], "clipping", "peaks of s1 are clipped before d1"),
        ({"clock": "shared"}, ["--ppm", 0, 1, 0, 0], "clock", "apart.*'clock: free'"),
        ({"qam": 64}, ["--snr", 15], "mcs", "would lose .*'qam: auto'"),
        ({"sample_rate": 5e8}, [], "host", "too slow: d. decodes"),
    ],
)
def test_a_planted_fault_is_named(emulated, keys, flags, topic, words):
    report = emulated(keys, *flags, status=1)
    assert re.search(words, said(report, topic))
    assert topics(report) - {"mcs"} == {topic} - {"mcs"}


@pytest.mark.parametrize("flags", [{"tone": -10}, {"burst": -5}, {}])
def test_the_noise_floor_shows_an_interferer(flags):
    testbed = description.parse(yaml.safe_dump(ZMQ).encode())
    capture = EmulatedRig(testbed, flags, None).sound(None).captures["d1"]
    measured = findings.Measured({"d1": measures.floor_of(capture, 1e6)})
    found = " ".join(finding.found for finding in findings.judge(testbed, measured))
    assert re.findall("tone|burst", found) == list(flags) and ("+12" in found) == ("tone" in flags)


@given(st.floats(-20, 12))
@settings(max_examples=20)
def test_the_level_of_a_clipped_signal_is_that_before_the_converter(level):
    parts = np.random.default_rng(0).normal(0, 10 ** (level / 20) / 2**0.5, 400_000)
    power = 2 * np.mean(np.clip(parts, -1, 1) ** 2)
    assert measures.decibels(measures.unclipped(power)) == pytest.approx(level, abs=0.3)


def test_silence_and_nonsense_are_a_dead_link():
    for value in 0, 1 + 1j:
        link = measures.link_of(Capture(np.full(100_000, value, np.complex64)), 1, 1e6, 15, 0)
        assert (link.frames, link.reason, link.clipped) == (0, "no signal", value.real)


@pytest.mark.parametrize("name", ["b210", "downlink"])
def test_an_example_asks_for_its_frequency_and_gains_before_any_radio_opens(
    name, tmp_path, capfd, monkeypatch
):
    monkeypatch.setenv("SOAPY_SDR_ROOT", str(tmp_path))
    monkeypatch.delenv("SOAPY_SDR_PLUGIN_PATH", raising=False)
    path = ROOT / "examples" / f"{name}.yml"
    assert main(["check", str(path), "--out", str(tmp_path / "gains.csv")]) == 1
    printed = capfd.readouterr().out
    assert (
        "FAULT  the file lacks frequency, s1.gain" in printed and "ok     the file" not in printed
    )
    assert ("no module for the RTL-SDR" in printed) == (name == "downlink")


RECIPES = re.findall(r"`\./run zcnoma (check [^`]*)`", (ROOT / "README.md").read_text())


@pytest.mark.parametrize("index", range(5))
def test_the_readmes_recipes_find_no_fault_on_emulated_radios(index, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(ROOT)
    assert main([*RECIPES[index].split(), "--emulate", "--out", str(tmp_path / "gains.csv")]) == 0
    assert "No fault was found" in capfd.readouterr().out


def test_bad_flags_and_a_busy_port_are_named(tmp_path, capfd):
    path, taken = tmp_path / "bench.yml", socket.create_server(("127.0.0.1", 0))
    feedback = {"reports": taken.getsockname()[1], "commands": taken.getsockname()[1] - 1}
    path.write_text(yaml.safe_dump({"d1": ZMQ["d1"], "feedback": feedback}))
    for flags, cause in [
        (["--snr", "3"], "--snr goes with --emulate"),
        (["--gain", "loud"], "--gain"),
        (["--frequency", "2.4"], "--frequency"),
        (["--node", "s1"], "has no section s1"),
        (["--out", str(path)], "exists already"),
        (["--out", str(tmp_path / "none" / "gains.csv")], "cannot write"),
    ]:
        assert main(["check", str(path), *flags]) == 2 and cause in capfd.readouterr().err
    with taken:
        found = _feedback(description.load(path), ["d1"])[0].found
        assert "feedback.reports" in found and "in use" in found
        assert _feedback(description.load(path), ["s1"]) == []


def checked(bench, *flags, status):
    words = "zcnoma", "check", bench.file, "--json", "--out", bench.folder / "gains.csv", *flags
    return json.loads(bench.finish(bench.launch(*words), status)[0])


def test_swapped_cables_on_a_b210_which_sends_no_more_than_the_file_says():
    with Bench("shared", noise_power=1e-3) as bench:
        bench.wire("ONE", "s1", "s2", "d2", "d1")
        radio = {"radio": "uhd", "device": f"{B210},serial=ONE", "gain": 60}
        nodes = {name: radio | {"channel": int(name[1]) - 1} for name in NODES}
        bench.describe(**nodes | {"s2": nodes["s2"] | {"backoff": 21}, "frequency": None})
        report = checked(bench, "--frequency", "915MHz", "--gain", 40.2, status=1)
        assert topics(report) == {"cables"}, report["findings"]
        gains = [bench.starts()[f"ONE.tx{channel}"]["gain"] for channel in (0, 1)]
        sent = [bench.on_air(name) for name in ("s1", "s2")]
    assert "cables of d1 and d2 seem swapped" in said(report, "cables")
    assert gains == [40, 40]
    length = min(map(len, sent)) // 17920 * 17920
    powers = [np.mean(np.abs(each[:length].reshape(-1, 17920)) ** 2, 1) for each in sent]
    assert 10 * np.log10(np.max(powers, 1)) == pytest.approx([-15, -21], abs=0.5)
    assert np.sum(np.min(powers, 0) > 1e-5) <= 2  # They take turns.


def test_clipping_a_wrong_ppm_and_a_slow_host_through_soapysdr():
    def soapy(device, **keys):
        return {"radio": "soapy", "device": device, "gain": 20, "lo_offset": 0} | keys

    with Bench(ppm=(0, -11.2, 0, 0), drift=0, noise_power=1e-3) as bench:
        bench.describe(
            s1=soapy("hackrf,serial=s1,fault=underruns", stream_args="buffers=1"),
            s2=soapy("lime,serial=s2"),
            d1=soapy("rtlsdr,serial=d1,unity=20", gain=32),
            d2=soapy("plutosdr,uri=d2,fault=overflows"),
        )
        report = checked(bench, status=1)
    assert "lower d1's gain by 13 dB" in said(report, "clipping")  # S2 adds 1 dB to S1
    assert "set `ppm: -11.2` for s2" in said(report, "ppm") and "d2" not in said(report, "clipping")
    assert re.search(r"slow: d2 had \d+ overflows, s1 had \d+ underruns;", said(report, "host"))


def test_a_receiver_waits_for_the_pluto_of_another_host():
    with Bench(noise_power=1e-3, ppm=(0, 40, 0, -40), drift=0) as bench:
        bench.describe(
            s2={"radio": "iio", "device": bench.pluto("a1", "s2"), "gain": 20.1, "lo_offset": 0},
            d2={"radio": "soapy", "device": "lime,serial=d2", "lo_offset": 0},
        )
        words = "zcnoma", "check", bench.file, "--json", "--out", bench.folder / "d2.csv"
        receiver = bench.launch(*words, "--node", "d2")
        wait_until(lambda: "waiting" in bench.logged(receiver), 60)
        assert checked(bench, "--node", "s2", status=0)["links"] == {}
        report = json.loads(bench.finish(receiver, 1)[0])
        gains = [state["tx_gain"] for state in bench.history("a1")[1:]]
    assert "set `ppm: 80` for s2" in said(report, "ppm") and report["links"]["s2_d2"]["frames"] > 50
    assert max(gains) == 20 - 89 and gains[-1] == -89.75
