# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through gr-uhd.

Nothing here sets a start time. gr-uhd times the start of two channels by itself, and does so after
the slow making of the streamer.
"""

import math
import time
from typing import Any

from .description import Node
from .device import HALF_BAND, Device, Span, pairs, require_among, require_serial, step_below

_LOCK_TIME = 3  # seconds
#: The fastest master clock of a B210 with two channels, and the most that it divides by.
_B200_CLOCK, _B200_DIVISION = 30.72e6, 256
#: The master clock, in sample rates, at which the offset signal lies in the converters' flat band.
_LEAST_DIVISION = 3.5


class UhdDevice(Device):
    queue = 1 << 19  # twice an N210's memory, which is more than a B210's
    has_async_messages = True

    def __init__(self, nodes: list[Node], transmits: bool, frequency: float, rate: float) -> None:
        from gnuradio import uhd

        super().__init__(nodes, transmits, frequency, rate)
        channels, extra = [node.channel for node in nodes], self._common("stream_args") or ""
        stream = uhd.stream_args(cpu_format="fc32", args=extra, channels=channels)
        self.block = usrp = (uhd.usrp_sink if transmits else uhd.usrp_source)(
            nodes[0].device, stream
        )
        info = _info(usrp)
        serial = pairs(nodes[0].device).get("serial")
        require_serial(f"{self.name}.device", info.get("mboard_serial", ""), serial)
        self.is_b200 = info.get("mboard_id", "").startswith("B2")
        set_clocks(usrp, nodes[0])
        offsets = [node.lo_offset for node in nodes]
        if self.is_b200:
            offsets = [self._common("lo_offset")] * len(nodes)  # both channels have one LO
            self._fix_master_clock()
        self._offsets = list(map(self._reachable, nodes, offsets))
        usrp.set_samp_rate(rate)
        for port, node in enumerate(nodes):
            antennas, usual = usrp.get_antennas(port), "TX/RX" if transmits else "RX2"
            if node.antenna:
                require_among(f"{node.name}.antenna", node.antenna, antennas)
            if node.antenna or usual in antennas:
                usrp.set_antenna(node.antenna or usual, port)
            if self.is_b200:  # its filter is otherwise 56 MHz wide
                width = 2 * (abs(self._offsets[port]) + rate)
                usrp.set_bandwidth(usrp.get_bandwidth_range(port).clip(width), port)
        self._tune_and_set_gains()

    def _fix_master_clock(self) -> None:
        """Left to itself, UHD changes it as each streamer is made, under the other's feet."""
        if "master_clock_rate" not in pairs(self.nodes[0].device) and self.rate <= _B200_CLOCK:
            division = min(2 ** int(math.log2(_B200_CLOCK / self.rate)), _B200_DIVISION)
            self.block.set_clock_rate(division * self.rate, 0)

    def _reachable(self, node: Node, offset: float | None) -> float:
        """The LO's offset. The FPGA shifts it back, and wraps around at half the master clock."""
        clock = self.block.get_clock_rate(0)
        if offset is None:  # A whole sample rate keeps the LO's leakage off the subcarriers.
            return self.rate if clock >= _LEAST_DIVISION * self.rate else 0
        if abs(offset) > (reach := max(clock / 2 - HALF_BAND * self.rate, 0)):
            raise ValueError(
                f"{node.name}.lo_offset: a master clock of {clock:.10g} Hz leaves room for "
                f"{reach:.10g} Hz at this sample rate, not {offset:.10g}"
            )
        return offset

    def _write_gain(self, port: int, gain: float) -> None:
        if self.transmits:
            span = self.block.get_gain_range(port)
            gain = step_below(gain, span.start(), span.step())
        self.block.set_gain(gain, port)

    def _gain_span(self, port: int) -> Span:
        span = self.block.get_gain_range(port)
        return span.start(), span.stop()

    def _frequencies(self, port: int) -> list[Span]:
        span = self.block.get_freq_range(port)
        return [(span.start(), span.stop())]

    def _tune(self, port: int, frequency: float) -> None:
        from gnuradio import uhd

        self.block.set_center_freq(uhd.tune_request(frequency, self._offsets[port]), port)

    def _read(self, port: int) -> tuple[float, float, float, str]:
        usrp = self.block
        rate, frequency = usrp.get_samp_rate(), usrp.get_center_freq(port)
        return rate, frequency, usrp.get_gain(port), usrp.get_antenna(port)


def _info(usrp: Any) -> dict[str, str]:
    try:
        return dict(usrp.get_usrp_info(0))
    except (RuntimeError, LookupError):  # UHD fails on a device without a serial number
        return {}


def set_clocks(usrp: Any, node: Node) -> None:
    from gnuradio import uhd

    boards = range(usrp.get_num_mboards())
    for board in boards:
        if node.clock_source:
            sources = usrp.get_clock_sources(board)
            require_among(f"{node.name}.clock_source", node.clock_source, sources)
            usrp.set_clock_source(node.clock_source, board)
        if node.time_source:
            sources = usrp.get_time_sources(board)
            require_among(f"{node.name}.time_source", node.time_source, sources)
            usrp.set_time_source(node.time_source, board)
        if node.clock_source not in (None, "internal"):
            _wait_for_reference(usrp, board, node)
    if node.time_source not in (None, "internal", "none"):
        try:
            usrp.set_time_unknown_pps(uhd.time_spec(0))
        except RuntimeError:
            raise ValueError(
                f"{node.name}.time_source: no PPS comes from {node.time_source}; "
                "the link needs none, so you may leave the key out"
            ) from None
    elif len(boards) > 1:
        # Near enough for a timed start, and feedback aligns the frames.
        for board in boards:
            usrp.set_time_now(uhd.time_spec(0), board)


def _wait_for_reference(usrp: Any, board: int, node: Node) -> None:
    if "ref_locked" not in usrp.get_mboard_sensor_names(board):
        return
    deadline = time.monotonic() + _LOCK_TIME
    while not usrp.get_mboard_sensor("ref_locked", board).to_bool():
        if time.monotonic() > deadline:
            raise ValueError(
                f"{node.name}.clock_source: no lock to the {node.clock_source} reference"
            )
        time.sleep(0.1)
