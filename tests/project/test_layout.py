# SPDX-License-Identifier: GPL-3.0-or-later
"""Dependencies point one way."""

import re

import pytest
from harness import ROOT

#: A package may import those before it.
LAYERS = ["scaling", "settings", "control", "blocks", "link", "analysis", "testbed", "emulator"]
LAYERS += ["studies", "bringup", "cli"]


def text_of(folder, pattern):
    return "\n".join(path.read_text() for path in (ROOT / folder).rglob(pattern))


@pytest.mark.parametrize("package", LAYERS)
def test_python_imports(package):
    text = text_of(f"python/zcnoma/{package}", "*.py")
    assert text and not set(re.findall(r"from \.\.+(\w+)", text)) & set(
        LAYERS[LAYERS.index(package) + 1 :]
    )
    if package in ("scaling", "settings", "control"):
        assert not re.search(r"^\s*(from|import) (gnuradio|pmt)", text, re.M)


@pytest.mark.parametrize("folder", ["kernels", "fec", "phy", "harq"])
def test_signal_processing_knows_nothing_of_the_scheduler(folder):
    included = re.findall(r"#include .(.*).", text_of(f"lib/{folder}", "*.[ch]*"))
    assert (
        included
        and [i for i in included if re.search(r"gnuradio/.*block\.h|pmt|^link/|^symbols/", i)] == []
    )
