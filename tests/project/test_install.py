# SPDX-License-Identifier: GPL-3.0-or-later
"""A relocated install, the configure-time guards and zcnoma doctor. See also .ci/installs."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from harness import ROOT, command, command_json

BUILD = Path(shutil.which("zcnoma")).parent.parent
OUTSIDE = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "GRC_BLOCKS_PATH")}


def run(*words, **changes):
    words = list(map(str, words))
    return subprocess.run(
        words, capture_output=True, text=True, timeout=110, env=OUTSIDE | changes, cwd="/"
    )


def succeed(*words, **changes):
    done = run(*words, **changes)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def prefix(tmp_path):
    succeed("cmake", "--install", BUILD, "--prefix", tmp_path / "my prefix")
    return tmp_path / "my prefix"


def faults(prefix, **changes):
    done = run(prefix / "bin" / "zcnoma", "doctor", "--json", **changes)
    found = {c["name"]: c for c in json.loads(done.stdout)["checks"] if not c["ok"]}
    assert done.returncode == bool(found)
    return found


def test_the_doctors_fix_makes_a_private_prefix_work(prefix, tmp_path):
    assert json.loads(succeed(prefix / "bin/zcnoma", "loopback", "--json"))["errors"]["s1_d1"] == 0
    (fault,) = faults(prefix).values()
    fix = dict(word.split("=") for word in shlex.split(fault["fix"])[1:])
    assert not faults(prefix, **fix)
    flowgraph = prefix / "share/gnuradio/examples/zcnoma/headless.grc"
    succeed("grcc", "-o", tmp_path, flowgraph, HOME=str(tmp_path), **fix)


def test_an_outside_cpp_program_links_the_blocks(prefix, tmp_path):
    source = prefix / "share/gnuradio/examples/zcnoma/cpp"
    succeed("cmake", "-S", source, "-B", tmp_path / "b", f"-DCMAKE_PREFIX_PATH={prefix}")
    succeed("cmake", "--build", tmp_path / "b")
    assert succeed(tmp_path / "b" / "symbol_link") == "both users decoded\n"


def test_the_doctor_names_a_wrong_pybind11_abi_although_nothing_imports(prefix):
    (library,) = prefix.rglob("_native*.so")
    library.write_bytes(
        library.read_bytes().replace(b"__pybind11_internals_v", b"__pybind11_internals_w")
    )
    assert "install pybind11" in faults(prefix)["pybind11"]["fix"]
    done = run(prefix / "bin/zcnoma", "loopback")
    assert "unknown base type" in done.stderr and "Traceback" not in done.stderr


def test_the_doctor_names_a_foreign_numpy(prefix, tmp_path):
    (tmp_path / "numpy").mkdir()
    (tmp_path / "numpy" / "__init__.py").write_text("__version__ = '9.0'\n")
    assert "pip uninstall numpy" in faults(prefix, PYTHONPATH=str(tmp_path))["numpy"]["fix"]


def test_the_doctor_here():
    assert command_json("doctor")["ok"]
    assert "unset ZCNOMA_SIMD" in command("doctor", env=os.environ | {"ZCNOMA_SIMD": "x"}).stdout


def test_a_wrong_pybind11_is_refused_with_the_remedy(tmp_path):
    (tmp_path / "pybind11Config.cmake").write_text("set(pybind11_VERSION 9.9.0)")
    done = run("cmake", "-S", ROOT, "-B", tmp_path / "b", f"-Dpybind11_DIR={tmp_path}")
    assert done.returncode and "pybind11-dev" in done.stderr


def test_a_wrong_python_is_refused_with_the_remedy(tmp_path):
    python = tmp_path / "python"
    python.write_text("#!/bin/sh\necho '/opt/other (3, 13)'\n")
    python.chmod(0o755)
    done = run("cmake", "-S", ROOT, "-B", tmp_path / "b", f"-DPython_EXECUTABLE={python}")
    assert done.returncode and "--system-site-packages" in done.stderr


def test_without_apt_run_lists_what_to_install(tmp_path):
    for tool in "bash", "dirname", "readlink", "mkdir":
        (tmp_path / tool).symlink_to(shutil.which(tool))
    done = run(
        ROOT / "run", sys.executable, PATH=str(tmp_path), ZCNOMA_BUILD_DIR=str(tmp_path / "b")
    )
    assert done.returncode == 1 and "gnuradio-dev" in done.stderr and done.stdout == ""
