# SPDX-License-Identifier: GPL-3.0-or-later
"""`radio: iio` through the real gr-iio and libiio. The recipes are in test_radios.py."""

import json
import signal
import sys

import pytest
from gnuradio.zcnoma.testbed import libiio
from gnuradio.zcnoma.testbed.pluto.address import Address, parse
from harness import ROOT, compiled, wait_until
from link_harness import received, write_files
from virtual_bench import Bench

pytestmark = pytest.mark.timeout(120)

MUTED, FULL_POWER = -89.75, 89
#: The virtual Pluto has only an ip: address. This has it treated as one on USB.
AS_USB = """
from gnuradio.zcnoma.testbed.pluto import radio
radio._EXCLUSIVE = "ip:"
"""
#: Each case in a child of one process, which spares the imports. A child runs Python's exit
#: handlers, but not C++'s, which would wait for threads that only the parent has.
EACH_SCRIPT = """
import atexit, json, os, signal, sys, time, traceback
from gnuradio import blocks, gr, iio, zcnoma
from gnuradio.zcnoma.cli import main
from gnuradio.zcnoma.testbed import libiio

libiio.scan = list  # A namespace does not hide USB, where a real Pluto might be.

def sending(uri, gain=40, rate=1e6):
    top, sink = gr.top_block(), zcnoma.radio_sink("iio", uri, 915e6, gain, rate, lo_offset=0)
    top.connect(blocks.null_source(8), sink)
    return top, sink

def refusal(call, *arguments):
    try:
        call(*arguments)
    except ValueError as error:
        print(error, file=sys.stderr)

statuses = []
for log, script in json.loads(sys.argv[1]):
    if not os.fork():
        os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT), 2)
        signal.alarm(40)
        status = 0
        try:
            exec(script)
        except SystemExit as stop:
            status = stop.code
        except Exception:
            traceback.print_exc()
            status = 1
        atexit._run_exitfuncs()
        os._exit(status)
    statuses.append(os.waitstatus_to_exitcode(os.wait()[1]))
print(json.dumps(statuses))
"""


def run_each(bench, scripts):
    """The status and the stderr of each script."""
    logs = [bench.folder / f"script{index}.txt" for index in range(len(scripts))]
    cases = json.dumps(list(zip(map(str, logs), scripts, strict=True)))
    printed = bench.finish(bench.launch(sys.executable, "-c", EACH_SCRIPT, cases))[0]
    statuses = json.loads(printed.splitlines()[-1])
    return [(status, log.read_text()) for status, log in zip(statuses, logs, strict=True)]


def node(uri, **keys):
    return {"radio": "iio", "device": uri, "gain": 40, "lo_offset": 0} | keys


def events(bench, serial):
    return [state["event"] for state in bench.history(serial)]


def assert_never_above(bench, serial, gain):
    """From the very first write, which must be the mute, until the radio is left muted."""
    wait_until(lambda: bench.history(serial)[-1]["tx_gain"] == MUTED)
    _, first, *later = bench.history(serial)
    assert (first["event"], first["tx_gain"]) == ("tx_gain", MUTED)
    assert max(state["tx_gain"] for state in later) <= gain - FULL_POWER


@pytest.mark.parametrize(
    ("text", "address"),
    [
        ("ip:192.168.2.1", Address("ip:192.168.2.1")),
        (" 192.168.2.1 ", Address("ip:192.168.2.1")),
        ("Pluto.local", Address("ip:pluto.local")),
        ("USB:1.5.5", Address("usb:1.5.5")),
        ("driver=plutosdr,uri=usb:1.5.5", Address("usb:1.5.5")),
        ("plutosdr, hostname = pluto.local", Address("ip:pluto.local")),
        ("serial=10AB", Address("", "10ab")),
        ("ip:pluto.local,serial=10ab", Address("ip:pluto.local", "10ab")),
    ],
)
def test_spellings_of_an_address(text, address):
    assert parse("device", text) == address


@pytest.mark.parametrize(
    "text",
    ["", " , ", "plutosdr", "ip:", "usb:", "usb:1", "uri=", "serial=", "driver=hackrf", "a,b"],
)
def test_an_address_must_name_one_pluto(text):
    with pytest.raises(ValueError, match=r"^s1\.device: .* such as ip:192\.168\.2\.1"):
        parse("s1.device", text)


