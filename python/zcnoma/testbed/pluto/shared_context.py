# SPDX-License-Identifier: GPL-3.0-or-later
"""Reaches a radio's settings through gr-iio's own context, for USB allows no second one.

gr-iio shares one context among all its blocks with the same URI, but does not hand it out. So
each write or read here is done by a block made for it. gr-iio only logs a failure, and a failed
read gives 0: the caller must read back what it writes.
"""

import time
from typing import Any

from gnuradio import blocks, gr

from ..libiio import Attribute
from .attributes import PHY


class SharedContext:
    """gr-iio's reading blocks never let go of a context, so it lasts until the process ends."""

    def __init__(self, uri: str) -> None:
        from gnuradio import iio

        self._iio, self._uri = iio, uri
        self._keeps_open = self._idle_block(PHY, [])

    def number(self, attribute: Attribute) -> float:
        names = attribute.device, attribute.channel, attribute.name
        kinds = self._iio.data_type_t.DOUBLE, self._iio.attr_type_t.CHANNEL
        source = self._iio.attr_source(self._uri, *names, 1, 1, *kinds, attribute.output, 0)
        return float(_first_item(source, gr.sizeof_double).cast("d")[0])

    def write(self, attribute: Attribute, value: str) -> None:
        self._idle_block(attribute.device, [f"{attribute.filename}={value}"])

    def read_register(self, device: str, address: int) -> int:
        # The block takes this kind, and not DIRECT_REGISTER_ACCESS, to mean a register.
        kinds = self._iio.data_type_t.INT, self._iio.attr_type_t.DEVICE_DEBUG
        source = self._iio.attr_source(self._uri, device, "", "", 1, 1, *kinds, False, address)
        return int(_first_item(source, gr.sizeof_int).cast("I")[0])

    def write_register(self, device: str, address: int, value: int) -> None:
        self._idle_block(device, [f"direct_reg_access={address:#x} {value:#x}"])

    def _idle_block(self, device: str, settings: list[str]) -> Any:
        """A source writes its settings as it is made. On the PHY it disturbs no stream."""
        parameters = [self._iio.iio_param_t(setting) for setting in settings]
        return self._iio.device_source(self._uri, PHY, [], device, parameters)


def _first_item(source: Any, size: int) -> memoryview:
    top, sink = gr.top_block(), blocks.vector_sink_b(size)
    top.connect(source, blocks.head(size, 1), sink)
    top.start()
    try:
        while not sink.data():
            time.sleep(0.001)
    finally:
        top.stop()  # Left alone, the source would go on reading until its buffer is full.
        # The usual wait() starts a thread, which Python 3.12 refuses to do at exit.
        gr.top_block_wait_unlocked(top._impl)
    return memoryview(bytes(sink.data()))
