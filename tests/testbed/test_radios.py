# SPDX-License-Identifier: GPL-3.0-or-later
"""The commands and flowgraphs for UHD and SoapySDR, with stand-ins where the devices would be."""

import json
import shutil
import subprocess
import sys

import pytest
import yaml
from gnuradio.zcnoma.emulator.processes import Rig
from harness import ROOT, compiled, wait_until
from link_harness import STREAMS, assert_received, setup_for, write_files

ZCNOMA = shutil.which("zcnoma")


class Bench(Rig):
    def __init__(self, folder, clock="shared"):
        super().__init__(setup_for(clock))
        self.log = folder / "calls.log"
        self.log.touch()

    def words(self, nodes, *words, **config):
        addresses = {
            role: [self.description[node]["address"] for node in nodes if node[0] == letter]
            for role, letter in (("sink", "s"), ("source", "d"))
        }
        config = json.dumps({"addresses": addresses, "log": str(self.log), **config})
        return [
            sys.executable,
            ROOT / "tests" / "support" / "stand_in_radios.py",
            config,
            *map(str, words),
        ]

    def launch(self, nodes, *words):
        process = self.enter_context(
            subprocess.Popen(self.words(nodes, *words), stdout=subprocess.PIPE, text=True)
        )
        self.callback(process.kill)
        return process

    def refusal(self, nodes, *words, **config):
        done = subprocess.run(
            self.words(nodes, *words, **config), capture_output=True, text=True, timeout=60
        )
        assert done.returncode and "Traceback" not in done.stderr
        return done.stderr

    def calls(self, role):
        calls = map(json.loads, self.log.read_text().splitlines())
        return [call[1:] for call in calls if call[0] == role]

    def use(self, radio, leave_out=(), **settings):
        """Writes a testbed file with one two-channel device for each side."""
        node = {"radio": radio, "gain": 20, **settings}
        description = self.description | {"frequency": "915 MHz", "fec": "conv"}
        for name in "s1", "s2", "d1", "d2":
            description[name] = node | {"device": f"side={name[0]}", "channel": int(name[1]) - 1}
        for key in leave_out:
            description.pop(key, None), description["s2"].pop(key, None)
        self.file.write_text(yaml.safe_dump(description))


def wait_for_files(folder):
    wait_until(lambda: all((folder / f"{name}.bin").exists() for name in STREAMS), 80)


@pytest.mark.parametrize("radio", ["uhd", "soapy"])
def test_the_commands_on_two_channel_devices(tmp_path, radio):
    paths = write_files(tmp_path, (30_000, 20_000))
    with Bench(tmp_path) as bench:
        bench.use(radio, clock_source="external", antenna="A")
        receiver = bench.launch(["d1", "d2"], ZCNOMA, "rx", bench.file, "--out", tmp_path)
        bench.launch(
            ["s1", "s2"],
            ZCNOMA,
            "tx",
            bench.file,
            "--send1",
            paths[1],
            "--send2",
            paths[2],
            "--repeat",
        )
        wait_for_files(tmp_path)
        assert receiver.wait(20) == 0
    assert_received(paths, tmp_path)
    calls = bench.calls("sink")
    assert [call[:2] for call in calls if call[0] == "open"] == [["open", "side=s"]]
    if radio == "uhd":
        order = [
            ["set_clock_source", "external", 0],
            ["get_mboard_sensor", "ref_locked", 0],
            ["set_center_freq", 915e6, 1],
            ["set_gain", 20, 1],
            ["set_time_unknown_pps", 0],
            ["set_start_time", 5.3],
        ]
        assert [call for call in calls if call in order] == order
    else:
        assert ["set_frequency", 1, 915e6] in calls
        assert ["set_gain_mode", 1, False] in bench.calls("source")


def test_the_commands_refuse_an_unfit_radio_and_open_none_without_frequency_and_gain(tmp_path):
    with Bench(tmp_path) as bench:
        words = ["s1", "s2"], ZCNOMA, "tx", bench.file
        for key in "frequency", "gain":
            bench.use("uhd", leave_out=[key])
            assert f"{key}: is missing" in bench.refusal(*words)
        assert not bench.calls("sink")
        bench.use("uhd", clock_source="external")
        assert "no lock to the external reference" in bench.refusal(*words, reference=False)
        assert "sample_rate" in bench.refusal(*words, answers={"get_samp_rate": 1.04e6})


@pytest.mark.parametrize(("kind", "clock"), [("usrp", "shared"), ("soapy", "free")])
def test_the_node_flowgraphs(tmp_path, kind, clock):
    paths = write_files(tmp_path, (20_000, 30_000))
    scripts = {node: compiled(f"{kind}_{node}", tmp_path) for node in ("s1", "s2", "d1", "d2")}
    with Bench(tmp_path, clock) as bench:
        assert "Nothing is sent" in bench.refusal(["s1"], scripts["s1"], "--frequency", "915M")
        assert "Nothing is sent" in bench.refusal(["s2"], scripts["s2"], "--gain", 10)
        assert not bench.calls("sink")
        reports, commands = (
            [f"--{key}", address] for key, address in bench.description["feedback"].items()
        )
        saves = {name: [f"--save{name[1]}", tmp_path / f"{name}.bin"] for name in STREAMS}
        d1 = bench.launch(
            ["d1"], scripts["d1"], *reports, *commands, *saves["s1_d1"], *saves["s2_d1"]
        )
        bench.launch(["d2"], scripts["d2"], *reports, *saves["s2_d2"])
        for user in 1, 2:
            on_air = ["--frequency", "915M", "--gain", 10, "--send", paths[user]]
            bench.launch([f"s{user}"], scripts[f"s{user}"], *commands, *on_air)
        wait_for_files(tmp_path)
        d1.terminate()
        assert "packets" in d1.communicate(timeout=20)[0]
    assert_received(paths, tmp_path)


def test_the_whole_usrp_testbed_flowgraph(tmp_path):
    watch = [f"watch_{name}:2" for name in STREAMS]
    job = {
        "arguments": {"frequency": 915e6, "gain": 10},
        "settings": {},
        "watch": watch,
        "values": 250,
    }
    with Bench(tmp_path) as bench:
        driver = (
            ROOT / "tests" / "support" / "drive_flowgraph.py",
            compiled("usrp_testbed", tmp_path),
            json.dumps(job),
        )
        words = ["xvfb-run", "-a", *bench.words(["s1", "s2", "d1", "d2"], *driver)]
        printed = subprocess.check_output(words, text=True, timeout=100)
    assert min(json.loads(printed.splitlines()[-1]).values()) > 20