def test_a_serial_is_looked_up_in_a_scan(monkeypatch):
    found = [(f"usb:1.{n}.5", f"0456:b673 (PlutoSDR (ADALM-PLUTO)), serial=10a{n}") for n in (4, 5)]
    monkeypatch.setattr(libiio, "scan", lambda: found)
    assert Address(serial="10a5").find() == "usb:1.5.5"
    with pytest.raises(LookupError, match="no Pluto has the serial 10a; found 10a4, 10a5"):
        Address(serial="10a").find()


def test_a_missing_gr_iio_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gnuradio.iio", None)
    with pytest.raises(ImportError, match="gr-iio, or its libiio, is missing"):
        libiio.gr_iio_file()


def test_a_refusal_names_its_cause_sends_nothing_and_leaves_the_radio_muted():
    with Bench() as bench:
        good = bench.pluto("a1", "s1", "d1", state={"tx_gain": 0})
        faults = {
            "deaf": {"ignores": [["tx_gain", None]]},
            "stubborn": {"refuses": [["tx_gain", 40 - FULL_POWER]]},
            "detuned": {"ignores": [["tx_lo", None]]},
            "agc": {"ignores": [["agc", None]]},
            "busy": {"no_buffer": True},
            "other": {"no_phy": True},
        }
        bad = {name: node(bench.pluto(name, **options)) for name, options in faults.items()}
        s1 = node(good)
        refused = {
            "s1.gain: the radio takes 0 to 89 dB, not -10": {"s1": node(good, gain=-10)},
            "s1.gain: the radio takes 0 to 89 dB, not 89.5": {"s1": node(good, gain=89.5)},
            "d1.gain: the radio takes 0 to 73": {"s1": s1, "d1": node(good, gain=80)},
            "s1.frequency: the radio takes 325000000 to": {"s1": s1, "frequency": "100 MHz"},
            "s1.sample_rate: the radio takes 520834 to": {"s1": s1, "sample_rate": 1e8},
            "s1.sample_rate: needs a filter of": {"s1": s1, "sample_rate": 3e7},
            "s1.lo_offset: the radio has no sample rate": {"s1": node(good, lo_offset=1e8)},
            "d1.sample_rate: a Pluto has one rate": {"s1": s1, "d1": node(good, lo_offset=1e6)},
            "s2.channel: s1 has this channel": {"s1": s1, "s2": node(f"uri={good}")},
            "s2.device: s1 has this side": {"s1": s1, "s2": node("serial=A1")},
            "s1.channel: a Pluto has channel 0": {"s1": node(good, channel=1)},
            "s1.antenna: the radio has A, not B": {"s1": node(good, antenna="B")},
            "s1.clock_source: the radio has no choice": {"s1": node(good, clock_source="external")},
            "s1.stream_args: takes buffer_size, not x": {"s1": node(good, stream_args="x=1")},
            "buffer_size must be a multiple": {"s1": node(good, stream_args="buffer_size=100")},
            "s1.device: is missing": {"s1": node("")},
            "has the serial detuned, not a1": {"s1": node(f"{bad['detuned']['device']},serial=a1")},
            "no Pluto has the serial b2; found none": {"s1": node("serial=b2")},
            "s1: cannot open the radio: ip:127.0.0.1:9: Connection refused": {
                "s1": node("127.0.0.1:9")
            },
            "M2k Rev.D (Z7010), and has no AD936x": {"s1": bad["other"]},
            "its hardwaregain reads -10, not -89.75": {"s1": bad["deaf"]},
            "s1.gain: the radio did not take a setting: Invalid": {"s1": bad["stubborn"]},
            "s1.frequency: the radio gives 2450000000 Hz": {"s1": bad["detuned"]},
            "d1.gain: the radio's AGC stays on slow_attack": {"d1": bad["agc"]},
            "s1: cannot open the radio: Unable to create buffer": {"s1": bad["busy"]},
            "d1: the radio did not start: Unable to create buffer": {"d1": bad["busy"]},
        }
        scripts = []
        for index, keys in enumerate(refused.values()):
            path = str(bench.describe(**keys).rename(bench.folder / f"{index}.yml"))
            scripts.append(f"sys.exit(main(['run', {path!r}, '--duration', '0.01']))")
        results = dict(zip(refused, run_each(bench, scripts), strict=True))
        assert {c: r for c, r in results.items() if r[0] != 2 or c not in r[1]} == {}
        for serial in "a1", "stubborn", "detuned", "busy":
            assert_never_above(bench, serial, 40)
        assert all("tx_start" not in events(bench, serial) for serial in ["a1", *faults])
        assert events(bench, "other") == ["boot"]
        assert bench.history("deaf")[-1]["tx_lo_off"] == 1  # the only way left to silence it
        assert bench.history("agc")[-1]["tx_gain"] == -10  # A receiver leaves the other side be.


