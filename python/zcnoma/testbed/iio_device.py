# SPDX-License-Identifier: GPL-3.0-or-later
"""A Pluto, through gr-iio. As with SoapySDR, the host shifts the signal.

The samples pass through gr-iio's IIO Device Sink and Source, on which its PlutoSDR blocks are
built. Those add a thread that prints U and O to stdout, aborts the process if the radio is
unplugged, and before GNU Radio 3.10.8 hangs a source that is dropped without having run.
"""

import math
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from gnuradio import blocks, gr

from .description import Node
from .device import HALF_BAND, Device, Span, pairs, require_among, require_within
from .offset_tuning import oversampling
from .pluto import address
from .pluto.attributes import PHY, RX, STATUS_REGISTER, TX, Side
from .pluto.radio import Pluto

#: In dB, as in SoapySDR's driver. The transmitter's attenuation is its highest gain less the gain.
_FULL_POWER, _MOST_RECEIVE_GAIN = 89, 73
#: In S/s: what the transceiver reaches with its FIR filter, and up to where it oversamples unasked.
_RATES: list[Span] = [(math.ceil(25e6 / 48), 61.44e6)]
_FASTEST = 4e6
_NARROWEST_FILTER = 200e3  # Hz
#: The Pluto's kernel queues four buffers, which then let the host be 0.1 s late or more.
_BUFFER_SECONDS = 0.025
#: In samples. The kernel's largest block has 16 MiB.
_LEAST_BUFFER, _MOST_BUFFER = 1 << 10, 1 << 22
#: The kernel's four, one in the radio's server and one on its way there, and two to spare.
_QUEUED_BUFFERS = 8
#: The converters have 12 bits: the upper ones of a sample sent, and the lower of one received.
_TRANSMIT_SCALE, _RECEIVE_SCALE = 32768, 2048
#: In seconds. The radio notes only whether there was a gap since the last look.
_GAP_POLL = 1.0


class _Complex(gr.hier_block2):
    """Gives complex samples to gr-iio's block, or takes them. It has I and Q as two integers."""

    def __init__(self, block: Any, transmits: bool) -> None:
        port, none = gr.io_signature(1, 1, gr.sizeof_gr_complex), gr.io_signature(0, 0, 0)
        super().__init__("zcnoma_iio", *((port, none) if transmits else (none, port)))
        if transmits:
            self.connect(self, split := blocks.complex_to_float())
            for part in 0, 1:  # The conversion saturates, so a peak cannot wrap around.
                self.connect(
                    (split, part), blocks.float_to_short(1, _TRANSMIT_SCALE), (block, part)
                )
        else:
            self.connect(join := blocks.float_to_complex(), self)
            for part in 0, 1:
                self.connect((block, part), blocks.short_to_float(1, _RECEIVE_SCALE), (join, part))


def _release(pluto: Pluto, side: Side, kept: list[Any]) -> None:
    """Mutes first: once gr-iio's block is gone, the FPGA sends its test tones, if any are set."""
    pluto.release(side)
    kept.clear()


