# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings that a radio cannot meet, and radios that fail, through the real drivers."""

import json
import signal
import sys

import pytest
from gnuradio.zcnoma.testbed.description import Node
from gnuradio.zcnoma.testbed.offset_tuning import oversampling
from gnuradio.zcnoma.testbed.soapy_device import device_arguments
from gnuradio.zcnoma.testbed.uhd_device import set_clocks
from harness import compiled, wait_until
from hypothesis import given
from hypothesis import strategies as st
from virtual_bench import B210, HAS_USRPS, Bench


def soapy(device, **keys):
    return {"radio": "soapy", "device": device, "gain": 10} | keys


def usrp(more="", **keys):
    return {"radio": "uhd", "device": f"{B210},serial=ONE{more}", "gain": 10} | keys


PLUTO, HACKRF = "plutosdr,uri=s1", "hackrf,serial=s1"
REFUSED = {
    "s1.gain: the radio takes 0 to 89 dB, not -40": {"s1": soapy(PLUTO, gain=-40)},
    "s1.gain: the radio gives 79 dB, not 10": {"s1": soapy(f"{PLUTO},fault=deaf")},
    "s1.gain: the radio takes 0 to 89.75 dB, not 95": {"s1": usrp(gain=95)},
    "d1.gain: the radio takes 0 to 49.6": {"s1": soapy(PLUTO), "d1": soapy("rtlsdr", gain=60)},
    "s2.gain: the radio takes 0 to 61": {"s1": soapy(PLUTO), "s2": soapy("hackrf", gain=70)},
    "s1.frequency: the radio takes": {"s1": usrp(), "frequency": "7 GHz"},
    "d1.frequency: the radio takes 24000000 to": {"d1": soapy("rtlsdr"), "frequency": "2.4 GHz"},
    "d1.sample_rate: the radio takes": {"d1": soapy("rtlsdr"), "sample_rate": 4e6},
    "s1.sample_rate: the radio gives": {"s1": usrp(",master_clock_rate=16e6"), "sample_rate": 3e6},
    "d1.lo_offset: the radio has no sample rate": {"d1": soapy("rtlsdr", lo_offset="2 MHz")},
    "s1.antenna: the radio has TX/RX, not A": {"s1": soapy(HACKRF, antenna="A")},
    "s1.antenna: the radio has TX/RX, not RX2": {"s1": usrp(antenna="RX2")},
    "s1.clock_source: the radio has no choice": {"s1": soapy(PLUTO, clock_source="external")},
    "no lock to the external": {"s1": usrp(",fault=no_reference", clock_source="external")},
    "s1.time_source: no PPS": {"s1": usrp(time_source="external")},
    "s2.lo_offset: must equal": {"s1": usrp(lo_offset=1e6), "s2": usrp(lo_offset=2e6, channel=1)},
    "s1.lo_offset: a master clock of 20000000": {"s1": usrp(lo_offset=1e7), "sample_rate": 1e7},
    "s1.device: the driver opened the radio with the serial number another, not s1": {
        "s1": soapy(f"{HACKRF},fault=impostor")
    },
    "the serial number another, not ONE": {"s1": usrp(",fault=impostor")},
    "the serial number of-s1, not 1044": {"s1": soapy(f"{PLUTO},serial=1044")},
    "s2.channel: s1 has this channel": {"s1": soapy("hackrf"), "s2": soapy("driver=hackrf")},
    "one Pluto in a process": {"s1": soapy(PLUTO), "s2": soapy("plutosdr,uri=s2")},
    "d1.sample_rate: the radio gives 3999999": {
        "s1": soapy(PLUTO, lo_offset="1 MHz"),
        "d1": soapy(PLUTO, lo_offset=0),
    },
    "cannot send and receive at once": {"s1": soapy(HACKRF), "d1": soapy(HACKRF)},
    "Unsupported stream argument bufers": {"s1": soapy(HACKRF, stream_args="bufers=2")},
    "s1.stream_args: buffers must be": {"s1": soapy(HACKRF, stream_args="buffers=few")},
    "no device matches. Missing driver": {"s1": soapy("hackrf,fault=absent")},
    "frequency: is missing": {"s1": usrp(), "frequency": None},
    "s1.gain: is missing": {"s1": usrp(gain=None)},
}
#: Each case in a child of one process, which spares the imports and leaves no radio open.
EACH_FILE = """
import json, os, sys
from gnuradio import soapy, uhd
from gnuradio.zcnoma.cli import main
statuses = []
for path in sys.argv[1:]:
    if not os.fork():
        os.dup2(os.open(path + ".log", os.O_WRONLY | os.O_CREAT), 2)
        os._exit(main(["run", path, "--duration", "0.01"]))
    statuses.append(os.waitstatus_to_exitcode(os.wait()[1]))
print(json.dumps(statuses))
"""