ENDINGS = {
    "top.stop(); top.wait()": 0,
    "top.stop(); top.wait(); raise KeyError": 1,
    "top.stop(); top.wait(); del top, sink; time.sleep(0.5); os._exit(0)": 0,
    "zcnoma.testbed.watchdog.end_program('a cause')": 2,
    "os.kill(os.getpid(), signal.SIGTERM)": -signal.SIGTERM,
    "os.kill(os.getpid(), signal.SIGKILL)": -signal.SIGKILL,
}


UNDER_WAY = """
top, sink = sending(uri)
top.start()
while sink._device.block.nitems_read(0) < 200_000:
    time.sleep(0.01)
"""
UNTIL_MUTED = """
while '"tx_gain": -89.75' not in open(os.environ["ZCNOMA_AIR"] + "/a1.log").readlines()[-1]:
    time.sleep(0.01)
"""


@pytest.mark.parametrize("usb", [False, True], ids=["ip", "usb"])
def test_the_radio_is_left_muted_however_a_flowgraph_ends(usb):
    with Bench() as bench:
        uri = bench.pluto("a1", "s1", exclusive=usb, state={"tx_gain": 0})
        start = f"{AS_USB if usb else ''}\nuri = {uri!r}{UNDER_WAY}"
        scripts = [script for ending in ENDINGS for script in (start + ending, UNTIL_MUTED)]
        results = run_each(bench, scripts)
        assert_never_above(bench, "a1", 40)
        history = bench.history("a1")
    assert [status for status, _ in results[::2]] == list(ENDINGS.values()), results
    assert [status for status, _ in results[1::2]] == [0] * len(ENDINGS)
    starts, closes = (
        [state["tx_gain"] for state in history if state["event"] == event]
        for event in ("tx_start", "tx_close")
    )
    assert starts == [40 - FULL_POWER] * len(ENDINGS)
    assert closes[:3] == [MUTED] * 3  # An orderly end mutes while the buffer keeps the tones off.


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["ctrl-c", "sigterm"])
def test_a_signal_leaves_the_commands_radio_muted(number):
    with Bench() as bench:
        testbed = bench.describe(feedback="none", s2=node(bench.pluto("a1", "s2")))
        process = bench.launch("zcnoma", "tx", testbed)
        wait_until(lambda: "tx_start" in events(bench, "a1"), 60)
        process.send_signal(number)
        bench.finish(process)
        assert bench.history("a1")[-1]["tx_gain"] == MUTED  # already, as the command ends
        assert_never_above(bench, "a1", 40)


SETTERS = """
source = zcnoma.radio_source("iio", uri, 915e6, 30, lo_offset=0, ppm=10, antenna="A_BALANCED")
top, sink = sending(uri, 40.2)
top.connect(source, blocks.null_sink(8))
top.start()
while not (sink._device.gaps() and source._device.gaps()):
    time.sleep(0.01)
sink.set_gain(50)
sink.set_frequency(916e6)
source.set_gain(20)
source.set_frequency(2.4e9)
refusal(source.set_gain, 73)
refusal(sink.set_gain, 95)
refusal(sink.set_gain, 10)
top.stop()
top.wait()
"""


@pytest.mark.parametrize("usb", [False, True], ids=["ip", "usb"])
def test_setters_and_gaps_on_both_sides_of_one_pluto(usb):
    """Over USB the writes go through gr-iio, which only logs those that the radio refuses."""
    with Bench() as bench:
        faults = {"refuses": [["tx_gain", 10 - FULL_POWER]], "gaps": True, "exclusive": usb}
        uri = bench.pluto("a1", "s1", "d1", **faults)
        ((status, said),) = run_each(bench, [f"{AS_USB if usb else ''}\nuri = {uri!r}{SETTERS}"])
        history = bench.history("a1")
    assert status == 0, said
    assert "radio_sink.gain: the radio takes 0 to 89 dB, not 95" in said
    assert "radio_sink.gain: the radio did not take a setting" in said
    assert "radio_source.gain: the radio" in said
    # 40.2 dB is rounded down. The gain that could not be lowered is muted at once, and at exit.
    gains = [state["tx_gain"] for state in history if state["event"] == "tx_gain"]
    assert gains == [MUTED, -89, 40 - FULL_POWER, 50 - FULL_POWER, MUTED, MUTED]
    last = history[-1]
    assert (last["tx_lo"], last["rx_lo"], last["rx_gain"]) == (916e6, 2_399_976_000, 20)


