# SPDX-License-Identifier: GPL-3.0-or-later
import signal
from collections import defaultdict

import pytest
from gnuradio.zcnoma import _native
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")

# A run in a shell's background ignores SIGINT, and so would the commands that the tests interrupt.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_addoption(parser):
    parser.addoption("--link-seed", type=int, default=0, help="picks the transmitters' sessions")
    parser.addoption("--whole-table", action="store_true", help="every case of the exit status")
    parser.addoption("--long", action="store_true", help="also the tests that are marked long")


def pytest_collection_modifyitems(config, items):
    """``long(keep=N)`` leaves N cases of a grid in every run, and the rest to --long."""
    grids = defaultdict(list)
    for item in items:
        if not config.getoption("--long") and item.get_closest_marker("long"):
            grids[item.path, item.originalname].append(item)
    for cases in grids.values():
        keep = cases[0].get_closest_marker("long").kwargs.get("keep", 0)
        kept = {k * len(cases) // keep for k in range(keep)}
        for index, item in enumerate(cases):
            if index not in kept:
                item.add_marker(pytest.mark.skip("it is long; give --long to run it"))


@pytest.fixture(autouse=True)
def seeded_transmitters(request):
    """The session is in every header, and so changes the samples that a test's receiver gets."""
    _native.repeat_seeds(request.config.getoption("--link-seed"))


@pytest.fixture(params=_native.simd_paths())
def simd(request, monkeypatch):
    """Runs the test on each vector path that this CPU has."""
    monkeypatch.setenv("ZCNOMA_SIMD", request.param)
    assert _native.simd_path() == request.param