def test_what_a_radio_cannot_do_is_refused_before_any_stream_starts(tmp_path):
    causes = [cause for cause, keys in REFUSED.items() if HAS_USRPS or B210 not in str(keys)]
    files = {cause: tmp_path / f"{index}.yml" for index, cause in enumerate(causes)}
    with Bench() as bench:
        for cause, path in files.items():
            path.write_text(bench.describe(**REFUSED[cause]).read_text())
        printed = bench.finish(bench.launch(sys.executable, "-c", EACH_FILE, *files.values()))[0]
        said = {c: path.with_suffix(".yml.log").read_text() for c, path in files.items()}
        assert {cause: text for cause, text in said.items() if cause not in text} == {}
        assert json.loads(printed.splitlines()[-1]) == [2] * len(files)
        assert not bench.starts()


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        ({"s1": soapy(f"{PLUTO},fault=start")}, "s1: the radio did not start: Unable to create"),
        ({"d1": usrp(",fault=start")}, "d1: the radio did not start: Unable to create"),
        ({"d1": soapy("rtlsdr,serial=d1,fault=vanish")}, "d1: the radio stopped: Soapy source"),
        ({"s1": usrp(",fault=vanish")}, "s1: the radio stopped: UHDSoapyTxStream"),
    ],
    ids=["pluto-start", "b210-start", "rtlsdr-gone", "b210-gone"],
)
def test_a_radio_that_fails_ends_the_command_with_the_cause(nodes, cause):
    with Bench() as bench:
        bench.wire("ONE", "s1", "d1")
        logged = bench.finish(bench.launch("zcnoma", "run", bench.describe(**nodes)), 2)[1]
    assert cause in logged and "Traceback" not in logged


def test_soapysdr_may_not_open_another_pluto_than_the_one_asked_for():
    with Bench() as bench:
        (bench.folder / "plugged").write_text("plutosdr s1\n")  # which then overrides any URI
        same, other = bench.pluto("of-s1"), bench.pluto("b2")
        words = "zcnoma", "tx", bench.file, "--duration", 0.01
        bench.describe(s1=soapy(f"plutosdr,uri={other}"))
        assert f"at s1, not the one at {other}" in bench.finish(bench.launch(*words), 2)[1]
        assert not bench.starts()
        bench.describe(s1=soapy(f"plutosdr,uri={same}"))
        bench.finish(bench.launch(*words))
        assert list(bench.starts()) == ["s1.tx0"]


def test_a_radio_that_fails_ends_a_flowgraph_with_the_cause(tmp_path):
    words = [sys.executable, compiled("soapy_d2", tmp_path), "--driver", "rtlsdr,fault=start"]
    with Bench() as bench:
        assert "did not start: Unable to create" in bench.finish(bench.launch(*words), 2)[1]


def test_a_radio_is_watched_even_if_nobody_keeps_its_block():
    script = """
import gc, time
from gnuradio import blocks, gr, zcnoma
top = gr.top_block()
top.connect(zcnoma.radio_source("soapy", "rtlsdr,fault=start", 915e6, 10), blocks.null_sink(8))
gc.collect()
time.sleep(0.3)
top.run()
"""
    with Bench() as bench:
        logged = bench.finish(bench.launch(sys.executable, "-c", script), 2)[1]
    assert "radio_source: the radio did not start" in logged


@pytest.mark.parametrize(
    ("fault", "status"), [("open", -2), ("hang", 130), ("stop", 2), ("close", -2)]
)
def test_ctrl_c_works_while_a_driver_hangs(fault, status):
    with Bench() as bench:
        testbed = bench.describe(d2=soapy(f"rtlsdr,serial=d2,fault={fault}"))
        process = bench.launch("zcnoma", "rx", testbed, "--duration", 0.01)
        wait_until((bench.folder / "hanging").exists, 60)
        process.send_signal(signal.SIGINT)
        bench.finish(process, status)


class TwoN210s:
    """The bridge to UHD has one board. As in UHD, waiting for a PPS that never comes throws."""

    def __init__(self):
        self.times = [812.5, 3.25]

    def get_num_mboards(self):
        return 2

    def set_time_now(self, time, board):
        self.times[board] = time.get_real_secs()

    def set_time_unknown_pps(self, time):
        raise RuntimeError("Board 0 may not be getting a PPS signal!")


def test_two_boards_get_one_time_without_a_pps():
    set_clocks(boards := TwoN210s(), Node("s1", "uhd"))
    assert boards.times == [0, 0]


@pytest.mark.parametrize("text", ["hackrf", " hackrf ", "driver=hackrf", "driver = hackrf,"])
def test_a_bare_name_is_the_driver(text):
    assert device_arguments(text) == {"driver": "hackrf"}


@given(st.integers(10, 20_000), st.none() | st.floats(-5e6, 5e6))
def test_oversampling_keeps_the_signal_within_the_radios_band(kilosamples, asked):
    rate, rates = 1e3 * kilosamples, [(225001, 300000), (900001, 3200000), (8e6, 8e6)]
    if found := oversampling(rate, asked, rates, 4e6):
        factor, offset = found
        assert any(low <= factor * rate <= high for low, high in rates)
        assert abs(offset) + 0.375 * rate < 0.4 * factor * rate
        assert offset == asked or (asked is None and not 0 < offset < 0.6 * rate)
    else:
        assert asked is not None or (rate > 3.2e6 and rate not in (4e6, 8e6))
