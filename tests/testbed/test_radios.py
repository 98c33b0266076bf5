# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and flowgraphs deliver through the real drivers, on virtual radios."""

import json
import re
import subprocess
import sys

import pytest
import yaml
from harness import FLOWGRAPHS, GRC_HOME, ROOT, compiled, output_of, wait_until
from link_harness import STREAMS, assert_received, received, write_files
from virtual_bench import B210, GUARD, Bench


def example(name, bench, plutos=(), **changes):
    """A shipped testbed file with its frequency and gains filled in, on the virtual radios."""
    text = (ROOT / "examples" / name).read_text().replace("# gain", "gain")
    text = text.replace("# frequency", "frequency").replace("type=b200", f"{B210},serial=ONE")
    for network, uri in enumerate(plutos, 2):
        text = text.replace(f"ip:192.168.{network}.1", uri)
    assert "ip:192" not in text
    described = yaml.safe_load(text.replace("serial=SEND", f"{B210},serial=SEND"))
    for node, keys in changes.items():
        described[node] |= keys
    return bench.describe(**{"clock": "shared"} | described)


def sending(paths):
    return [word for user, path in paths.items() for word in (f"--send{user}", path)]


def wait_for_files(folder, *processes):
    def done():
        assert all(process.poll() in (None, 0) for process in processes)
        return all((folder / f"{name}.bin").exists() for name in STREAMS)

    wait_until(done, 90)


def has(start, **settings):
    assert {key: start[key] for key in settings} == settings


def test_nothing_runs_outside_the_namespace_or_beside_other_modules(tmp_path):
    with Bench() as bench:
        outside = subprocess.run([*GUARD, "true"], env=bench.environment, capture_output=True)
        assert outside.returncode == 1 and b"loopback alone" in outside.stderr
        bench.finish(bench.launch("true"))
        (tmp_path / "libother.so").touch()
        bench.environment["SOAPY_SDR_PLUGIN_PATH"] += f":{tmp_path}"
        assert "no other module" in bench.finish(bench.launch("true"), 1)[1]


def test_one_b210_is_a_whole_testbed(tmp_path):
    paths = write_files(tmp_path, (60_000, 40_000))
    with Bench("shared") as bench:
        bench.wire("ONE", "s1", "s2", "d1", "d2")
        testbed = example("b210.yml", bench, s2={"lo_offset": "2 MHz"})
        words = ["zcnoma", "run", testbed, *sending(paths), "--repeat", "--out", tmp_path, "--json"]
        report = json.loads(bench.finish(bench.launch(*words))[0])
        starts = bench.starts()
    assert_received(paths, tmp_path)
    assert set(report["packets"]) == {"s1", "s2", *STREAMS}
    for channel in 0, 1:
        has(starts[f"ONE.tx{channel}"], lo=917e6, centre=915e6, gain=50, antenna="TX/RX")
        has(starts[f"ONE.rx{channel}"], lo=916e6, centre=915e6, gain=30, antenna="RX2")


def test_one_b210_carries_a_pipe(tmp_path):
    source, sink = write_files(tmp_path, (90_000, 1))[1], tmp_path / "received"
    with Bench("shared") as bench:
        bench.wire("ONE", "s1", "s2", "d1", "d2")
        auto = {"qam": "auto"}
        described = yaml.safe_load(example("b210.yml", bench, s1=auto, s2=auto).read_text())
        testbed = bench.describe(**described | {"fec": "ldpc", "reliable": True})
        script = 'cat "$1" | zcnoma run "$0" --send1 - --receive1 - >"$2"'
        bench.finish(bench.launch("sh", "-c", script, testbed, source, sink))
    assert sink.read_bytes() == source.read_bytes()


def test_two_usrps_with_tx_and_rx(tmp_path):
    paths = write_files(tmp_path, (30_000, 20_000))
    with Bench("shared") as bench:
        bench.wire("SENDER", "s1", "s2")
        bench.wire("RECEIVER", "d1", "d2")
        receiving = {"device": f"{B210},serial=RECEIVER"}
        external = {"clock_source": "external"}
        testbed = example("testbed.yml", bench, s1=external, d1=receiving, d2=receiving)
        receiver = bench.launch("zcnoma", "rx", testbed, "--out", tmp_path)
        sender = bench.launch("zcnoma", "tx", testbed, *sending(paths), "--repeat")
        bench.finish(receiver)
        sender.terminate()
        bench.finish(sender)
        has(bench.starts()["SENDER.tx1"], reference="external")
    assert_received(paths, tmp_path)


