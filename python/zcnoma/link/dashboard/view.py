# SPDX-License-Identifier: GPL-3.0-or-later
"""Draws the dashboard's snapshots."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from PyQt5 import QtCore, QtWidgets

# isort: split
import pyqtgraph  # after PyQt5, so that it takes the same binding as GNU Radio

from ... import _native
from .state import HISTORY, Health, Snapshot, Stream, Verdict, title

_REFRESH_MS = 250
#: Points of a constellation that are drawn: enough for a grid of 256, and cheap.
_MOST_POINTS = 2000
_FILL = {Health.GOOD: "#1b7a3d", Health.TROUBLED: "#a86400", Health.DEAD: "#b3261e"}
#: Okabe and Ito's colours, and widths that leave equal curves visible one upon the other.
_PENS = {"s1_d1": ("#0072b2", 5), "s2_d1": ("#e69f00", 3), "s2_d2": ("#cc79a7", 1)}
_COLUMNS = ("Stream", "State", "MCS", "SNR (dB)", "kbit/s", "Packets", "Lost", "Reason")
#: Each constellation's title, and what stands there when it has no points.
_SCATTERS = {
    "sum": ("D1: the sum", "no payload"),
    "cancelled": ("D1: after cancellation", "nothing cancelled;\nthat takes two LDPC users"),
    "at_d2": ("D2", "no payload"),
}


def _label(text: str = "") -> Any:
    label = QtWidgets.QLabel(text)
    label.setTextFormat(QtCore.Qt.TextFormat.PlainText)
    return label


def _elastic_label() -> Any:
    """One whose text, however long, does not widen the window."""
    label = _label()
    label.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Fixed)
    return label


def _paint(label: Any, verdict: Verdict, text: str) -> None:
    style = f"background: {_FILL[verdict.health]}; color: white; font-weight: bold; padding: 3px"
    if label.styleSheet() != style:
        label.setStyleSheet(style)
    label.setText(text)


def _plot(heading: str, x: str, y: str) -> Any:
    plot = pyqtgraph.PlotWidget(background="w", enableMenu=False)
    plot.setTitle(heading, color="k")
    plot.setMouseEnabled(False, False)
    plot.hideButtons()
    plot.setMinimumSize(220, 170)
    plot.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
    for side, text in ("bottom", x), ("left", y):
        axis = plot.getAxis(side)
        axis.enableAutoSIPrefix(False)
        axis.setPen("k")
        axis.setTextPen("k")
        axis.setLabel(text)
    return plot


class _Scatter:
    def __init__(self, heading: str, absent: str) -> None:
        self.plot = _plot(heading, "In-phase", "Quadrature")
        self.plot.setAspectLocked()
        self.dots = pyqtgraph.ScatterPlotItem(size=2, pen=None, brush="#0072b2")
        self.note = pyqtgraph.TextItem(absent, color="#555", anchor=(0.5, 0.5))
        self.plot.addItem(self.dots)
        self.plot.addItem(self.note)
        self._reach = 0.0
        self._fit(1)

    def show(self, points: np.ndarray) -> None:
        points = points[:: len(points) // _MOST_POINTS + 1]
        self.dots.setData(points.real, points.imag)
        self.note.setVisible(not points.size)
        if points.size:
            self._fit(np.quantile(np.maximum(abs(points.real), abs(points.imag)), 0.99) + 1e-6)

    def _fit(self, reach: float) -> None:
        if not 0.6 * self._reach < reach < 0.95 * self._reach:  # or the axes would never rest
            self._reach = edge = 1.2 * reach
            self.plot.setRange(xRange=(-edge, edge), yRange=(-edge, edge), padding=0)


class View(QtWidgets.QWidget):
    def __init__(self, streams: Sequence[str], source: Callable[[], Snapshot]) -> None:
        super().__init__()
        self._source = source
        self.banner = _elastic_label()
        self.cells: dict[str, dict[str, Any]] = {}
        has_d2 = "s2_d2" in streams
        self.scatters = {k: _Scatter(*v) for k, v in _SCATTERS.items() if has_d2 or k != "at_d2"}
        self.plots = {
            "throughput": _plot("Throughput", "Time from now (s)", "kbit/s"),
            "losses": _plot("Losses", "Time from now (s)", "Packets/s"),
            "gains": _plot("Gains", "Subcarrier", "Gain (dB)"),
        }
        self.curves = {
            (kind, name): plot.plot(pen=pyqtgraph.mkPen(_PENS[name][0], width=_PENS[name][1]))
            for kind, plot in self.plots.items()
            for name in streams
        }
        self.plots["gains"].setXRange(min(_native.DATA_CARRIERS), max(_native.DATA_CARRIERS))
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.banner)
        layout.addLayout(self._table(streams))
        for plots in [s.plot for s in self.scatters.values()], list(self.plots.values()):
            row = QtWidgets.QHBoxLayout()
            for plot in plots:
                row.addWidget(plot, 1)
            layout.addLayout(row, 1)
        self.setSizePolicy(QtWidgets.QSizePolicy.Expanding, QtWidgets.QSizePolicy.Expanding)
        # A timer, not the messages, drives the drawing: their absence must show too.
        self._timer = QtCore.QTimer(self)
        self._timer.timeout.connect(self.refresh)
        self._timer.start(_REFRESH_MS)
        self.refresh()

    def _table(self, streams: Sequence[str]) -> Any:
        table = QtWidgets.QGridLayout()
        table.setVerticalSpacing(2)
        letter = self.fontMetrics().averageCharWidth()
        for column, letters in enumerate((11, 11, 32, 10, 9, 11, 9, 30)):
            table.addWidget(_label(_COLUMNS[column]), 0, column)
            table.setColumnMinimumWidth(column, letters * letter)
        table.setColumnStretch(len(_COLUMNS) - 1, 1)
        for row, name in enumerate(streams, 1):
            cells = {key: _elastic_label() if key == "Reason" else _label() for key in _COLUMNS}
            cells["Stream"].setText(title(name))
            # The key to the curves. Qt draws one side of a border only if the others are named.
            cells["Stream"].setStyleSheet(f"border: 0; border-left: 12px solid {_PENS[name][0]}")
            for column, cell in enumerate(cells.values()):
                table.addWidget(cell, row, column)
            self.cells[name] = cells
        return table

    def refresh(self) -> None:
        now = self._source()
        _paint(self.banner, now.link, f"{now.link.word}: {now.link.reason}")
        for name, stream in now.streams.items():
            self._show_row(self.cells[name], stream)
            self._show_curves(name, stream)
        for name, scatter in self.scatters.items():
            scatter.show(now.points.get(name, np.empty(0, complex)))
        self._scale(list(now.streams.values()))

    @staticmethod
    def _show_row(cells: dict[str, Any], stream: Stream) -> None:
        _paint(cells["State"], stream.verdict, stream.verdict.word)
        cells["MCS"].setText(stream.mode or "-")
        cells["SNR (dB)"].setText("-" if stream.snr_db is None else f"{stream.snr_db:.1f}")
        cells["kbit/s"].setText(f"{stream.throughput[-1] / 1e3:,.0f}")
        cells["Packets"].setText(f"{stream.packets:,}")
        cells["Lost"].setText(f"{stream.lost:,}")
        cells["Reason"].setText(stream.verdict.reason)
        cells["Reason"].setToolTip(stream.verdict.reason)

    def _show_curves(self, name: str, stream: Stream) -> None:
        seconds = np.arange(1 - HISTORY, 1)
        self.curves["throughput", name].setData(seconds, stream.throughput / 1e3)
        self.curves["losses", name].setData(seconds, stream.losses)
        if stream.gains_db is None or not np.isfinite(stream.gains_db).all():
            self.curves["gains", name].setData([], [])
        else:
            self.curves["gains", name].setData(np.array(_native.DATA_CARRIERS), stream.gains_db)

    def _scale(self, streams: list[Stream]) -> None:
        """Rates start at 0, and a flat channel looks flat. The least spans keep ticks whole."""
        self.plots["throughput"].setYRange(0, max(10, *(s.throughput.max() / 1e3 for s in streams)))
        self.plots["losses"].setYRange(0, max(10, *(s.losses.max() for s in streams)))
        gains = np.array([s.gains_db for s in streams if s.gains_db is not None])
        if (gains := gains[np.isfinite(gains)]).size:
            low, high = 5 * np.floor(gains.min() / 5 - 0.5), 5 * np.ceil(gains.max() / 5 + 0.5)
            self.plots["gains"].setYRange(low, high)


def make_view(streams: Sequence[str], source: Callable[[], Snapshot]) -> View:
    if not isinstance(QtWidgets.QApplication.instance(), QtWidgets.QApplication):
        raise RuntimeError("the dashboard needs a QApplication; in GRC, generate for QT GUI")
    return View(streams, source)
