# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs mappers, channel and demappers as a flowgraph, and counts the errors."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from gnuradio import blocks, gr

from ..blocks.channel import z_channel
from ..blocks.python_block import PythonBlock
from ..blocks.symbols import demapper, joint_demapper, mapper
from ..progress import Interrupted, meter, shown
from ..scaling import qam
from ..scaling.design import Design
from ..streams import SENDER, Count, new_files, readable_size, refuse_existing, streams_of
from ..topology import TOPOLOGIES


class _Bytes(PythonBlock):
    """A file's bytes, if there is a file, and then random ones without end."""

    def __init__(self, file: BinaryIO | None, seed: Any) -> None:
        super().__init__("zcnoma_bytes", out_sig=[np.uint8])
        self._file, self._random = file, np.random.default_rng(seed)
        self._left = memoryview(b"")

    def general_work(self, _: Any, outputs: list[np.ndarray]) -> int:
        # Fixed pieces keep the random bytes independent of the scheduler's buffer sizes.
        if not self._left:
            piece = self._file.read(1 << 16) if self._file else b""
            self._left = memoryview(piece or self._random.bytes(1 << 16))
        count = min(len(self._left), len(outputs[0]))
        outputs[0][:count] = np.frombuffer(self._left[:count], np.uint8)
        self._left = self._left[count:]
        return count


class _ErrorCounter(PythonBlock):
    def __init__(self, width: int) -> None:
        super().__init__("zcnoma_error_counter", in_sig=[np.uint8, np.uint8])
        self.count, self._width = Count(), width

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        n = min(map(len, inputs))
        self.count.add(inputs[0][:n], inputs[1][:n], self._width)
        self.consume_each(n)
        return 0


class _Saver(PythonBlock):
    """Writes the first ``size`` bytes that symbols of ``width`` bits hold.

    A head block would end the other streams with this one, and the stock Repack Bits can drop the
    last byte of a stream that ends.
    """

    def __init__(self, file: BinaryIO, size: int, width: int) -> None:
        super().__init__("zcnoma_saver", in_sig=[np.uint8])
        self._file, self._left, self._width = file, size, width
        self._rest = np.empty(0, np.uint8)  # symbols short of a group of eight
        self.error: OSError | None = None

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        try:
            if self._left:
                self._left -= self._file.write(self._packed(inputs[0])[: self._left])
        except OSError as error:
            self.error, self._left = error, 0
        self.consume_each(len(inputs[0]))
        return 0

    def _packed(self, more: np.ndarray) -> bytes:
        symbols = np.concatenate([self._rest, more])
        if symbols.size * self._width >= 8 * self._left:
            symbols = np.pad(symbols, (0, 7))
        groups, self._rest = np.split(symbols, [symbols.size // 8 * 8])
        words = np.zeros(groups.size // 8, np.uint64)
        for column in groups.reshape(-1, 8).T:
            words = words << np.uint64(self._width) | column
        return words.astype(">u8").view(np.uint8).reshape(-1, 8)[:, 8 - self._width :].tobytes()


def connect_link(
    top: gr.top_block, design: Any, channel: z_channel, sources: list[Any], streams: Sequence[str]
) -> dict[str, Any]:
    """Connects two symbol sources through the link, and returns each stream's end point."""
    inlet = channel
    if channel.input_signature().max_streams() == 1:  # one transmitter sends the sum
        inlet = blocks.add_cc()
        top.connect(inlet, channel)
    for port, source in enumerate(sources):
        top.connect(source, mapper(design, port + 1), (inlet, port))
    joint = joint_demapper(design)
    top.connect((channel, 0), joint)
    ends = {"s1_d1": (joint, 0)}  # GNU Radio lets only the last outputs stay unconnected
    if "s2_d1" in streams:
        ends["s2_d1"] = (joint, 1)
    if "s2_d2" in streams:
        ends["s2_d2"] = (demapper(design), 0)
        top.connect((channel, 1), ends["s2_d2"])
    return ends


def run_loopback(
    design: Design,
    noise_power: float,
    seed: int,
    symbols: int = 0,
    send: dict[int, Path] | None = None,
    out: Path | None = None,
    progress: bool = False,
) -> dict[str, Count]:
    """Sends random symbols, or the files in ``send`` (by user) to the folder ``out``.

    Random symbols follow the shorter file, and count towards the BER. Ctrl-C raises
    `Interrupted` with the counts so far, and leaves each unfinished file as NAME.partial.
    """
    send = send or {}
    widths = {1: qam.bits(design.qam1), 2: qam.bits(design.qam2)}
    sizes = {user: readable_size(f"send{user}", path) for user, path in send.items()}
    symbols = max([symbols, *(-(-8 * size // widths[user]) for user, size in sizes.items())])
    topology = TOPOLOGIES[design.topology]
    h11, h21, h22 = topology.with_all_gains(getattr(design, name) for name in topology.gains)
    channel = z_channel(h11, h21, h22, noise_power, seed, topology=topology.name)
    names = streams_of(design)
    paths = new_files(out, [name for name in names if SENDER[name] in send]) if out else {}
    for path in paths.values():
        refuse_existing(Path(f"{path}.partial"))

    with ExitStack() as files:
        top, sent = gr.top_block(), {}
        for user, width in widths.items():
            file = files.enter_context(send[user].open("rb")) if user in send else None
            sent[user] = blocks.head(gr.sizeof_char, symbols)
            repack = blocks.repack_bits_bb(8, width, "", False, gr.GR_MSB_FIRST)
            top.connect(_Bytes(file, [seed, user]), repack, sent[user])
        counters, savers = {}, []
        ends = connect_link(top, design, channel, list(sent.values()), names)
        for name, end in ends.items():
            user = SENDER[name]
            counters[name] = _ErrorCounter(widths[user])
            top.connect(sent[user], (counters[name], 0))
            top.connect(end, (counters[name], 1))
            if name in paths:
                target = files.enter_context(paths[name].open("xb"))
                savers.append(_Saver(target, sizes[user], widths[user]))
                top.connect(end, savers[-1])
        counts = {name: counters[name].count for name in names}

        def line(seconds: float) -> str:
            done = min(count.bits // widths[SENDER[name]] for name, count in counts.items())
            return meter(done, symbols, "symbols", seconds)

        try:
            with shown(line, progress):
                run_to_end(top)
        except KeyboardInterrupt:
            files.close()
            for name, path in paths.items():
                if path.stat().st_size < sizes[SENDER[name]]:
                    path.rename(f"{path}.partial")
            raise Interrupted(counts) from None
    for saver in savers:
        if saver.error:
            raise saver.error
    return counts


def run_to_end(top: gr.top_block) -> None:
    """Like ``top.run()``, but Ctrl-C raises instead of passing for a finished run."""
    top.handle_sigint = False
    try:
        top.run()
    except KeyboardInterrupt:
        top.stop()
        top.wait()
        raise
