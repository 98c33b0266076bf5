# SPDX-License-Identifier: GPL-3.0-or-later
"""Flags, testbed keys, Python keywords and GRC fields all agree with the one declaration."""

import argparse
import inspect
import json

import pytest
import yaml
from gnuradio import zcnoma
from gnuradio.zcnoma import cli
from gnuradio.zcnoma.control.coordinator import Designing
from gnuradio.zcnoma.settings.air import AirSettings
from gnuradio.zcnoma.settings.design import Sharing
from gnuradio.zcnoma.settings.link import Coordination, Transmission
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.testbed import description
from harness import ROOT

SHARING = {name: s for name, s in Sharing.declared().items() if name != "split"}
#: What a block has for the defaults that commands leave open.
SETTLED = {"fec": "none", "p1": 1, "p2": 1, "harq": True}
BLOCKS = {
    "transmitter": Transmission.declared(),
    "link_design": Designing.declared() | SHARING,
    "emulated_air": AirSettings.declared() | {"clock": Designing.declared()["clock"]},
}


@pytest.mark.parametrize("block", BLOCKS)
def test_a_blocks_arguments_and_grc_fields_follow_the_declaration(block):
    definition = yaml.safe_load((ROOT / f"grc/blocks/zcnoma_{block}.block.yml").read_text())
    fields = {field["id"]: field for field in definition["parameters"]}
    arguments = inspect.signature(getattr(zcnoma, block)).parameters
    for name, setting in BLOCKS[block].items():
        field, default = fields[name], SETTLED.get(name, setting.default)
        is_text = field["dtype"] in ("string", "file_open")
        assert (field["default"] or None if is_text else eval(field["default"])) == default, name
        assert arguments[name].default == default, name
        assert f"${{{name}}}" in definition["templates"]["make"]
        if setting.kind.choices and is_text:
            own = {"rule"} if name == "criterion" else set()  # which stands for the Rule field
            assert set(field["options"]) == {*setting.kind.choices, *own}


@pytest.mark.parametrize("command", ["link", "sweep"])
def test_every_setting_is_a_flag(command):
    parser = argparse.ArgumentParser()
    cli.COMMANDS[command].add_arguments(parser)
    assert {s.flag for s in RunSettings.declared().values()} <= set(parser._option_string_actions)


def test_the_testbed_file_reads_what_the_flags_do():
    typed = {"fec": "LDPC", "code_rate": "3/4", "scheme": "tdma", "reliable": "yes"}
    typed |= {"clock": "free", "weight": "50%", "harq": "off"}
    assert typed.keys() >= Transmission.declared().keys() | Coordination.declared().keys()
    testbed = description.parse("\n".join(f"{key}: {text}" for key, text in typed.items()).encode())
    run = RunSettings.of(**typed, qam="auto")
    for name in typed:
        assert getattr(testbed, name) == getattr(run, name) != RunSettings.declared()[name].default


@pytest.mark.parametrize(
    "given",
    [
        {},
        {"topology": "downlink", "split": 0.2, "snr": "inf", "h11": "1+2i"},
        {"radio": "rtlsdr", "dc": None, "image_rejection": (None, 20), "rx_ppm": (1, -2)},
        {"h11": None, "qam": "auto", "tone": -20, "tone_frequency": [1e3, -2e3, 5e4], "h12": 0.1},
    ],
    ids=str,
)
def test_settings_survive_json(given):
    settings = RunSettings.of(**given)
    assert RunSettings.of(**json.loads(json.dumps(settings.as_json(), allow_nan=False))) == settings


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"feedback_loss": 2}, "^feedback_loss must be one number from 0 to 1"),
        ({"dopler": 1}, "dopler is not a setting; did you mean doppler"),
        ({"weight": 2}, "^weight needs qam auto"),
        ({"snr": [10, 20]}, "^snr must be"),
        ({"reliable": "perhaps"}, "^reliable must be"),
        ({"topology": "uplink", "h22": 1}, "^h22 has no meaning"),
        ({"log_gains": True}, "log_gains needs log"),
    ],
)
def test_python_errors_name_the_keyword(given, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        zcnoma.run_link(**given)
