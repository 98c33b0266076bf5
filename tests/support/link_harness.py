# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers for the tests of the packet link."""

from dataclasses import replace

import numpy as np
import pmt
from gnuradio import blocks, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.emulator.closed_loop import Load
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.link.design_block import open_loop_command
from gnuradio.zcnoma.settings.run import RunSettings
from harness import source_of

FRAME = _native.FRAME_LENGTH
PAPER_CHANNELS = [(1, 0.5, 1), (1, 1.5, 1), (1, 3, 1), (1, 5, 0.5)]
STREAMS = ["s1_d1", "s2_d1", "s2_d2"]


def setup_for(clock, h=(1, 0.5, 1), snr=40, scene=None, **settings):
    """Oscillators as far apart as the link is specified for. A gain may be a list of taps."""
    free = clock == "free"
    given = dict(zip(("h11", "h21", "h22"), h, strict=True))
    given |= {"ppm": (20, -20, 20, -20), "delays": (7000.3, 0) if free else (0, 3.7)}
    if not free:
        given["ppm"] = (0, 0, 20, -20)
    setup = Setup.of(
        RunSettings.of(clock=clock, snr=snr, **{"feedback_loss": 0.1 * free} | settings)
    )
    return replace(setup, scene=replace(setup.scene, **given | (scene or {})))


def run(setup, frames=None, send=None, out=None):
    """A stepped run's result, as `zcnoma link --json` prints it."""
    setup = replace(setup, settings=replace(setup.settings, frames=frames))
    return Simulation(setup, Load(send or {}, out)).run().as_json()


def counts(link, key="packets"):
    return np.array([getattr(link.status(stream), key) for stream in link.setup.streams()])


def post(block, port, message):
    block.to_basic_block()._post(pmt.intern(port), message)


def collector(top, block, port):
    sink = blocks.message_debug()
    top.msg_connect(block, port, sink, "store")
    return lambda: [sink.get_message(i) for i in range(sink.num_messages())]


def transmitted(user, packets, frames, orders=(16, 16), scale=None, **options):
    """One user's samples, open loop, and its last status."""
    top, sink = gr.top_block(), blocks.vector_sink_c()
    sender = zcnoma.transmitter(user, orders[user - 1], **options)
    command = _native.Command(_native.pdu_bytes(open_loop_command(user, orders)))
    if scale is not None:
        command.now.scale = np.full(88, scale)
    post(sender, "commands", _native.make_pdu(bytes(command)))
    for packet in packets:
        post(sender, "packets", _native.make_pdu(packet) if isinstance(packet, bytes) else packet)
    top.connect(sender, blocks.head(8, frames * FRAME), sink)
    statuses = collector(top, sender, "status")
    top.run()
    return np.array(sink.data()), pmt.to_python(statuses()[-1])


def received(samples, receiver=None, buffer=10_000_000):
    """The packets of S1 and of S2 at D1."""
    top, receiver = gr.top_block(), receiver or zcnoma.d1_receiver()
    top.connect(source_of(samples), receiver)
    ports = [collector(top, receiver, port) for port in ("s1", "s2")]
    top.run(buffer)
    return [[_native.pdu_bytes(message) for message in port()] for port in ports]


def frame_grid(samples):
    """One frame as [row, column], with S2's bytes and known symbols; from the manual alone."""
    state, sequence = 0x5A434E4D, []
    for _ in range(2 * 112 * 96):
        state ^= state << 13 & 0xFFFFFFFF
        state ^= state >> 17
        state ^= state << 5 & 0xFFFFFFFF
        sequence.append(state >> 24)
    sequence = np.reshape(sequence, (2, 112, 96))[1]
    pilots = [-42, -18, 6, 30, -30, -6, 18, 42]
    carriers = [k for k in range(-48, 49) if k and k not in pilots] + pilots
    symbols = samples.reshape(112, 160)
    assert np.allclose(symbols[:, :32], symbols[:, -32:])
    grid = np.fft.fft(symbols[:, 32:])[:, carriers] / (128 * 10 ** (-15 / 20) / np.sqrt(96))
    known = (sequence & 2) - 1 + 1j * (2 * (sequence & 1) - 1)
    return grid, sequence, known


def random_packets(count, size, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for _ in range(count)]


def write_files(folder, sizes):
    paths = {user: folder / f"file{user}" for user in (1, 2)}
    for path, size in zip(paths.values(), sizes, strict=True):
        path.write_bytes(np.random.default_rng(size).bytes(size))
    return paths


def assert_received(paths, out):
    for name in STREAMS:
        assert (out / f"{name}.bin").read_bytes() == paths[int(name[1])].read_bytes()
