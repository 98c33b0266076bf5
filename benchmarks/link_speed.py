# SPDX-License-Identifier: GPL-3.0-or-later
"""The sample rate that D1 sustains by the wall clock, beside ofdm_rx with one QPSK user."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from common import compare, heading, main, timed
from gnuradio import blocks, digital, gr, zcnoma
from gnuradio.zcnoma import _native
from gnuradio.zcnoma.blocks.python_block import PythonBlock
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.simulation import Simulation
from gnuradio.zcnoma.settings.run import RunSettings

FRAMES = 500
FADING = {"doppler": 5, "fading": "rayleigh", "reliable": True, "h21": 1.5, "qam": "auto"}
#: Each mode's settings, whether the control loop runs beside D1, and its target.
MODES: dict[str, tuple[dict[str, Any], bool, float | None]] = {
    "no FEC": ({}, False, 2),
    "`conv`": ({"fec": "conv"}, False, None),
    "`ldpc`, 1.4 dB above its threshold": ({"h21": 1.5, "snr": 11, "fec": "ldpc"}, False, 4),
    "`ldpc`, just below it": ({"h21": 1.5, "snr": 9.2, "fec": "ldpc"}, False, None),
    "`auto`, 256-QAM for both": ({"h21": 5, "h22": 0.5, "snr": 25, "qam": "auto"}, True, 2.5),
    "HARQ, 5 Hz Rayleigh, 20 dB": (FADING | {"snr": 20}, True, 1.5),
    "HARQ, 5 Hz Rayleigh, 40 dB": (FADING | {"snr": 40}, True, None),
}
#: The stages of D1, by the names of their functions and libraries. The first match counts.
STAGES = {
    "demapping": r"joint_with|lone_with|demap_grid|_columns|joint_detector|"
    r"kept_frame::(gather|demap)",
    "decoding": r"::decode<|ldpc_code::(?!encode)|quantise|codewords::decode|combiner|viterbi|"
    r"convolutional|payload_codec|gnuradio-fec|conv_k7",
    "cancelling": r"priors|moments|cancel(l?er|ling)::|cancelling_detector|ldpc_encode|symbols_of|"
    r"sum_residual|spread_gains|harq::",
    "front end, synchronisation and channel estimation": r"phy::(?!intact|unpack)|autocorrelate|"
    r"libvolk|libfftw|libm\.so",
    "packets, copies and the scheduler": "",
}


class Tap:
    """Stands in for an object, and keeps the first argument of each call of one method."""

    def __init__(self, inner: Any, method: str) -> None:
        self._inner, self.kept = inner, list[Any]()
        setattr(self, method, partial(self._call, getattr(inner, method)))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def _call(self, method: Any, first: Any, *others: Any) -> Any:
        self.kept.append(first)
        return method(first, *others)


class Recording:
    """D1's samples, and both receivers' reports, from the start of a closed loop."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self.setup = Setup.of(RunSettings.of(**settings))
        link = Simulation(self.setup)
        link.coordinator = reports = Tap(link.coordinator, "handle")
        link.receivers["d1"] = samples = Tap(link.receivers["d1"], "process")
        link.wait(300, link.locked)  # These frames have no payload, so their samples do not count.
        link.wait(FRAMES)
        self.reports, self.packets = reports.kept, link.status("s1_d1").packets
        self.file = tempfile.NamedTemporaryFile()  # noqa: SIM115
        np.concatenate(samples.kept).tofile(self.file.name)


class Loop(PythonBlock):
    """For each report of D1, gives the design block that frame's reports of both receivers.

    It never tells the block that it is behind, so no search is put off.
    """

    def __init__(self, recording: Recording) -> None:
        super().__init__("loop")
        self._design = zcnoma.link_design()
        self._design._coordinator = Simulation(recording.setup).coordinator  # with the same seed
        self.waiting = deque((r.receiver, _native.make_pdu(bytes(r))) for r in recording.reports)
        self._listen("reports", self.next_frame)

    def next_frame(self, _: Any = None) -> None:
        while self.waiting:
            receiver, report = self.waiting.popleft()
            self._design._on_report(report)
            if receiver == 1:
                break

    def finish(self) -> None:
        while self.waiting:
            self.next_frame()


@cache
def recorded(mode: str) -> Recording:
    return Recording(MODES[mode][0])


