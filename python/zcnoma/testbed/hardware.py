# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks for real radios, which the commands and the flowgraphs share."""

import math
import signal
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks, filter, gr

from .. import _native, arguments
from . import drivers
from .description import HARDWARE, MOST_PPM, Node
from .device import HALF_BAND, Device
from .iio_device import IioDevice
from .soapy_device import SoapyDevice
from .uhd_device import UhdDevice
from .watchdog import Watchdog, signals_go_to

_DEVICES: dict[str, Callable[..., Device]] = {
    "uhd": UhdDevice,
    "soapy": SoapyDevice,
    "iio": IioDevice,
}
_STOP_BAND = 70  # dB; beyond the range of a 12-bit converter at the default back-off
#: Samples of the link that the host buffers, as a driver's own may last only milliseconds. A
#: transmitter's are always full and delay the feedback; a receiver's fill only while it is busy.
_TRANSMIT_SLACK, _RECEIVE_SLACK = 1 << 15, 1 << 17


def _conversion(device: Device) -> list[Any]:
    """The blocks between the link's samples and the radio's, in the order that samples pass."""
    factor, shift = device.factor, device.shift / (device.factor * device.rate)
    if factor == 1:
        return []
    gain = factor if device.transmits else 1
    taps = filter.firdes.low_pass_2(
        gain, factor, 0.5, 0.5 - HALF_BAND, _STOP_BAND, filter.window.WIN_KAISER, 7
    )
    if device.transmits:
        return [filter.interp_fir_filter_ccf(factor, taps), blocks.rotator_cc(-math.tau * shift)]
    return [filter.freq_xlating_fir_filter_ccf(factor, taps, -shift, 1)]


class Hardware(gr.hier_block2):
    """One direction of one radio, with a port for each node. It sends nothing until it runs."""

    def __init__(self, nodes: list[Node], transmits: bool, frequency: float, rate: float) -> None:
        kind = _DEVICES[nodes[0].radio]
        try:
            with signals_go_to(signal.SIG_DFL):
                self._device = device = kind(nodes, transmits, frequency, rate)
                device.verify()
        except (RuntimeError, LookupError, ImportError, ValueError) as error:
            cause = " ".join(str(error).split())
            if cause.startswith(tuple(f"{node.name}." for node in nodes)):
                raise ValueError(cause) from None
            cause = f"{cause.rstrip('.')}. {drivers.why_not(nodes[0])}"
            raise ValueError(f"{nodes[0].name}: cannot open the radio: {cause}") from None

        ports = gr.io_signature(len(nodes), len(nodes), gr.sizeof_gr_complex)
        none = gr.io_signature(0, 0, 0)
        super().__init__("zcnoma_radio", *((ports, none) if transmits else (none, ports)))
        tags = not transmits and not device.tags_overflows
        self._gauges = gauges = [_native.radio_gauge(device.block, transmits, tags) for _ in nodes]
        self._watchdog = Watchdog(device, gauges[0])
        for port, gauge in enumerate(gauges):
            if transmits:
                gauge.set_min_output_buffer(0, _TRANSMIT_SLACK * device.factor)
                self.connect((self, port), *_conversion(device), gauge, (device.stream(), port))
            else:
                gauge.set_min_output_buffer(0, _RECEIVE_SLACK)
                self.connect((device.stream(), port), *_conversion(device), gauge, (self, port))
        if transmits and device.has_async_messages:
            self.msg_connect(device.block, "async_msgs", gauges[0], "async_msgs")
        self._watchdog.start()

    def _underruns(self) -> int | None:
        """Those that the driver has reported; None if it reports none."""
        device = self._device
        return self._gauges[0].underruns() if device.has_async_messages else device.gaps()

    def set_frequency(self, frequency: float) -> None:
        self._device.tune(arguments.real("frequency", frequency, 1e6, 1e11))
        self._device.verify()

    def set_gain(self, gain: float) -> None:
        for port in range(len(self._device.nodes)):
            self._device.set_gain(port, arguments.real("gain", gain, -100, 150))
        self._device.verify()


class _Block(Hardware):
    _transmits: bool

    def __init__(
        self,
        radio: str,
        device: str,
        frequency: float,
        gain: float,
        sample_rate: float = 1e6,
        channels: Sequence[int] = (0,),
        antenna: str = "",
        clock_source: str = "",
        time_source: str = "",
        lo_offset: float | None = None,
        ppm: float = 0,
        stream_args: str = "",
    ) -> None:
        numbers = [arguments.integer("channels", channel, 0, 999) for channel in channels]
        if not numbers or len(set(numbers)) < len(numbers):
            raise ValueError("channels must be one or more different numbers")
        if lo_offset is not None:
            lo_offset = arguments.real("lo_offset", lo_offset, -1e9, 1e9)
        nodes = [
            Node(
                type(self).__name__,
                arguments.choice("radio", radio, HARDWARE),
                device,
                channel,
                arguments.real("gain", gain, -100, 150),
                antenna or None,
                clock_source or None,
                time_source or None,
                lo_offset,
                ppm=arguments.real("ppm", ppm, -MOST_PPM, MOST_PPM),
                stream_args=stream_args,
            )
            for channel in numbers
        ]
        frequency = arguments.real("frequency", frequency, 1e6, 1e11)
        rate = arguments.real("sample_rate", sample_rate, 1e4, 1e9)
        super().__init__(nodes, self._transmits, frequency, rate)


class radio_sink(_Block):
    """Transmits on a UHD, SoapySDR or IIO radio, with offset tuning. One input a channel.

    The arguments are the keys of the testbed file. A value that the radio does not take, or does
    not read back, raises ValueError. If the radio fails to start, or takes no samples for 5 s, the
    program ends with the cause; so feed it without a pause.
    """

    _transmits = True


class radio_source(_Block):
    """Receives on a UHD, SoapySDR or IIO radio, as `radio_sink` transmits. One output a channel.

    The first sample after an overflow has an ``rx_time`` tag, except with "iio".
    """

    _transmits = False
