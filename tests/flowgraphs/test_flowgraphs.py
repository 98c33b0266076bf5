# SPDX-License-Identifier: GPL-3.0-or-later
"""Compiles every flowgraph with grcc and runs it."""

import pkgutil
import re
import subprocess
import sys

import gnuradio
import pytest
import yaml
from gnuradio import zcnoma
from harness import FLOWGRAPHS, ROOT, compiled, drive, grcc, output_of
from link_harness import random_packets
from udp_harness import carried, free_ports, listener

METERS = ["ber_s1_d1", "ber_s2_d1", "ber_s2_d2"]
#: For each flowgraph with a window: controls to move, and the meters with their allowed range.
WINDOWED = {
    "emulated_testbed": (
        {"snr": 30, "echo": 0.25},
        {"s1_d1/SNR (dB)": (26, 34), "s2_d2/Packets": (10, 1e9)},
    ),
    "emulated_downlink": ({"far": 0.3}, {"s1_d1/Packets": (10, 1e9), "s2_d2/SNR (dB)": (17, 22)}),
    "cancellation": ({"snr": 9, "h21": 3}, dict.fromkeys(METERS, (0, 0))),
    # At this split S2's sign alone is safe, and S1's stream is lost in the noise.
    "downlink": (
        {"split": 0.005, "snr": 20, "far": 1},
        {"ber_s1_d1": (0.22, 0.26), "ber_s2_d2": (0, 0)},
    ),
    "coded": ({"snr": 19}, dict.fromkeys(METERS, (0, 1e-4))),
    "loopback": (
        {"snr": 50, "h11": 1.5, "h21": 2, "h22": 0.3, "degrees": 70, "criterion": "ber"},
        dict.fromkeys(METERS, (0, 0)),
    ),
    "psk": ({"snr": 40, "h21": 1, "h22": 0.7, "degrees": 70}, dict.fromkeys(METERS, (0, 0))),
    "fading": ({"snr": 5, "cross": 2}, dict.fromkeys(METERS, (0.005, 0.5))),
}


def test_every_flowgraph_has_a_test():
    """Those for radios are in tests/testbed; soapy_testbed is only compiled and drawn."""
    nodes = [f"{kind}_{node}" for kind in ("usrp", "soapy") for node in ("s1", "s2", "d1", "d2")]
    assert {path.stem for path in FLOWGRAPHS.glob("*.grc")} == {
        *WINDOWED,
        "headless",
        "udp_link",
        "usrp_testbed",
        "soapy_testbed",
        "pluto_testbed",
        "usrp_downlink",
        "soapy_downlink",
        *nodes,
    }


@pytest.mark.parametrize("name", WINDOWED)
def test_windowed_flowgraph(name, tmp_path):
    settings, meters = WINDOWED[name]
    levels = drive(compiled(name, tmp_path), settings, [*meters, "window"])
    width, height, hidden, labels = levels["window"]
    assert width <= 1366 and height <= 690 and hidden == 0  # the rest is for title and task bars
    if "ber_s1_d1" in meters:
        assert "0" not in labels  # what a number sink shows until its first value
    for meter, (low, high) in meters.items():
        assert low <= round(levels[meter], 7) <= high, meter


def test_the_soapy_testbed_compiles(tmp_path):
    assert compiled("soapy_testbed", tmp_path).read_text().count("zcnoma.radio_") == 4


@pytest.mark.parametrize("name", ["loopback", "fading", "downlink", "coded", "cancellation"])
def test_a_running_ber_names_its_window_and_watches_every_control(name):
    blocks = yaml.safe_load((FLOWGRAPHS / f"{name}.grc").read_text())["blocks"]
    controls = {b["name"] for b in blocks if re.match("variable_qtgui_(?!label)", b["id"])}
    heading = next(b for b in blocks if b["name"] == "ber")["parameters"]["name"]
    meters = [b["parameters"] for b in blocks if b["id"] == "zcnoma_ber_meter"]
    assert meters and controls
    for meter in meters:
        assert f"last {int(meter['window']):,} " in heading
        assert set(re.findall(r"\w+", meter["restart_on"])) == controls


