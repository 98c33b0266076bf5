# SPDX-License-Identifier: GPL-3.0-or-later
import codecs

import pytest
from gnuradio.zcnoma.testbed import description as testbed
from harness import ROOT, assert_refused

EXAMPLE = ROOT / "examples" / "testbed.yml"
STORED = ROOT / "tests" / "stored" / "testbed_v1.yml"


def test_a_file_of_version_1_still_opens():
    loaded = testbed.load(STORED)
    assert (loaded.frequency, loaded.sample_rate, loaded.clock) == (915e6, 2e6, "free")
    assert loaded.feedback == {
        "reports": "tcp://127.0.0.1:6001",
        "commands": "tcp://127.0.0.1:6002",
    }
    s1 = testbed.Node(
        "s1", "uhd", "serial=0012", 1, 40, "TX/RX", "external", "external", 3e6, qam=4, backoff=12
    )
    assert loaded.node("s1") == s1
    assert loaded.node("d2").path == STORED.parent / "frame_v1.sigmf-meta"


@pytest.mark.parametrize(
    "text",
    ["915e6", "915 MHz", "915mhz", "0.915 GHz", "915000000", "9.15E+08", "915M", "915_000_000"],
)
def test_ways_to_write_a_frequency(text):
    assert testbed.parse(f"frequency: {text}".encode()).frequency == pytest.approx(915e6, rel=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_ways_to_save_the_file(encoding, line_end):
    content = EXAMPLE.read_text().replace("\n", line_end).encode(encoding)
    assert testbed.parse(content) == testbed.parse(EXAMPLE.read_bytes())


def test_an_automatic_order_brings_its_code_unless_another_is_named():
    assert testbed.parse(b"qam: 16").fec == "none"
    assert testbed.parse(b"qam: auto").fec == "ldpc"
    node = b"s2: {radio: uhd, qam: auto}"
    assert testbed.parse(node).fec == "ldpc"
    with pytest.raises(ValueError, match="s2.qam can be auto only with the FEC ldpc"):
        testbed.parse(b"fec: conv\n" + node)


def test_a_file_pasted_from_a_web_page():
    pasted = STORED.read_text().replace("  ", "\xa0 ").replace("frequency: ", "frequency:\xa0")
    assert testbed.parse(pasted.encode()) == testbed.parse(STORED.read_bytes())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"frequency: fast", "line 1: frequency must be a number"),
        (b"frequency: 915", "frequency must be one number from 1e"),
        (b"frequency: 915,5 MHz", "frequency must be a number"),
        (b"\nfrequncy: 1e9", "line 2: frequncy is not a key; did you mean frequency"),
        (b"fec: none\nfec: conv", "fec is given twice"),
        (b"version: 2\nnew_key: 1", "version is 2"),
        (b"s1: {radio: uhd, qam: 12}", "s1.qam must be"),
        (b"s1: {radio: uhd, gain: [1]}", "s1.gain must be one value"),
        (b"d1: {radio: uhd, qam: 4}", "d1.qam is not a key"),
        (b"d1: {radio: zmq}", "d1.address: is missing"),
        (b"s1: {radio: uhd, ppm: 2k}", "s1.ppm must be a number such as -12.5"),
        (b"d1: {radio: uhd, ppm: 5000}", "d1.ppm must be one number from -1000"),
        (b"s2: uhd", "s2 must hold"),
        (b"feedback: {reports: 99999}", "feedback.reports must be a port"),
        (b"clock: free\ncriterion: ber", "needs anyphase"),
        (b"s1:\n\tradio: uhd", "line 2 is not valid YAML: it has a tab"),
        (b"# \xe4", "not UTF-8"),
        (codecs.BOM_UTF8, "must hold"),
        (b"[" * 5000, "not valid YAML"),
    ],
)
def test_faults_name_the_key_and_the_cause(content, message):
    with pytest.raises(ValueError, match=message):
        testbed.parse(content)


@pytest.mark.parametrize("example", sorted(EXAMPLE.parent.glob("*.yml")), ids=lambda p: p.stem)
def test_no_example_transmits_without_a_frequency_and_a_gain(example):
    with pytest.raises(ValueError, match="frequency: is missing"):
        testbed.load(example).node("s1")
    with pytest.raises(ValueError, match="s1.gain: is missing"):
        testbed.parse(example.read_bytes().replace(b"# frequency", b"frequency")).node("s1")


def test_the_commands_refuse_a_wrong_file(tmp_path):
    (tmp_path / "bad.yml").write_text("sample_rate: 1")
    assert_refused(["rx", tmp_path / "bad.yml"], "bad.yml: line 1: sample_rate")
    assert_refused(["tx", tmp_path / "absent.yml"], "absent.yml does not exist")