def test_two_plutos(tmp_path):
    paths = write_files(tmp_path, (20_000, 20_000))
    with Bench(ppm=(12, -12, 12, -12)) as bench:
        first, second = bench.pluto("a1", "s1", "d1"), bench.pluto("b2", "s2", "d2")
        testbed = example("plutos.yml", bench, plutos=[first, second])
        words = ["zcnoma", "run", testbed, *sending(paths), "--repeat", "--out", tmp_path]
        bench.finish(bench.launch(*words))
        for history in map(bench.history, ("a1", "b2")):
            start = next(state for state in history if state["event"] == "rx_start")
            has(start, rate=1e6, rx_bandwidth=1e6, agc="manual", rx_gain=30, tx_gain=60 - 89)
            assert max(state["tx_gain"] for state in history[1:]) == 60 - 89
            assert history[-1]["tx_gain"] == -89.75
    assert_received(paths, tmp_path)


def test_hackrfs_send_files_once_to_rtl_sdrs(tmp_path):
    paths = write_files(tmp_path, (20_000, 20_000))
    with Bench(ppm=(20, -10, 1, -1)) as bench:
        for serial, node in {"FIRST": "s1", "SECOND": "s2", "00000001": "d1"}.items():
            bench.wire(serial, node)
        bench.wire("00000002", "d2")
        testbed = example("hackrfs.yml", bench)
        bench.finish(bench.launch("zcnoma", "run", testbed, *sending(paths), "--out", tmp_path))
        has(bench.starts()["FIRST.tx0"], rate=8e6, lo=916e6, bandwidth=3.5e6, queue=8 * 131072)
        has(bench.starts()["00000001.rx0"], rate=1e6, lo=915e6, agc=0)
    assert_received(paths, tmp_path)


def lone_link(bench, sender, receiver):
    """The report on a second and a half of S2 at D2."""
    s2, d2 = ({"radio": "soapy", "gain": 20} | keys for keys in (sender, receiver))
    testbed = bench.describe(feedback="none", s2=s2, d2=d2)
    process = bench.launch("zcnoma", "run", testbed, "--duration", 1.5, "--json")
    report = json.loads(bench.finish(process)[0])
    own = {key: value["s2_d2"] for key, value in report.items() if "s2_d2" in str(value)}
    return own | {"reported_underruns": report["underruns"]["s2"]}


def test_tuning_aside_keeps_a_hackrfs_dc_and_leakage_out_and_peaks_do_not_wrap_around():
    with Bench(noise_power=10**-3.5) as bench:
        sender = {"device": "hackrf,serial=s2", "backoff": 9}
        report = lone_link(bench, sender, {"device": "hackrf,serial=d2,unity=30"})
    assert report["snr_db"] > 30 and report["packets"] > 30 and report["packets_lost"] == 0
    assert report["evm"] < 0.03 and report["overflows"] == report["underruns"] == 0


@pytest.mark.parametrize(
    ("sender", "receiver", "reported"),
    [
        ({"radio": "uhd", "device": f"{B210},serial=s2"}, "rtlsdr,serial=d2", 3),
        ({"device": "lime,serial=s2", "gain": -3.4}, "plutosdr,uri=d2", None),
    ],
    ids=["drivers-that-report", "silent-drivers"],
)
def test_each_underrun_and_overflow_counts_once(sender, receiver, reported):
    with Bench() as bench:
        faulty = sender | {"device": sender["device"] + ",fault=underrun"}
        report = lone_link(bench, faulty, {"device": receiver + ",fault=overflow"})
        assert bench.starts()["s2.tx0"]["gain"] == (20 if reported else -4)
    counts = report["overflows"], report["underruns"], report["reported_underruns"]
    assert counts == (3, 3, reported)


