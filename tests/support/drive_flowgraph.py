# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a compiled Qt flowgraph, moves its controls while it runs, and prints what it measures."""

import importlib.util
import json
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
sinks = {name: blocks.vector_sink_f() for name in job["watch"]}
for name, sink in sinks.items():
    block, _, port = name.partition(":")
    top.connect((getattr(top, block), int(port or 0)), sink)
top.start()
top.show()


def run_for(seconds, values):
    """Until the time has passed and every meter has given that many more values."""
    deadline = time.monotonic() + seconds
    wanted = {sink: len(sink.data()) + values for sink in sinks.values()}
    while time.monotonic() < deadline or any(len(s.data()) < n for s, n in wanted.items()):
        application.processEvents()
        time.sleep(0.01)


run_for(0.3, 0)
for name, value in job["settings"].items():
    getattr(top, f"set_{name}")(value)
run_for(1.5, job.get("values", 2))
top.stop()
top.wait()
print(json.dumps({name: sink.data()[-1] for name, sink in sinks.items()}))
