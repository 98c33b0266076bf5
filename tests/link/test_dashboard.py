# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard: its state on a made-up clock, its ports, and its widget."""

import os
import sys
import time
from dataclasses import replace

import numpy as np
import pmt
import pytest
from gnuradio import gr, zcnoma
from gnuradio.zcnoma.link.dashboard.state import Health, LinkState, Status
from harness import output_of
from hypothesis import given, settings
from hypothesis import strategies as st

GOOD = Status(True, "", 20.04, 16, 0.5, 100, 0, 0, 0, np.full(88, 0.1j))


def running(streams=("s1_d1",)):
    """Until t = 10, 200 packets of 100 bytes a second."""
    state = LinkState(streams)
    for tick in range(1001):
        for name in streams:
            state.add_status(name, replace(GOOD, packets=2 * tick, bytes=200 * tick), tick / 100)
    return state


def test_a_stream_with_harq_shows_its_open_blocks_in_place_of_a_code_rate():
    state = LinkState(["s1_d1"])
    state.add_status("s1_d1", replace(GOOD, harq=True, pending=7), 0)
    assert state.at(0).streams["s1_d1"].mode == "16-QAM, HARQ, 7 open"


def test_a_healthy_stream():
    now = running().at(10)
    stream = now.streams["s1_d1"]
    assert (now.link.health, stream.mode) == (Health.GOOD, "16-QAM, rate 0.50")
    assert stream.throughput[-9:] == pytest.approx(160_000, rel=0.05)
    assert not stream.throughput[:-11].any() and not stream.losses.any()
    assert stream.gains_db == pytest.approx(-20)


@pytest.mark.parametrize(
    ("change", "word", "reason"),
    [
        (None, "SILENT", "for 4 s"),
        ({"locked": False, "reason": "no signal"}, "NO LOCK", "no signal"),
        ({}, "NO DATA", "no packets arrive"),
        ({"reason": "clipping"}, "NO DATA", "clipping"),
    ],
)
def test_a_dead_stream_looks_dead(change, word, reason):
    state = running()
    if change is not None:
        state.add_status("s1_d1", replace(GOOD, packets=2000, bytes=200_000, **change), 14)
    now = state.at(14)
    stream = now.streams["s1_d1"]
    assert (stream.verdict.health, stream.verdict.word) == (Health.DEAD, word)
    assert reason in stream.verdict.reason and now.link.health is not Health.GOOD
    assert stream.throughput[-1] == 0 and stream.packets == 2000
    assert (stream.snr_db is None) == (word != "NO DATA")


def test_the_banner_says_locked_only_while_every_stream_is_well():
    state = running(("s1_d1", "s2_d2"))

    def banner(now, *counts):
        for name, (packets, lost) in zip(("s1_d1", "s2_d2"), counts, strict=True):
            state.add_status(name, replace(GOOD, packets=packets, lost=lost), now)
        return state.at(now).link.health, state.at(now).link.word

    assert banner(11, (2100, 0), (2100, 0)) == (Health.GOOD, "LOCKED")
    assert banner(12, (2200, 5), (2200, 0)) == (Health.TROUBLED, "LOSING")
    assert banner(16, (2300, 9), (2200, 0)) == (Health.TROUBLED, "PARTLY DOWN")
    assert banner(20, (2300, 99), (2200, 0)) == (Health.DEAD, "NO DATA")


def test_the_design_block_s_word_counts_only_while_receivers_report():
    state = running(("s1_d1", "s2_d2"))
    state.set_design(False, "not aligned")
    assert state.at(10).link.reason == "not aligned"
    state.set_design(True, "")
    state.add_status("s1_d1", replace(GOOD, packets=3000), 14)
    assert state.at(14).link.reason.startswith("S2 at D2: no status")
    assert state.at(20).link.word == "NO LOCK"


@settings(deadline=None, derandomize=True, max_examples=40)
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 999), st.integers(0, 9)), max_size=25))
def test_the_curves_add_up_to_the_totals(steps):
    state, now, status = LinkState(["s1_d1"]), 0, replace(GOOD, bytes=5000, lost=70)
    state.add_status("s1_d1", status, now)
    for pause, size, lost in steps:
        now += pause
        status = replace(status, bytes=status.bytes + size, lost=status.lost + lost)
        state.add_status("s1_d1", status, now)
    stream = state.at(now).streams["s1_d1"]
    assert stream.throughput.sum() == 8 * (status.bytes - 5000)
    assert stream.losses.sum() == status.lost - 70