@pytest.mark.parametrize("names", [("s2", "d1", "d2"), ("s1", "s2", "d2")])
def test_a_b210_runs_three_nodes(names):
    with Bench("shared") as bench:
        bench.wire("ONE", "s1", "s2", "d1", "d2")
        testbed = yaml.safe_load(example("b210.yml", bench).read_text()) | {"feedback": "none"}
        words = "--node", *names, "--duration", 0.5, "--json"
        printed = bench.finish(bench.launch("zcnoma", "run", bench.describe(**testbed), *words))[0]
        assert len(bench.starts()) == 4
        if "s1" not in names:
            assert bench.starts()["ONE.tx0"]["gain"] == 0 and not bench.on_air("s1").any()
    assert json.loads(printed)["packets"]["s2_d2"] > 5


#: Prints the rate of each radio's own samples, and where its LO is against the signal.
OPENING = """
import json, sys
from gnuradio import zcnoma
for radio, device, rate in json.loads(sys.argv[1]):
    opened = zcnoma.radio_sink(radio, device, 915e6, 10, rate)._device
    print("opened", opened.factor * rate, opened._offsets[0] if radio == "uhd" else opened.shift)
    del opened
"""


def test_rates_and_lo_offsets_stay_within_what_each_radio_bears():
    wanted = {
        ("uhd", f"{B210},serial=A", 7.68e6): [7.68e6, 7.68e6],
        ("uhd", f"{B210},serial=B", 10e6): [10e6, 0],
        ("soapy", "hackrf", 5e5): [8e6, 5e5],
        ("soapy", "hackrf", 3e6): [12e6, 3e6],
        ("soapy", "plutosdr,uri=s1", 1e5): [6e5, 1e5],  # At 4e5 its driver would crash at exit.
    }
    with Bench() as bench:
        process = bench.launch(sys.executable, "-c", OPENING, json.dumps(list(wanted)))
        lines = re.findall("opened (.*)", bench.finish(process)[0])
    assert [list(map(float, line.split())) for line in lines] == list(wanted.values())


def test_ppm_corrects_radios_that_are_25_ppm_off_at_2_4_ghz():
    with Bench(frequency=2.4e9, ppm=(0, 25, 0, -25), drift=0) as bench:
        sender = {"device": "hackrf,serial=s2", "ppm": 25, "qam": 4}
        report = lone_link(bench, sender, {"device": "plutosdr,uri=d2", "ppm": "-24 ppm"})
    assert report["packets"] > 15 and report["packets_lost"] == 0
    assert report["frequency_offset"] == pytest.approx(2400, abs=100)  # the 1 ppm that is left


@pytest.mark.parametrize(
    "radio",
    [
        {"radio": "soapy", "device": "hackrf,serial=s2", "stream_args": "buffers=15"},
        {"radio": "uhd", "device": f"{B210},serial=s2"},
        {"radio": "soapy", "device": "lime,serial=s2", "stream_args": "bufferLength=4194304"},
    ],
    ids=["hackrf", "b210", "lime"],
)
def test_tx_succeeds_only_once_the_file_has_left_the_radio(tmp_path, radio):
    path = write_files(tmp_path, (1, 20_000))[2]
    with Bench() as bench:
        testbed = bench.describe(feedback="none", s2=radio | {"gain": 10})
        words = ["zcnoma", "tx", testbed, "--send2", path, "--json"]
        sent = json.loads(bench.finish(bench.launch(*words))[0])["packets"]["s2"]
        packets = received(bench.on_air("s2"))[1]
    assert len(packets) >= sent > 15
    assert any(path.read_bytes()[-20:] in packet for packet in packets)


@pytest.mark.parametrize("kind", ["usrp", "soapy"])
def test_the_node_flowgraphs(tmp_path, kind):
    paths = write_files(tmp_path, (10_000, 15_000))
    drivers = {"s1": "plutosdr,uri=", "s2": "hackrf,serial="}
    drivers |= {"d1": "hackrf,serial=", "d2": "rtlsdr,serial="}
    sources = [FLOWGRAPHS / f"{kind}_{node}.grc" for node in drivers]
    output_of("env", f"HOME={GRC_HOME.name}", "grcc", "-o", tmp_path, *sources)
    with Bench("shared" if kind == "usrp" else "free") as bench:
        words = {}
        for node, driver in drivers.items():
            flag = ["--device", f"{B210},serial={node}"]
            flag = flag if kind == "usrp" else ["--driver", driver + node]
            words[node] = [sys.executable, tmp_path / f"{kind}_{node}.py", *flag]
        for node, flags in ("s1", ["--frequency", "915M"]), ("s2", ["--gain", 10]):
            assert "Nothing is sent" in bench.finish(bench.launch(*words[node], *flags), 1)[1]
        assert not bench.starts()
        for name in STREAMS:
            words[name[-2:]] += [f"--save{name[1]}", tmp_path / f"{name}.bin"]
        for user, path in paths.items():
            words[f"s{user}"] += ["--frequency", "915M", "--gain", 10, "--send", path]
        processes = {node: bench.launch(*given) for node, given in words.items()}
        wait_for_files(tmp_path, *processes.values())
        processes["d1"].terminate()
        assert "packets" in bench.finish(processes["d1"])[0]
        if kind == "soapy":
            has(bench.starts()["s1.tx0"], rate=1e6, lo=915e6, bandwidth=1e6, gain=10)
    assert_received(paths, tmp_path)