def test_a_dropped_block_makes_way_for_one_at_another_rate():
    script = "sending(uri); kept = sending(uri, 30, rate=2e5); refusal(sending, uri)"
    with Bench() as bench:
        ((status, said),) = run_each(bench, [f"uri = {bench.pluto('a1')!r}; {script}"])
        history = bench.history("a1")
    assert status == 0 and "radio_sink has this side of the Pluto" in said, said
    gains = [state["tx_gain"] for state in history if state["event"] == "tx_gain"]
    assert gains == [MUTED, -89, 40 - FULL_POWER, MUTED, MUTED, -89, 30 - FULL_POWER, MUTED]
    assert history[-1]["rate"] == 3 * 2e5  # the least multiple that the radio reaches


def test_a_pluto_that_soapysdr_left_is_woken_and_tuned_aside():
    left = {"tx_lo_off": 1, "rx_lo_off": 1, "tx_divider": 8, "rx_divider": 8, "rf_dc": 0}
    with Bench() as bench:
        radio = node(bench.pluto("a1", "s2", "d2", state=left, gaps=True), lo_offset=None)
        testbed = bench.describe(feedback="none", s2=radio, d2=radio)
        process = bench.launch("zcnoma", "run", testbed, "--duration", 1, "--json")
        report = json.loads(bench.finish(process)[0])  # No U or O has spoilt it.
        assert_never_above(bench, "a1", 40)
        last = bench.history("a1")[-1]
    assert report["packets"]["s2_d2"] > 20 and report["packets_lost"] == {"s2_d2": 0}
    wanted = {"rate": 4e6, "tx_lo": 916e6, "rx_lo": 916e6, "tx_bandwidth": 3e6, "rf_dc": 1}
    assert last == last | wanted | {"tx_lo_off": 0, "rx_lo_off": 0}


def test_tx_succeeds_only_once_the_file_has_left_the_pluto(tmp_path):
    # The file outlasts all buffers, which fill at once, so that its end passes at the air's pace.
    path = write_files(tmp_path, (1, 120_000))[2]
    with Bench() as bench:
        radio = node(bench.pluto("a1", "s2"), stream_args="buffer_size=131072")
        words = ["zcnoma", "tx", bench.describe(feedback="none", s2=radio), "--send2", path]
        sent = json.loads(bench.finish(bench.launch(*words, "--json"))[0])["packets"]["s2"]
        packets = received(bench.on_air("s2"))[1]
    assert len(packets) >= sent > 15
    assert any(path.read_bytes()[-20:] in packet for packet in packets)


def test_an_unplugged_pluto_ends_the_program_with_the_cause():
    with Bench() as bench:
        scripts = []
        for name in "s1", "d1":
            testbed = bench.describe(
                **{name: node(bench.pluto(f"p{name}", name, unplugged_after=9))}
            )
            path = str(testbed.rename(bench.folder / f"{name}.yml"))
            scripts.append(f"sys.exit(main(['run', {path!r}]))")
        scripts.append(f"sending({bench.pluto('own', 's1', unplugged_after=9)!r})[0].run()")
        results = run_each(bench, scripts)
    causes = [
        "s1: the radio stopped: Unable to push",
        "d1: the radio stopped: Unable to refill",
        "radio_sink: the radio stopped: Unable to push",
    ]
    for (status, said), cause in zip(results, causes, strict=True):
        assert status == 2 and cause in said and "still plugged in?" in said, said
        assert "Traceback" not in said


def test_the_pluto_flowgraph(tmp_path):
    with Bench() as bench:
        first, second = bench.pluto("a1", "s1", "d1"), bench.pluto("b2", "s2", "d2")
        job = {
            "arguments": {"frequency": 915e6, "gain": 10, "first": first, "second": second},
            "settings": {"gain": 12},
            "watch": ["s1_d1/Packets", "s2_d1/Packets", "s2_d2/Packets"],
            "values": 15,
        }
        bench.environment["QT_QPA_PLATFORM"] = "offscreen"
        driver = ROOT / "tests" / "support" / "drive_flowgraph.py"
        words = [sys.executable, driver, compiled("pluto_testbed", tmp_path), json.dumps(job)]
        printed = bench.finish(bench.launch(*words))[0]
        for serial in "a1", "b2":
            wait_until(lambda serial=serial: bench.history(serial)[-1]["tx_gain"] == MUTED)
            history = bench.history(serial)
            opened = events(bench, serial).index("tx_gain")
            assert max(state["tx_gain"] for state in history[opened:]) == 12 - FULL_POWER
    assert min(json.loads(printed.splitlines()[-1]).values()) > 10
