# SPDX-License-Identifier: GPL-3.0-or-later
"""What people type, on the command line and in the testbed file."""

import csv
import json
import re

import pytest
from gnuradio.zcnoma import cli, notation
from gnuradio.zcnoma.testbed import description
from harness import ROOT, command
from hypothesis import given, settings
from hypothesis import strategies as st


@pytest.fixture
def zcnoma(capfd):
    """Runs a command in this process. Returns its JSON, or else its error."""

    def run(line):
        try:
            cli.main([*line.split(), "--json"])
        except SystemExit as refusal:
            assert refusal.code == 2
        out, err = capfd.readouterr()
        return json.loads(out) if out else err

    return run


@pytest.mark.parametrize(
    ("reader", "texts", "value"),
    [
        (notation.order, "16|16QAM|16-qam|QAM16|16 QAM|16.0", 16),
        (notation.order, "qpsk|QPSK|4QAM", 4),
        (notation.order, "4,1|4x1|(4, 1)|4PAM", (4, 1)),
        (notation.decibels, "-20|-20dB|\N{MINUS SIGN}20 db|-2e1DB", -20),
        (notation.hertz, "915MHz|0.915 GHz|915m|915_000 kHz|915\N{NO-BREAK SPACE}MHz", 915e6),
        (notation.sample_rate, "2.4MS/s|2400ksps|2.4 MHz", 2.4e6),
        (notation.seconds, "0.02|20ms|0.02 s|20000\N{MICRO SIGN}s", 0.02),
        (notation.fraction, "0.75|3/4|75%|75 %", 0.75),
        (notation.power, "0.1|1/10|-10dB", 0.1),
        (notation.gain, "0.1|1/10|-20dB|0.1+0i", 0.1),
        (notation.whole_number, "2000000|2e6|2M|2_000k", 2_000_000),
        (notation.whole_number, "9223372036854775807", 2**63 - 1),
    ],
)
def test_spellings_of_one_value(reader, texts, value):
    assert {reader("x", text) for text in texts.split("|")} == {value}


@pytest.mark.parametrize(
    ("reader", "texts"),
    [
        (notation.order, "psk|16APSK|qam|"),
        (notation.decibels, "20dBm|12,5|20k|dB"),
        (notation.hertz, "915,5MHz|915dB|1 000"),
        (notation.seconds, "5m|1Hz"),
        (notation.gain, "1+2jdB|6dBm|1/0"),
        (notation.whole_number, "1.5|1,000|inf|1e9999"),
    ],
)
def test_what_is_unclear_is_refused(reader, texts):
    for text in texts.split("|"):
        with pytest.raises(ValueError, match="^x must be"):
            reader("x", text)


@settings(derandomize=True, max_examples=300)
@given(st.text("0123456789.,:-+e_/% dBkMHzqam"))
def test_any_text_is_read_or_refused_by_name(text):
    readers = notation.order, notation.hertz, notation.power, notation.gain, notation.whole_number
    for reader in *readers, lambda name, text: notation.items(name, [text]):
        try:
            reader("x", text)
        except ValueError as error:
            assert str(error).startswith("x must be")


@pytest.mark.parametrize(
    ("words", "values"),
    [
        ("0:5:30", [0, 5, 10, 15, 20, 25, 30]),
        ("-10:10:20dB", [-10, 0, 10, 20]),
        ("0.1:0.1:0.3", [0.1, 0.2, 0.3]),
        ("0:4:10", [0, 4, 8]),
        ("20:-10:0", [20, 10, 0]),
        ("[10, 20dB, 30:32] 40", [10, 20, 30, 31, 32, 40]),
    ],
)
def test_lists_and_ranges(words, values):
    assert [notation.decibels("x", item) for item in notation.items("x", words.split())] == values


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--snr 0:30:5", "write 0:5:30"),
        ("--snr -10:20:10", "write -10:10:20"),
        ("--snr 30:5:0", "1 to 1000 values"),
        ("--snr 0:1e-9:30", "1 to 1000 values"),
        ("--snr 0:5:", "START:STEP:STOP"),
        ("--snr 10,,20", "--snr must be a number"),
    ],
)
def test_an_unclear_list_is_refused(zcnoma, words, cause):
    assert cause in zcnoma(f"ber {words}")


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("design --qam 64QAM --qam2 qpsk --snr -20dB", "design --qam1 64 --qam2 4 --snr -20"),
        ("design --h21 -20 dB --p1 -10dB --h22 off", "design --h21 0.1 --p1 0.1 --h22 none"),
        (
            "ber --schemes NOMA,tdma --snr -10:10:10 --h21 20dB --workers 1",
            "ber --schemes farey tdma --snr -10 0 10 --h21 10 --workers 1",
        ),
    ],
)
def test_a_command_means_the_same_either_way(zcnoma, typed, plain):
    assert zcnoma(typed) == zcnoma(plain) | {"format_version": 1}


def test_the_links_flags_take_units(zcnoma):
    flags = "--fec off --scheme farey --qam qpsk --snr 30dB --rx-ppm -2ppm,3 --frequency 915MHz"
    flags += " --sample-rate 2MS/s --feedback-delay 10ms --dc -40dB --h12 -40dB --tone off"
    found = zcnoma(f"link --frames 2 {flags}")
    wanted = {"fec": "none", "scheme": "noma", "qam": [4, 4], "ppm": [0, 0, -2, 3]}
    assert found["locked"] and found["setup"].items() >= (wanted | {"noise_power": 1e-3}).items()


def test_the_testbed_file_reads_the_same_words():
    nodes = "s1: {radio: uhd}\ns2: {radio: uhd, qam: %s}"
    typed = "fec: off\nscheme: Farey\nfeedback: off\nsplit: -10dB\nqam: qpsk\n" + nodes % "64-QAM"
    plain = "feedback: none\nsplit: 0.1\n" + nodes.replace("uhd}", "uhd, qam: 4}") % 64
    assert description.parse(typed.encode()) == description.parse(plain.encode())


def test_qam_overrides_the_testbed_file(zcnoma, tmp_path):
    (path := tmp_path / "t.yml").write_text("feedback: off\ns2: {radio: file, path: s2}")
    assert "only with the FEC ldpc" in zcnoma(f"tx {path} --qam auto")
    zcnoma(f"tx {path} --qam qpsk --duration 100ms")
    zcnoma(f"rx --replay {tmp_path}/s2 --node d2 --log {tmp_path}/log.csv")
    records = csv.DictReader((tmp_path / "log.csv").read_text().splitlines())
    assert {record["qam"] for record in records} == {"4"}


def test_the_version_is_the_projects():
    number = re.search(r"project\(gr-zcnoma VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert command("--version").stdout.startswith(f"zcnoma {number[1]} (GNU Radio 3.10")
