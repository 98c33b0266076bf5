# SPDX-License-Identifier: GPL-3.0-or-later
"""The boundary to the radios. The drivers are imported only when a node asks for them."""

import math
import time
from collections.abc import Iterator
from typing import Any

from gnuradio import blocks, gr, zeromq

from . import recordings
from .description import HARDWARE, Node, Testbed

#: Between arming a timed start and the first sample: enough for the flowgraph to fill its buffers.
_START_DELAY = 0.3


class Radios:
    """Opens the radios of some transmitters, or of some receivers, and connects them to `top`."""

    def __init__(self, top: gr.top_block, testbed: Testbed, nodes: list[Node]) -> None:
        self._top, self._testbed = top, testbed
        self._transmits = nodes[0].name.startswith("s")
        self._usrps: list[Any] = []
        self.ports: dict[str, Any] = {}  #: where each node's samples go or come from
        self.lengths: dict[str, float] = dict.fromkeys((node.name for node in nodes), math.inf)
        for group in _by_device(nodes):
            try:
                block = getattr(self, f"_open_{group[0].radio}")(group)
            except (RuntimeError, LookupError, ImportError) as error:
                cause = " ".join(str(error).split())
                raise ValueError(f"{group[0].name}: cannot open the radio: {cause}") from None
            self.ports |= {node.name: (block, port) for port, node in enumerate(group)}

    def arm(self) -> None:
        """Call just before the flowgraph starts. All channels of a USRP then start together."""
        for usrp in self._usrps:
            from gnuradio import uhd

            usrp.set_start_time(usrp.get_time_now() + uhd.time_spec(_START_DELAY))

    def _open_uhd(self, group: list[Node]) -> Any:
        from gnuradio import uhd

        first, rate = group[0], self._testbed.sample_rate
        stream = uhd.stream_args(cpu_format="fc32", channels=[node.channel for node in group])
        usrp = (uhd.usrp_sink if self._transmits else uhd.usrp_source)(first.device, stream)
        for board in range(usrp.get_num_mboards()):
            if first.clock_source:
                usrp.set_clock_source(first.clock_source, board)
            if first.time_source:
                usrp.set_time_source(first.time_source, board)
            if first.clock_source not in (None, "internal"):
                _wait_for_reference(usrp, board, first)
        usrp.set_samp_rate(rate)
        _check_rate(first, usrp.get_samp_rate(), rate)
        for port, node in enumerate(group):
            # The offset keeps the LO's leakage off the subcarriers.
            offset = rate if node.lo_offset is None else node.lo_offset
            usrp.set_center_freq(uhd.tune_request(self._testbed.frequency, offset), port)
            if node.gain is not None:
                usrp.set_gain(node.gain, port)
            if node.antenna:
                usrp.set_antenna(node.antenna, port)
        if first.time_source not in (None, "internal") or len(group) > 1:
            usrp.set_time_unknown_pps(uhd.time_spec(0))
        self._usrps.append(usrp)
        return usrp

    def _open_soapy(self, group: list[Node]) -> Any:
        from gnuradio import soapy

        first, count = group[0], len(group)
        if [node.channel for node in group] != list(range(count)):
            raise ValueError(f"{first.name}.channel: SoapySDR channels must count from 0")
        make = soapy.sink if self._transmits else soapy.source
        radio = make(first.device, "fc32", count, "", "", [""] * count, [""] * count)
        if first.clock_source:
            radio.set_clock_source(first.clock_source)
        for port, node in enumerate(group):
            radio.set_sample_rate(port, self._testbed.sample_rate)
            _check_rate(node, radio.get_sample_rate(port), self._testbed.sample_rate)
            radio.set_frequency(port, self._testbed.frequency)
            # An AGC would change the gain in the middle of a frame.
            if not self._transmits and radio.has_gain_mode(port):
                radio.set_gain_mode(port, False)
            if node.gain is not None:
                radio.set_gain(port, node.gain)
            if node.antenna:
                radio.set_antenna(port, node.antenna)
        return radio

    def _open_zmq(self, group: list[Node]) -> Any:
        if not self._transmits:
            return sample_source(group[0].address)
        return self._paced(sample_sink(group[0].address), self._testbed.sample_rate)

    def _open_file(self, group: list[Node]) -> Any:
        node, testbed = group[0], self._testbed
        if self._transmits:
            sink = recordings.recorder(node.path, node.name, testbed.sample_rate, testbed.frequency)
            # Any faster, and frames would go out empty while the packets catch up.
            return self._paced(sink, 5e6)
        player = recordings.player(node, testbed)
        self.lengths[node.name] = player.length
        return player

    def _paced(self, sink: Any, rate: float) -> Any:
        throttle = blocks.throttle(gr.sizeof_gr_complex, rate)
        self._top.connect(throttle, sink)
        return throttle


def sample_sink(address: str) -> Any:
    """Binds, and pushes cf32 samples."""
    return zeromq.push_sink(gr.sizeof_gr_complex, 1, address, 50, False, 2)


def sample_source(address: str) -> Any:
    """Connects, and pulls cf32 samples."""
    return zeromq.pull_source(gr.sizeof_gr_complex, 1, address, 50, False, 2)


def _by_device(nodes: list[Node]) -> Iterator[list[Node]]:
    """Two channels of one device must be one block."""
    first, last = nodes[0], nodes[-1]
    shared = (first.radio, first.device) == (last.radio, last.device) and first.radio in HARDWARE
    if len(nodes) == 2 and shared:
        if first.channel == last.channel:
            raise ValueError(f"{last.name}.channel: {first.name} has this channel of the device")
        yield sorted(nodes, key=lambda node: node.channel)
    else:
        yield from ([node] for node in nodes)


def _check_rate(node: Node, got: float, wanted: float) -> None:
    if abs(got / wanted - 1) > 1e-6:
        raise ValueError(f"sample_rate: the radio of {node.name} gives {got:.9g}, not {wanted:.9g}")


def _wait_for_reference(usrp: Any, board: int, node: Node) -> None:
    if "ref_locked" not in usrp.get_mboard_sensor_names(board):
        return
    deadline = time.monotonic() + 3
    while not usrp.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"{node.name}.clock_source: no lock to the {node.clock_source} reference"
            )
        time.sleep(0.1)
