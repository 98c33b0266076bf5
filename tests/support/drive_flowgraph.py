# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a compiled Qt flowgraph, moves its controls while it runs, and prints what it measures.

A watched name is a block's output, as ``name`` or ``name:port``; a cell of the dashboard, as
``stream/column``; or ``window``, for its size, the pixels that it hides, and its labels.
"""

import importlib.util
import json
import math
import sys
import time
from pathlib import Path

from gnuradio import blocks
from PyQt5 import Qt

script, job = Path(sys.argv[1]), json.loads(sys.argv[2])
spec = importlib.util.spec_from_file_location(script.stem, script)
module = importlib.util.module_from_spec(spec)
spec.loader.exec_module(module)

application = Qt.QApplication([])
top = getattr(module, script.stem)(**job.get("arguments", {}))
sinks = {name: blocks.vector_sink_f() for name in job["watch"] if "/" not in name}
sinks.pop("window", None)
cells = [name for name in job["watch"] if "/" in name]
for name, sink in sinks.items():
    block, _, port = name.partition(":")
    top.connect((getattr(top, block), int(port or 0)), sink)
getattr(module, "snippets_main_after_init", lambda _: None)(top)
top.start()
if hasattr(top, "flowgraph_started"):  # Function Probes wait for this in newer GNU Radios.
    top.flowgraph_started.set()
top.show()


def cell(name):
    stream, column = name.split("/")
    text = top.dashboard.qwidget().cells[stream][column].text()
    return math.nan if text == "-" else float(text.replace(",", ""))


def window():
    bars = top.top_scroll.horizontalScrollBar(), top.top_scroll.verticalScrollBar()
    labels = [label.text() for label in top.findChildren(Qt.QLabel)]
    return [top.width(), top.height(), sum(bar.maximum() for bar in bars), labels]


def run_for(seconds, values):
    """Until the time has passed, with that many more values at each meter and packets a stream."""
    deadline = time.monotonic() + seconds
    wanted = {sink: len(sink.data()) + values for sink in sinks.values()}
    counts = [name.split("/")[0] + "/Packets" for name in cells]
    packets = {name: cell(name) + values for name in counts}
    while (
        time.monotonic() < deadline
        or any(len(s.data()) < n for s, n in wanted.items())
        or (values and any(math.isnan(s.data()[-1]) for s in wanted))
        or any(cell(name) < n for name, n in packets.items())
    ):
        application.processEvents()
        time.sleep(0.01)


run_for(0.3, 0)
for name, value in job["settings"].items():
    getattr(top, f"set_{name}")(value)
run_for(1.5, job.get("values", 2))
top.stop()
top.wait()
seen = {name: sink.data()[-1] for name, sink in sinks.items()} | {
    name: cell(name) for name in cells
}
if "window" in job["watch"]:
    seen["window"] = window()
print(json.dumps(seen))