def ours(mode: str, threads: int) -> float:
    recording, top, d1 = recorded(mode), gr.top_block(), zcnoma.d1_receiver(threads)
    top.connect(blocks.file_source(gr.sizeof_gr_complex, recording.file.name), d1)
    if loop := MODES[mode][1] and Loop(recording):
        top.msg_connect(d1, "reports", loop, "reports")
    seconds = timed(top.run) + (timed(loop.finish) if loop else 0)
    assert d1.status(1)["packets"] >= 0.95 * recording.packets
    return FRAMES * _native.FRAME_LENGTH / seconds / 1e6


@cache
def stock_signal() -> list[complex]:
    top, sink = gr.top_block(), blocks.vector_sink_c()
    data = np.random.default_rng(0).integers(256, size=200_000).tolist()
    packets = blocks.stream_to_tagged_stream(1, 1, 500, "length")
    sender = digital.ofdm_tx(packet_length_tag_key="length", bps_payload=2)
    top.connect(blocks.vector_source_b(data), packets, sender, blocks.multiply_const_cc(0.05), sink)
    top.run()
    noise = np.random.default_rng(0).normal(scale=0.003, size=(len(sink.data()), 2))
    return (sink.data() + noise.view(complex)[:, 0]).tolist()


def stock() -> float:
    top, sink, count = gr.top_block(), blocks.null_sink(1), 3 * len(stock_signal())
    receiver = digital.ofdm_rx(packet_length_tag_key="length", bps_payload=2)
    top.connect(blocks.vector_source_c(stock_signal(), True), blocks.head(8, count), receiver, sink)
    seconds = timed(top.run)
    assert sink.nitems_read(0) > 500_000
    return count / seconds / 1e6


def receiver() -> None:
    heading(f"D1 on all cores, {_native.simd_path()} / `ofdm_rx`", "MS/s")
    for mode, (_, _, target) in MODES.items():
        compare(mode, partial(ours, mode, 0), stock, target)


def sweep() -> None:
    """Only the measured frames count, though each run also starts up and winds down."""

    def rate(**settings: Any) -> float:
        frames, snrs = 500, [10, 15, 20, 25]
        run = partial(zcnoma.link_sweep, ["noma"], snr=snrs, seeds=1, frames=frames, **settings)
        return len(snrs) * frames * _native.FRAME_LENGTH / timed(run) / 1e6

    heading("a sweep on all cores / `ofdm_rx`", "MS/s")
    compare("`auto`", partial(rate, qam="auto", h21=1.5), stock, 0.9, 3)
    compare("HARQ, 5 Hz Rayleigh", partial(rate, **FADING), stock, None, 1)


_ONE_THREAD = """
import sys
from gnuradio import blocks, gr, zcnoma
for _ in range(3):
    top = gr.top_block()
    top.connect(blocks.file_source(8, sys.argv[1]), d1 := zcnoma.d1_receiver(1))
    top.run()
"""


def _stages(recording: Recording) -> Counter[str]:
    """Milliseconds a frame, from the samples that perf takes of the receiver's thread."""
    with tempfile.TemporaryDirectory() as folder:
        data, period = Path(folder, "perf.data"), 200_000  # ns
        record = ["perf", "record", "-q", "-e", "cpu-clock", "-c", str(period), "-o", data]
        subprocess.run(
            [*record, sys.executable, "-c", _ONE_THREAD, recording.file.name], check=True
        )
        script = ["perf", "script", "-i", data, "-F", "comm,ip,sym,dso"]
        lines = subprocess.run(script, check=True, capture_output=True, text=True).stdout
    found = Counter[str]()
    for line in filter(lambda line: line.split()[0].startswith("zcnoma_rec"), lines.splitlines()):
        found[next(stage for stage, names in STAGES.items() if re.search(names, line))] += 1
    return Counter({stage: n * period / 1e6 / (3 * FRAMES) for stage, n in found.items()})


def profile() -> None:
    if not shutil.which("perf"):
        sys.exit("The profile needs perf, which Debian has in linux-perf.")
    print(f"\n| ms a frame, in one thread | {' | '.join(STAGES)} | control loop |")
    print("|---" * (len(STAGES) + 2) + "|")
    for mode in MODES:
        stages, loop, start = _stages(recorded(mode)), Loop(recorded(mode)), time.thread_time()
        loop.finish()
        cells = [*(stages[stage] for stage in STAGES), (time.thread_time() - start) * 1e3 / FRAMES]
        print(f"| {mode} | {' | '.join(f'{ms:.2f}' for ms in cells)} |", flush=True)


if __name__ == "__main__":
    main(__doc__, receiver, sweep, profile)