class IioDevice(Device):
    def __init__(self, nodes: list[Node], transmits: bool, frequency: float, rate: float) -> None:
        super().__init__(nodes, transmits, frequency, rate)
        self._side = side = TX if transmits else RX
        self._gaps, self._looked, self._counting = 0, 0.0, False
        where = address.parse(f"{self.name}.device", nodes[0].device)
        self._refuse_what_no_pluto_has()
        self._choose_rate()
        radio_rate, size = round(self.factor * rate), self._buffer_size()
        self.queue = _QUEUED_BUFFERS * size

        self._pluto = Pluto.claim(where, side, self.name, radio_rate)
        kept: list[Any] = []
        release = weakref.finalize(self, _release, self._pluto, side, kept)  # also runs at exit
        try:
            with self._setting("device"):
                self._pluto.set_up(side, radio_rate)
            self._set_bandwidth()
            # The sink comes before the gain, since its buffer takes the place of the test tones.
            kept.append(self._make_block(size))
            self._tune_and_set_gains()
            self.verify()
        except BaseException:
            release()
            raise

    def stream(self) -> Any:
        return self._stream

    def gaps(self) -> int:
        """All those within one second count as one."""
        return self._gaps

    def check(self, running: bool, warning: str) -> str:
        # After a failed transfer gr-iio logs this, and ends its stream as if all were well.
        if warning.startswith(("Unable to push", "Unable to refill")):
            return f"{warning}; is {self._pluto.uri} still plugged in?"
        if not running:
            self._counting = False
        elif time.monotonic() > self._looked + _GAP_POLL and self._is_under_way():
            self._looked = time.monotonic()
            with suppress(OSError):  # If the radio is gone, the stream will say so.
                self._count_gap()
        return ""

    def _is_under_way(self) -> bool:
        try:
            passed = self.block.nitems_read(0) if self.transmits else self.block.nitems_written(0)
        except RuntimeError:  # The flowgraph is being rebuilt.
            return False
        return bool(passed > self.queue)

    def _count_gap(self) -> None:
        context, side = self._pluto.context, self._side
        if context.read_register(side.stream, STATUS_REGISTER) & side.gap_bit:
            context.write_register(side.stream, STATUS_REGISTER, side.gap_bit)
            if self._counting:  # The first look only clears what came before the stream.
                self._gaps += 1
        self._counting = True

    def _refuse_what_no_pluto_has(self) -> None:
        for node in self.nodes:
            if node.channel:
                raise ValueError(f"{node.name}.channel: a Pluto has channel 0 alone")
            if node.antenna:
                require_among(f"{node.name}.antenna", node.antenna, [self._side.connector])
            for key in "clock_source", "time_source":
                if source := getattr(node, key):
                    require_among(f"{node.name}.{key}", source, [])

    def _choose_rate(self) -> None:
        offset = self._common("lo_offset")
        if not (found := oversampling(self.rate, offset, _RATES, _FASTEST)):
            if self.rate > _RATES[0][1]:
                require_within(f"{self.name}.sample_rate", self.rate, _RATES, "S/s")
            raise ValueError(
                f"{self.name}.lo_offset: the radio has no sample rate for {offset:.10g} Hz"
            )
        self.factor, self.shift = found

    def _buffer_size(self) -> int:
        given = pairs(self._common("stream_args") or "")
        usual = 1 << math.ceil(math.log2(_BUFFER_SECONDS * self.factor * self.rate))
        size = given.pop("buffer_size", str(usual))
        if given:
            raise ValueError(f"{self.name}.stream_args: takes buffer_size, not {', '.join(given)}")
        # gr-iio's source gives samples in multiples of the least buffer.
        sizes = range(_LEAST_BUFFER, _MOST_BUFFER + 1, _LEAST_BUFFER)
        if not size.isdecimal() or int(size) not in sizes:
            raise ValueError(
                f"{self.name}.stream_args: buffer_size must be a multiple of {_LEAST_BUFFER}, "
                f"up to {_MOST_BUFFER}"
            )
        return int(size)

    def _make_block(self, size: int) -> Any:
        from gnuradio import iio

        make = iio.device_sink if self.transmits else iio.device_source
        i_and_q = ["voltage0", "voltage1"]
        self.block = make(self._pluto.uri, self._side.stream, i_and_q, PHY, [], size)
        if not self.transmits:
            self.block.set_min_output_buffer(2 * size)
        self._stream = _Complex(self.block, self.transmits)
        return self.block

    def _set_bandwidth(self) -> None:
        """The narrowest filter that passes the signal. A Pluto keeps its last user's."""
        needed, wanted = (2 * (abs(self.shift) + half * self.rate) for half in (HALF_BAND, 0.5))
        width = math.ceil(min(max(wanted, _NARROWEST_FILTER), self._side.widest_filter))
        with self._setting("sample_rate"):
            self._pluto.context.write(self._side.bandwidth, str(width))
            got = self._pluto.context.number(self._side.bandwidth)
        if got < needed:
            raise ValueError(
                f"{self.name}.sample_rate: needs a filter of {needed:.10g} Hz, "
                f"and the radio gives {got:.10g}"
            )

    @contextmanager
    def _setting(self, key: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            cause = f"the radio did not take a setting: {error.strerror}"
            raise ValueError(f"{self.name}.{key}: {cause}") from None

    def _write_gain(self, port: int, gain: float) -> None:
        with self._setting("gain"):
            if self.transmits:
                self._pluto.attenuate(_FULL_POWER - gain)
            else:
                self._pluto.context.write(RX.gain, str(round(gain)))

    def _gain_span(self, port: int) -> Span:
        return 0, _FULL_POWER if self.transmits else _MOST_RECEIVE_GAIN

    def _frequencies(self, port: int) -> list[Span]:
        return self._pluto.frequencies[self._side]

    def _tune(self, port: int, frequency: float) -> None:
        with self._setting("frequency"):
            self._pluto.context.write(self._side.frequency, str(round(frequency)))

    def _read(self, port: int) -> tuple[float, float, float, str]:
        side, number = self._side, self._pluto.context.number
        with self._setting("device"):
            gain = number(side.gain) + (_FULL_POWER if self.transmits else 0)
            return number(side.rate), number(side.frequency), gain, self._pluto.port(side)
