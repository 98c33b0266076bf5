# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver decides alike on any number of threads, and degrades in order on a slow host."""

from functools import cache

import numpy as np
import pytest
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.cli import nodes
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings
from gnuradio.zcnoma.testbed import description
from gnuradio.zcnoma.testbed.job import Job
from gnuradio.zcnoma.testbed.receivers import Receivers
from link_harness import FRAME, received

MODES = {
    "uncoded": {"snr": 30},
    "clean": {"fec": "ldpc", "h21": 1.5, "snr": 13},
    "marginal": {"fec": "ldpc", "h21": 1.5, "snr": 9.5},
    "harq": {"qam": "auto", "reliable": True, "snr": 20, "fading": "rayleigh", "doppler": 5},
}


@cache
def heard_at_d1(mode):
    link, pieces = Simulation(Setup.of(RunSettings.of(**MODES[mode]))), []
    while link.now() < (90 if mode == "harq" else 60):
        link._step()
        pieces.append(link._stepped.heard(0).copy())
    return np.concatenate(pieces)


def stepped(mode, threads=1, load=None):
    """All that a receiver puts out, and its last status."""
    chain, found, samples = _native.ReceiveChain(1, 7, threads), [], heard_at_d1(mode)
    for piece in np.array_split(samples, 9):
        if load:
            chain.note_load(load, piece.size)
        out = chain.process(piece)
        found += [out.packets, out.symbols, out.reports, [status["evm"] for status in out.statuses]]
    return found, chain.status(1)


@pytest.mark.parametrize("mode", MODES)
def test_every_output_is_the_same_on_any_number_of_threads(mode):
    alone, status = stepped(mode)
    assert status["packets"] > 20
    assert stepped(mode, 2)[0] == alone and stepped(mode, 5)[0] == alone


@pytest.mark.parametrize("mode", ["marginal", "harq"])
@pytest.mark.parametrize("buffer", [700, 10_000_000])
def test_the_block_delivers_the_same_packets_on_any_number_of_threads(mode, buffer):
    one, three = (received(heard_at_d1(mode), zcnoma.d1_receiver(n), buffer) for n in (1, 3))
    assert one == three and len(one[0]) > 20


def test_a_frame_that_ends_with_the_stream_is_delivered_before_the_flowgraph_ends():
    samples, chain = heard_at_d1("clean"), _native.ReceiveChain(1, 7)
    chain.process(samples[: (end := 25 * FRAME)])
    while not chain.process(samples[end : end + 1]).packets:
        end += 1
    for length, missing in (end + 1, 0), (end + 2, 0), (end, 2):
        got = received(samples[:length], zcnoma.d1_receiver(2))
        assert len(got[0]) == chain.status(1)["packets"] - missing


def test_a_slow_host_gives_up_on_marginal_frames_and_keeps_clean_ones():
    def packets(mode, load):
        return stepped(mode, load=load)[1]["packets"]

    assert packets("clean", 2) == packets("clean", None)
    assert packets("marginal", 2) < packets("marginal", 0.8) == packets("marginal", None)


def test_the_effort_falls_under_a_lasting_load_alone_and_comes_back():
    chain = _native.ReceiveChain(1, 7)

    def hurried_after(*stretches):
        before = chain.status(1)["hurried"]
        for load, frames in stretches:
            chain.note_load(load, frames * FRAME)
        return chain.status(1)["hurried"] - before

    assert hurried_after((0.4, 50), (100, 1), (0.4, 50)) == 0  # one pause of the host
    assert hurried_after((1.3, 100)) > 90 and chain.status(1)["load"] == pytest.approx(1.3, 0.01)
    assert hurried_after((0.75, 300)) == 300  # It would be too slow again at full effort.
    assert hurried_after((0.3, 200)) < 200 and hurried_after((0.3, 100)) == 0


def test_a_receiver_that_lags_its_radio_says_so_and_one_without_a_radio_never_hurries(capfd):
    patient, hasty = zcnoma.d1_receiver(), zcnoma.d1_receiver(radio_rate=1e11)
    assert received(heard_at_d1("clean"), patient) == received(heard_at_d1("clean"), hasty)
    assert (patient.status(1)["load"], patient.status(1)["hurried"]) == (0, 0)
    assert hasty.status(1)["load"] > 1 and hasty.status(1)["hurried"] > 40
    assert "decoders give up sooner" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("radio", "hurries"), [("uhd", True), ("zmq, address: 5700", False)])
def test_a_command_hurries_only_for_hardware_and_reports_it(radio, hurries):
    text = f"sample_rate: 1e9\nd1: {{radio: {radio}, threads: 2}}"
    testbed, top = description.parse(text.encode()), gr.top_block()
    side = Receivers(top, testbed, Job(["d1"]), [testbed.nodes["d1"]])  # It opens no radio.
    top.connect(blocks.vector_source_c(heard_at_d1("clean").tolist()), side.listeners["d1"].block)
    top.run()
    report = nodes._received(side.result(0, False))
    assert ("d1: this host was too slow" in report.text) == hurries
    assert (report.data["hurried"]["s1_d1"] > 0) == hurries


@pytest.mark.parametrize(
    ("name", "value"), [("threads", -1), ("threads", 65), ("threads", 1.5), ("radio_rate", np.nan)]
)
def test_bad_arguments_are_named(name, value):
    with pytest.raises((ValueError, TypeError), match=name):
        zcnoma.d2_receiver(**{name: value})
