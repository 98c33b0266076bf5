# SPDX-License-Identifier: GPL-3.0-or-later
"""From the flags of `link` to the arguments of the air."""

import argparse

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.cli import link
from gnuradio.zcnoma.cli.flags import settings_from
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.settings.air import AirSettings
from gnuradio.zcnoma.settings.profiles import PROFILES
from gnuradio.zcnoma.settings.run import RunSettings
from harness import assert_refused, command_json


def settings(*words, seed=0):
    """As arguments of `emulated_air`."""
    parser = argparse.ArgumentParser()
    link.add_arguments(parser)
    given = settings_from(parser.parse_args(words), RunSettings, seed=seed)
    air = {name: getattr(given, name) for name in AirSettings.declared()}
    return air | {"ppm": Setup.of(given).scene.ppm}


def test_a_pair_gives_the_transmitters_and_then_the_receivers():
    air = settings("--radio", "HackRF, RTL-SDR")
    assert (air["bits"], air["image_rejection"]) == ((8, 7), (40, 65))
    assert (air["lo_leakage"], air["dc"], air["tx_buffer"]) == (-30, None, 1.25)
    np.testing.assert_equal(settings("--radio", "rtlsdr"), air)
    assert settings("--radio", "b210,hackrf")["dc"] == -10
    assert settings("--radio", "hackrf", "--sample-rate", "10e6")["tx_buffer"] == 0.25


def test_frequency_errors_are_drawn_within_each_radios_own():
    words = "--radio", "pluto,rtlsdr", "--clock", "free"
    largest = np.abs([settings(*words, seed=seed)["ppm"] for seed in range(40)]).max(axis=0)
    assert largest == pytest.approx([23, 23, 0.92, 0.92], rel=0.087)


def test_flags_override_a_preset_in_any_order():
    words = ["--dc", "none", "--drift", "0.01", "--radio", "hackrf", "--tx-buffer", "none"]
    air = settings(*words, "--image-rejection", "none,20", "--rx-ppm", "40", "3")
    assert (air["dc"], air["drift"], air["tx_buffer"]) == (None, 0.01, 0)
    assert (air["image_rejection"], air["ppm"][2:], air["bits"]) == ((None, 20), [40, 3], (8, 8))


@pytest.mark.parametrize("radio", PROFILES)
def test_every_preset_makes_an_air(radio):
    assert zcnoma.emulated_air(**settings("--radio", radio)).name() == "zcnoma_emulated_air"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--radio lime", "b210, pluto, hackrf, rtlsdr"),
        ("--radio rtlsdr,hackrf", "rtlsdr cannot transmit"),
        ("--dc loud", "--dc must be a number such as -12.5 or -12.5 dB"),
        ("--dc -10,-20", "--dc must be a number"),
        ("--burst-length 0.002", "needs --burst"),
    ],
)
def test_wrong_flags_are_refused(words, cause):
    assert_refused(["link", *words.split()], cause)


def test_a_run_waits_out_a_deep_buffer_and_still_counts_bits():
    words = ["--qam1", 4, "--qam2", 4, "--frames", 5, "--drift", 0]
    result = command_json("link", *words, "--tx-buffer", 2)
    assert result["lock_time"] > 2
    assert None not in result["ber"].values()
