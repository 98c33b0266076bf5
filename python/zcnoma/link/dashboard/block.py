# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's ports: messages in, checked, and handed to its state."""

import time
from functools import partial
from typing import Any

import numpy as np
import pmt

from ... import _native, arguments
from ...blocks.python_block import PythonBlock
from ...topology import TOPOLOGIES
from ..nodes import field
from .state import PLOTS, LinkState, Snapshot, Status

#: Seconds between the constellations that are unpacked; the window shows no more.
_PLOT_PERIOD = 0.1


def _entry(message: Any, key: str, kind: Any, default: Any = None) -> Any:
    try:
        value = field(message, key, default)
    except (RuntimeError, LookupError) as error:  # from PMTs that have no Python form
        raise ValueError(f"{key} is unreadable") from error
    if not isinstance(value, kind):
        raise ValueError(f"{key} has the wrong type")
    return value


def _status(message: Any) -> Status:
    gains = _entry(message, "gains", np.ndarray)
    if gains.shape != (len(_native.DATA_CARRIERS),):
        raise ValueError("gains must have one value for each data subcarrier")
    return Status(
        locked=_entry(message, "locked", bool),
        reason=_entry(message, "reason", str),
        gains=gains,
        harq=_entry(message, "harq", bool, False),
        pending=_entry(message, "pending", int, 0),
        **{key: _entry(message, key, (int, float)) for key in ("snr_db", "code_rate")},
        **{key: _entry(message, key, int) for key in ("qam", "rows", "packets", "bytes", "lost")},
    )


class link_dashboard(PythonBlock):
    """Shows a packet link in one Qt widget. Every input may stay unconnected.

    ``status`` takes that of both receivers and of `link_design`. ``sum`` and ``cancelled`` take
    D1's ``constellation`` and ``cancelled``, and ``at_d2`` takes D2's ``constellation``.

    Args:
        topology: "z", "uplink" or "downlink", which says what streams to expect.
    """

    def __init__(self, topology: str = "z") -> None:
        super().__init__("zcnoma_link_dashboard")
        self._streams = TOPOLOGIES[arguments.choice("topology", topology, TOPOLOGIES)].streams
        self._state = LinkState(self._streams)
        self._plotted_at = dict.fromkeys(PLOTS, -np.inf)
        self._widget: Any = None
        self._listen("status", self._on_status)
        for plot in PLOTS:
            self._listen(plot, partial(self._on_points, plot))

    def qwidget(self) -> Any:
        """The PyQt5 widget. Call it in the thread of a QApplication."""
        if self._widget is None:
            from .view import make_view  # here, so that the module imports without Qt

            self._widget = make_view(self._streams, self._snapshot)
        return self._widget

    def _snapshot(self) -> Snapshot:
        return self._state.at(time.monotonic())

    def _on_status(self, message: Any) -> None:
        try:
            stream = _entry(message, "stream", str)
        except ValueError:
            _entry(message, "bad_feedback", int)  # or it is not the design block's either
            self._state.set_design(_entry(message, "locked", bool), _entry(message, "reason", str))
        else:
            self._state.add_status(stream, _status(message), time.monotonic())

    def _on_points(self, plot: str, message: Any) -> None:
        if not (pmt.is_pair(message) and pmt.is_c32vector(pmt.cdr(message))):
            raise ValueError("the message must be a PDU of complex points")
        if (now := time.monotonic()) - self._plotted_at[plot] >= _PLOT_PERIOD:
            self._plotted_at[plot] = now
            points = np.array(pmt.c32vector_elements(pmt.cdr(message)), complex)
            self._state.add_points(plot, points, now)
