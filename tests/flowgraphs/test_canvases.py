# SPDX-License-Identifier: GPL-3.0-or-later
"""Every flowgraph is legible in GRC, by the geometry that GRC itself draws."""

import itertools
import json
import sys

import numpy as np
from harness import FLOWGRAPHS, GRC_HOME, ROOT, output_of, program

#: What GRC's window shows of a canvas on a screen of 1920 x 1080, with the block list and the
#: console open.
WIDEST, TALLEST = 1630, 750


def curve(points):
    t = np.linspace(0, 1, 400)[:, None]
    return np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3]) @ points


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def faults(canvas):
    blocks = canvas["blocks"]
    yield from canvas["errors"]
    for name, boxes in blocks.items():
        if np.min(boxes) < 0 or np.any(np.array(boxes)[:, 2:] > (WIDEST, TALLEST)):
            yield f"{name} is off the screen"
    for one, other in itertools.combinations(blocks, 2):
        if any(overlap(a, b) for a in blocks[one] for b in blocks[other]):
            yield f"{one} covers {other}"
    for source, sink, points in canvas["wires"]:
        x, y = curve(np.array(points)).T
        for name, boxes in blocks.items():
            if any(((x > a) & (x < c) & (y > b) & (y < d)).any() for a, b, c, d in boxes):
                yield f"the wire from {source} to {sink} is behind {name}"


def test_each_kind_of_fault_is_found():
    blocks = {"a": [(0, 0, 50, 50)], "b": [(40, 40, 90, 90)], "c": [(1600, 0, 1680, 50)]}
    blocks["d"] = [(0, 720, 50, 770)]
    wires = [("a", "c", [(65, 60), (100, 60), (1550, 25), (1585, 25)])]
    assert list(faults({"errors": [], "blocks": blocks, "wires": wires})) == [
        "c is off the screen",
        "d is off the screen",
        "a covers b",
        "the wire from a to c is behind b",
    ]


def test_every_canvas_fits_and_hides_nothing():
    paths = [*sorted(FLOWGRAPHS.glob("*.grc")), ROOT / "docs" / "images" / "first.grc"]
    script = ROOT / "tests" / "support" / "canvas.py"
    home = f"HOME={GRC_HOME.name}"
    printed = output_of("env", home, program("xvfb-run"), "-a", sys.executable, script, *paths)
    canvases = json.loads(printed.splitlines()[-1])
    assert len(canvases) == len(paths) and all(canvas["wires"] for canvas in canvases.values())
    assert [f"{path}: {fault}" for path, c in canvases.items() for fault in faults(c)] == []