def test_the_loopback_shows_the_powers_of_its_design(tmp_path):
    labels = drive(compiled("loopback", tmp_path), {"h21": 1.5}, ["window"])["window"][-1]
    (shown,) = (text for text in labels if "for S1 and" in text)
    design = zcnoma.design(1, 1.5, 1)
    assert re.findall(r"\d\.\d+", shown) == [
        f"{10 * w[0] ** 2:.3f}" for w in (design.w1, design.w2)
    ]


def test_a_slider_restarts_the_ber(tmp_path):
    """The window is 10 s long, and the run starts with a BER near a half."""
    flowgraph = yaml.safe_load((FLOWGRAPHS / "fading.grc").read_text())
    blocks = {b["name"]: b["parameters"] for b in flowgraph["blocks"]}
    blocks["snr"]["value"], blocks["channel"]["block_length"] = "0", "0"
    (tmp_path / "noisy.grc").write_text(yaml.safe_dump(flowgraph))
    script = compiled("fading", tmp_path, tmp_path / "noisy.grc")
    assert drive(script, {"snr": 60}, METERS) == dict.fromkeys(METERS, 0)


def test_headless_flowgraph(tmp_path):
    lines = output_of(sys.executable, compiled("headless", tmp_path)).splitlines()
    ber = [float(line.split()[1]) for line in lines]
    assert ber == pytest.approx([4.4e-3, 2.2e-2, 2.6e-5], rel=0.4)


@pytest.mark.parametrize(
    ("block", "parameter", "value"),
    [("design", "h11", "0"), ("design", "qam1", "12"), ("channel", "noise_power", "-1")],
)
def test_grc_refuses_bad_parameters(tmp_path, block, parameter, value):
    flowgraph = yaml.safe_load((FLOWGRAPHS / "headless.grc").read_text())
    next(b for b in flowgraph["blocks"] if b["name"] == block)["parameters"][parameter] = value
    (tmp_path / "bad.grc").write_text(yaml.safe_dump(flowgraph))
    done = grcc(tmp_path / "bad.grc", tmp_path)
    assert done.returncode != 0
    assert any("Assertion" in line and parameter in line for line in done.stdout.splitlines())


def test_an_uplink_needs_nothing_for_d2(tmp_path):
    flowgraph = yaml.safe_load((FLOWGRAPHS / "headless.grc").read_text())
    kept = {b["name"]: b for b in flowgraph["blocks"] if not b["name"].endswith("d2")}
    for name in "design", "channel":
        kept[name]["parameters"]["topology"] = "uplink"
    kept["report"]["parameters"]["code"] = "print(self.design.design.h22, self.last_s1_d1.level())"
    flowgraph["blocks"] = list(kept.values())
    flowgraph["connections"] = [c for c in flowgraph["connections"] if {c[0], c[2]} <= set(kept)]
    (tmp_path / "uplink.grc").write_text(yaml.safe_dump(flowgraph))
    script = compiled("headless", tmp_path, tmp_path / "uplink.grc")
    h22, ber = output_of(sys.executable, script).split()
    assert h22 == "None" and float(ber) == pytest.approx(4.4e-3, rel=0.4)


def test_example_script():
    lines = output_of(sys.executable, ROOT / "examples" / "symbol_link.py").splitlines()
    wrong = [int(line.split()[3]) for line in lines[1:]]
    assert len(wrong) == 3 and max(wrong) < 200


def test_no_block_hides_a_module_of_gnu_radio():
    """Or adding a stock block from that module would spoil the flowgraph."""
    modules = {module.name for module in pkgutil.iter_modules(gnuradio.__path__)}
    assert "network" in modules
    for path in FLOWGRAPHS.glob("*.grc"):
        assert not modules & {b["name"] for b in yaml.safe_load(path.read_text())["blocks"]}, path


def test_datagrams_cross_the_flowgraph_with_stock_sockets(tmp_path):
    script, log = compiled("udp_link", tmp_path), tmp_path / "frames.csv"
    first = free_ports(4)
    flags = [f"--port-in={first}", f"--port-out={first + 2}", f"--log={log}"]
    with (
        listener(first + 2) as d1,
        listener(first + 3) as d2,
        subprocess.Popen([sys.executable, script, *flags]) as process,
    ):
        try:
            for user, far_end in enumerate([d1, d2]):
                datagrams = random_packets(10, 1500, user)
                assert carried(first + user, far_end, datagrams) == datagrams
        finally:
            process.kill()
    assert ",s1_d1," in log.read_text() and log.read_text().endswith("\n")