def test_bad_messages_are_counted_and_the_next_good_one_is_shown():
    top, dashboard, d1 = gr.top_block(), zcnoma.link_dashboard(), zcnoma.d1_receiver()
    real = pmt.to_pmt(d1.status(1) | {"gains": np.ones(88, np.complex64)})
    junk = [pmt.PMT_NIL, pmt.PMT_T, pmt.intern("x"), pmt.cons(pmt.PMT_T, pmt.PMT_T)]
    junk += [pmt.make_vector(2, pmt.PMT_NIL), pmt.init_u8vector(3, [1, 2, 3]), pmt.PMT_EOF]
    keys = "stream", "locked", "snr_db", "gains", "packets", "qam"
    odd = [pmt.PMT_EOF, pmt.from_complex(1j), *junk[3:6]]
    spoilt = [pmt.dict_add(real, pmt.intern(key), value) for key in keys for value in odd]
    top.msg_connect(zcnoma.link_design(), "status", dashboard, "status")
    top.start()
    for port, messages in ("sum", junk), ("status", junk + spoilt + [real]):
        for message in messages:
            dashboard.to_basic_block()._post(pmt.intern(port), message)
    deadline, bad = time.monotonic() + 10, 2 * len(junk) + len(spoilt)

    def seen():
        return dashboard.rejected, dashboard._snapshot().streams["s1_d1"].verdict.reason

    while seen() != (bad, "no signal") and time.monotonic() < deadline:
        time.sleep(0.01)
    top.stop()
    top.wait()
    assert seen() == (bad, "no signal")


def test_the_module_and_the_block_need_no_qt():
    code = "import sys; sys.modules['PyQt5'] = sys.modules['pyqtgraph'] = None\n"
    code += "from gnuradio import zcnoma; print(zcnoma.link_dashboard().name())"
    assert "zcnoma_link_dashboard" in output_of(sys.executable, "-c", code)


def draw_a_stream_that_dies():
    from gnuradio.zcnoma.link.dashboard.view import make_view
    from PyQt5 import QtWidgets

    state, now = running(), 10
    with pytest.raises(RuntimeError, match="QApplication"):
        make_view(["s1_d1"], lambda: state.at(now))
    application = QtWidgets.QApplication([])
    state.add_points("sum", np.array([1 + 2j, np.nan, np.inf]), now)
    view = make_view(["s1_d1"], lambda: state.at(now))
    view.show()
    row = view.cells["s1_d1"]

    def is_red():
        colour = row["State"].grab().toImage().pixelColor(1, 1)
        return colour.red() > 3 * colour.green()

    assert [row[key].text() for key in ("State", "SNR (dB)", "Packets")] == ["OK", "20.0", "2,000"]
    assert np.array(view.scatters["sum"].dots.getData()).tolist() == [[1], [2]] and not is_red()
    assert view.curves["gains", "s1_d1"].getData()[0][[0, -1]].tolist() == [-48, 48]
    assert view.plots["gains"].getAxis("bottom").labelText == "Subcarrier"

    strange = replace(GOOD, gains=np.full(88, np.nan), snr_db=np.inf, reason="long " * 500)
    state.add_status("s1_d1", strange, now)
    view.refresh()
    assert view.minimumSizeHint().width() < 1200

    now = 20  # and no message says so
    while row["State"].text() != "SILENT":
        application.processEvents()
        time.sleep(0.01)
    assert is_red() and view.banner.text().startswith("NO LOCK")
    assert [row[key].text() for key in ("MCS", "SNR (dB)", "kbit/s")] == ["-", "-", "0"]
    assert not len(view.scatters["sum"].dots.data) and view.scatters["sum"].note.isVisible()


def test_the_widget(monkeypatch):
    """In a process of its own, since a QApplication stays for good."""
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(sys.path))
    output_of(sys.executable, __file__)


if __name__ == "__main__":
    draw_a_stream_that_dies()
