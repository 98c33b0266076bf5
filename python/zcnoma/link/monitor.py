# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's status, in the form that the Qt sinks take."""

from collections import deque
from typing import Any

import numpy as np
import pmt
from gnuradio.gr.gateway import py_io_signature

from .. import arguments
from ..blocks.python_block import PythonBlock
from ..streams import SENDER
from .nodes import field


class link_monitor(PythonBlock):
    """One stream's ``status`` in; SNR in dB, EVM in %, packets and lost packets out.

    The message output ``gains`` has each subcarrier's gain in dB, for a time sink.
    """

    def __init__(self, stream: str = "s1_d1") -> None:
        super().__init__("zcnoma_link_monitor", out_sig=py_io_signature(0, 4, [np.float32]))
        self._stream = arguments.choice("stream", stream, SENDER)
        self._values = deque[list[float]](maxlen=64)
        self._listen("status", self._on_status)
        self._show_gains = self._outlet("gains")

    def _on_status(self, status: Any) -> None:
        if field(status, "stream") != self._stream:
            return
        snr, evm, packets, lost = (
            float(field(status, k)) for k in ("snr_db", "evm", "packets", "lost")
        )
        self._values.append([snr if field(status, "locked") else 0, 100 * evm, packets, lost])
        gains = 20 * np.log10(np.abs(field(status, "gains")) + 1e-6)
        self._show_gains(pmt.cons(pmt.PMT_NIL, pmt.init_f32vector(gains.size, gains.tolist())))

    def general_work(self, _: Any, outputs: list[np.ndarray]) -> int:
        count = min(len(self._values), len(outputs[0]))
        for index in range(count):
            for output, value in zip(outputs, self._values.popleft(), strict=False):
                output[index] = value
        return count
