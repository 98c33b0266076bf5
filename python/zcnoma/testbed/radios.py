# SPDX-License-Identifier: GPL-3.0-or-later
"""The boundary to the radios. The drivers are imported only when a node asks for them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from gnuradio import blocks, gr

from . import recordings
from .description import HARDWARE, Node, Testbed
from .device import Device, pairs
from .hardware import Hardware
from .pluto.address import parse as pluto_address
from .soapy_device import device_arguments
from .uhd_device import UhdDevice
from .zmq_samples import sample_sink, sample_source


class Radios:
    """Opens the radios of some nodes, and checks them all before any is started."""

    def __init__(self, top: gr.top_block, testbed: Testbed, nodes: list[Node]) -> None:
        self._top, self._testbed = top, testbed
        self._devices: dict[str, Device] = {}
        self._hardware: dict[str, Hardware] = {}
        self.ports: dict[str, Any] = {}  #: where each node's samples go or come from
        self.lengths: dict[str, float] = dict.fromkeys((node.name for node in nodes), math.inf)
        self.recorders: list[recordings.Recorder] = []  #: of file radios and of receivers
        self.zmq_sinks: list[Any] = []
        self.failures: list[str] = []  #: the causes, if radios fail once they have been started
        for group in sorted(_by_device(nodes), key=_order_of_opening):
            kind = "hardware" if group[0].radio in HARDWARE else group[0].radio
            try:
                block = getattr(self, f"_open_{kind}")(group)
            except RuntimeError as error:
                raise ValueError(f"{group[0].name}: cannot open the radio: {error}") from None
            self.ports |= {node.name: (block, port) for port, node in enumerate(group)}
        for device in dict.fromkeys(self._devices.values()):
            device.verify()  # setting one direction may have moved the other

    def on_air(self, name: str) -> float | None:
        """The samples of a transmitter that have surely left its radio; None if it is no radio."""
        if not (device := self._devices.get(name)):
            return None
        return (device.block.nitems_read(0) - device.queue) / device.factor

    def underruns(self, name: str) -> int | None:
        """Those that a transmitter's driver has reported; None if it reports none."""
        return self._hardware[name]._underruns() if name in self._hardware else None

    def _spare_channel(self, group: list[Node]) -> list[Node]:
        """A B210 streams on one, two or four channels. So beside three nodes, the fourth idles."""
        node, *partner = group
        needed = not partner and any(
            isinstance(other, UhdDevice)
            and other.is_b200
            and len(other.nodes) == 2
            and identity(other.nodes[0]) == identity(node)
            for other in self._devices.values()
        )
        return [replace(node, channel=1 - node.channel, gain=0, antenna=None)] if needed else []

    def _open_hardware(self, group: list[Node]) -> Any:
        frequency, rate = self._testbed.frequency, self._testbed.sample_rate
        assert frequency is not None  # Testbed.node() sees to that
        spare = self._spare_channel(group)
        block = Hardware(group + spare, group[0].transmits, frequency, rate)
        if spare and group[0].transmits:
            self._top.connect(blocks.null_source(gr.sizeof_gr_complex), (block, 1))
        elif spare:
            self._top.connect((block, 1), blocks.null_sink(gr.sizeof_gr_complex))
        self._hardware |= {node.name: block for node in group}
        block._watchdog.on_failure = self.failures.append
        self._devices |= {node.name: block._device for node in group}
        return block

    def _open_zmq(self, group: list[Node]) -> Any:
        if not group[0].transmits:
            return sample_source(group[0].address)
        self.zmq_sinks.append(sample_sink(group[0].address))
        return self._paced(self.zmq_sinks[-1], self._testbed.sample_rate)

    def _open_file(self, group: list[Node]) -> Any:
        node, testbed = group[0], self._testbed
        if node.transmits:
            sink = recordings.recorder(node.path, node.name, testbed.sample_rate, testbed.frequency)
            self.recorders.append(sink)
            # Any faster, and frames would go out empty while the packets catch up.
            return self._paced(sink, 5e6)
        player = recordings.player(node, testbed)
        self.lengths[node.name] = player.length
        return player

    def _paced(self, sink: Any, rate: float) -> Any:
        throttle = blocks.throttle(gr.sizeof_gr_complex, rate)
        self._top.connect(throttle, sink)
        return throttle


def _order_of_opening(group: list[Node]) -> tuple[bool, bool, int, bool]:
    """A Pluto is at its last user's power until its transmitter is opened, so that comes first.

    A file is created last, so that a refusal leaves none behind. Pairs come before lone nodes,
    which may have to follow them on a B210.
    """
    sends, radio = group[0].transmits, group[0].radio
    return not (sends and radio == "iio"), sends and radio == "file", -len(group), sends


def identity(node: Node) -> Any:
    """Equal for the nodes of one radio."""
    if node.radio not in HARDWARE:
        return node.name
    if node.radio == "iio":
        return node.radio, pluto_address(f"{node.name}.device", node.device)
    return node.radio, (pairs if node.radio == "uhd" else device_arguments)(node.device)


def _by_device(nodes: list[Node]) -> Iterator[list[Node]]:
    """Two channels of one device, in one direction, must be one block."""
    for transmits in False, True:
        side = [node for node in nodes if node.transmits == transmits]
        if len(side) == 2 and identity(side[0]) == identity(side[1]):
            first, last = side
            if first.channel == last.channel:
                raise ValueError(
                    f"{last.name}.channel: {first.name} has this channel of the device"
                )
            yield sorted(side, key=lambda node: node.channel)
        else:
            yield from ([node] for node in side)
