# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs blocks and commands for the tests. pytest-timeout limits every test's time."""

import atexit
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.zcnoma.testbed import drivers

ROOT = Path(__file__).parents[2]
FLOWGRAPHS = ROOT / "grc" / "flowgraphs"
STORED = ROOT / "tests" / "stored"
#: One for each process, so that GRC reads its library of blocks once: that takes seconds.
GRC_HOME = tempfile.TemporaryDirectory()
atexit.register(GRC_HOME.cleanup)
SINKS = {1: blocks.vector_sink_b, 4: blocks.vector_sink_f, 8: blocks.vector_sink_c}


def source_of(data):
    make = blocks.vector_source_c if np.iscomplexobj(data) else blocks.vector_source_b
    if np.asarray(data).dtype == np.float32:
        make = blocks.vector_source_f
    return make(np.asarray(data).tolist())


def run_block(block, inputs, buffer=10_000_000):
    """Feeds arrays to a block, and returns what each output gave."""
    top, signature = gr.top_block(), block.output_signature()
    for port, data in enumerate(inputs):
        top.connect(source_of(data), (block, port))
    ports = range(max(signature.min_streams(), min(signature.max_streams(), 2)))
    sinks = [SINKS[signature.sizeof_stream_item(k)]() for k in ports]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run(buffer)
    return [np.array(sink.data()) for sink in sinks]


def wait_until(condition, seconds=20):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


def command(*arguments, **options):
    words = ["zcnoma", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=110, **options)


def command_json(*arguments, status=0):
    done = command(*arguments, "--json")
    assert done.returncode == status, done.stderr + done.stdout
    return json.loads(done.stdout)


def assert_refused(arguments, cause):
    done = command(*arguments)
    assert done.returncode == 2, done.stderr
    assert cause in done.stderr
    assert done.stdout == ""
    assert len(done.stderr.splitlines()) == 1


def peak_memory(*arguments):
    """Of one zcnoma command, in KiB."""
    # A child starts with its parent's peak, so a small process stands between.
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    words = [sys.executable, "-c", launcher, "zcnoma", *map(str, arguments)]
    return int(subprocess.check_output(words, timeout=110).split()[-1])


def grcc(path, folder):
    return subprocess.run(
        ["grcc", "-o", folder, path],
        capture_output=True,
        text=True,
        timeout=60,
        env=os.environ | {"HOME": GRC_HOME.name},
    )


def compiled(name, folder, path=None):
    done = grcc(path or FLOWGRAPHS / f"{name}.grc", folder)
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / f"{name}.py"


def output_of(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def program(name):
    """For those that conda does not have. On Debian, ./run has installed them."""
    if not shutil.which(name) and drivers.in_conda():
        pytest.skip(f"{name} is not installed, and conda has none")
    return name


def drive(script, settings, watch):
    """Runs a Qt flowgraph, moves its controls, and returns the last value of each watched block."""
    driver = ROOT / "tests" / "support" / "drive_flowgraph.py"
    job = json.dumps({"settings": settings, "watch": watch})
    return json.loads(
        output_of(program("xvfb-run"), "-a", sys.executable, driver, script, job).splitlines()[-1]
    )
