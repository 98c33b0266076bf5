# SPDX-License-Identifier: GPL-3.0-or-later
"""Rates and powers on the command line."""

import pytest
from harness import assert_refused, command, command_json


def test_design_prints_the_power_that_is_sent():
    result = command_json("design", "--h21", 1.5)
    assert [result["power1"], result["power2"]] == pytest.approx([0.375**2, 1])
    assert result["peak_power2"] == pytest.approx(1.8) and result["first"] is None


def test_design_prints_rates_and_the_order():
    words = "design", "--criterion", "rate", "--snr", 10
    result = command_json(*words)
    rates = result["achievable_rates"]
    assert result["first"] == 1 and result["code_rate"] == pytest.approx(1.69 / 4, abs=0.002)
    assert min(rates["s1_d1"], rates["s2_given_s1"]) == pytest.approx(4 * result["code_rate"])
    assert "decodes S1 first" in command(*words).stdout
    assert_refused(words[:3], "--snr")


def test_loopback_takes_the_criterion():
    words = "--h21", 1.5, "--criterion", "rate", "--snr", 10, "--symbols", 100_000
    result = command_json("loopback", *words)
    assert result["design"]["first"] == 2
    assert result["ber"] == pytest.approx(result["exact_ber"], rel=0.03)