def test_the_whole_usrp_testbed_flowgraph(tmp_path):
    device = f"{B210},serial=ONE"
    job = {
        "arguments": {"frequency": 915e6, "gain": 10, "tx_device": device, "rx_device": device},
        "settings": {"gain": 12, "frequency": 915e6},
        "watch": [f"{name}/Packets" for name in STREAMS],
        "values": 150,
    }
    with Bench("shared") as bench:
        bench.wire("ONE", "s1", "s2", "d1", "d2")
        bench.environment["QT_QPA_PLATFORM"] = "offscreen"
        driver = ROOT / "tests" / "support" / "drive_flowgraph.py"
        words = [sys.executable, driver, compiled("usrp_testbed", tmp_path), json.dumps(job)]
        printed = bench.finish(bench.launch(*words))[0]
    assert min(json.loads(printed.splitlines()[-1]).values()) > 20


FAR = {"h12": 0.3, "h21": None, "h22": None}  # the one transmitter stands where S1 does


def test_a_pluto_serves_two_rtl_sdrs_in_a_downlink(tmp_path):
    paths = write_files(tmp_path, (60_000, 40_000))
    with Bench(**FAR) as bench:
        for name, node in {"00000001": "d1", "00000002": "d2"}.items():
            bench.wire(name, node)
        testbed = example("downlink.yml", bench, plutos=[bench.pluto("a1", "s1")])
        bench.finish(
            bench.launch("zcnoma", "run", testbed, *sending(paths), "--out", tmp_path / "out")
        )
    assert {p.name: p.read_bytes() for p in (tmp_path / "out").iterdir()} == {
        "s1_d1.bin": paths[1].read_bytes(),
        "s2_d2.bin": paths[2].read_bytes(),
    }


@pytest.mark.parametrize(("node", "stream"), [("d1", "s1_d1"), ("d2", "s2_d2")])
def test_one_pluto_plays_each_receiver_in_turn(node, stream):
    with Bench(**FAR) as bench:
        testbed = example("one_pluto.yml", bench, plutos=[bench.pluto("a1", "s1", node)])
        words = "--node", "s1", node, "--duration", 1, "--json"
        printed = bench.finish(bench.launch("zcnoma", "run", testbed, *words))[0]
    report = json.loads(printed)
    assert report["packets"][stream] > 20 and report["packets_lost"] == {stream: 0}


@pytest.mark.parametrize(
    ("name", "devices"),
    [
        ("usrp_downlink", [f"{B210},serial="] * 3),
        ("soapy_downlink", ["plutosdr,uri=", *["rtlsdr,serial="] * 2]),
    ],
)
def test_the_downlink_flowgraphs(tmp_path, name, devices):
    names = [device + node for device, node in zip(devices, ("s1", "d1", "d2"), strict=True)]
    job = {
        "arguments": {
            "frequency": 915e6,
            "gain": 10,
            **dict(zip(("sender", "near", "far"), names, strict=True)),
        },
        "settings": {"weight": 2},
        "watch": ["s1_d1/Packets", "s2_d2/Packets"],
        "values": 150,
    }
    with Bench(**FAR) as bench:
        bench.environment["QT_QPA_PLATFORM"] = "offscreen"
        driver = ROOT / "tests" / "support" / "drive_flowgraph.py"
        words = [sys.executable, driver, compiled(name, tmp_path), json.dumps(job)]
        printed = bench.finish(bench.launch(*words))[0]
    assert min(json.loads(printed.splitlines()[-1]).values()) > 20
