# SPDX-License-Identifier: GPL-3.0-or-later
"""A relocated install, the configure-time guards and zcnoma doctor. See also .ci/installs."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import gr
from gnuradio.zcnoma.cli import diagnosis
from gnuradio.zcnoma.testbed.drivers import in_conda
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


def test_a_check_that_crashes_says_so_and_blames_nobody(monkeypatch):
    monkeypatch.setattr(diagnosis, "_ASK_GRC", "raise TypeError('a new argument')")
    monkeypatch.setattr(diagnosis, "_CHECKS", {"grc blocks": diagnosis._block_path})
    findings, text, status = diagnosis.diagnose()
    assert "itself crashed: TypeError: a new argument" in text and "fix" not in text
    assert status == 0 and not findings["checks"][0]["checked"]


def test_the_doctor_finds_windows_that_cannot_open_and_gives_condas_fix(monkeypatch):
    dies = "import sys; sys.exit('QWidget: Must construct a QApplication before a QWidget')"
    monkeypatch.setattr(diagnosis, "_OPEN_A_WINDOW", dies)
    monkeypatch.setattr(diagnosis, "_in_conda", lambda: True)
    with pytest.raises(diagnosis.Fault, match="do not open.*conda install -c conda-forge qwt="):
        diagnosis._windows()


def cached(folder, name):
    return re.search(rf"^{name}:\w+=(.*)", (folder / "CMakeCache.txt").read_text(), re.M)[1]


def test_wrong_tools_are_refused_with_the_remedy_and_leave_nothing_stale(tmp_path):
    def refusal(flag):
        done = run(*configure, flag)
        assert done.returncode
        return " ".join(done.stderr.split())

    configure, python = ["cmake", "-S", ROOT, "-B", build := tmp_path / "b"], tmp_path / "python"
    (tmp_path / "pybind11Config.cmake").write_text("set(pybind11_VERSION 9.9.0)")
    remedy = "conda install -c conda-forge pybind11=" if in_conda() else "apt install pybind11-dev"
    assert remedy in refusal(f"-Dpybind11_DIR={tmp_path}")
    python.write_text("#!/bin/sh\necho '/opt/other (3, 13)'\n")
    python.chmod(0o755)
    remedy = "-m pip install ." if in_conda() else "--system-site-packages"
    assert remedy in refusal(f"-DPython_EXECUTABLE={python}")
    succeed(*configure)
    assert Path(cached(build, "CMAKE_INSTALL_PREFIX")) == Path(gr.prefix())

    # The same folder, as if it had been made for a GNU Radio that is now gone.
    before = {n: cached(build, n) for n in ("CMAKE_INSTALL_PREFIX", "Gnuradio_DIR", "CMAKE_AR")}
    cache, own = build / "CMakeCache.txt", cached(build, "CMAKE_INSTALL_PREFIX")
    cache.write_text(re.sub(f"={own}\\b", "=/gone", cache.read_text()))
    succeed(*configure)
    assert {name: cached(build, name) for name in before} == before


@pytest.fixture
def bare_conda(tmp_path):
    """An active environment with nothing in it, and an apt that must not be called."""
    for folder in "conda-meta", "bin":
        (tmp_path / folder).mkdir()
    for name in "apt-get", "sudo", "dpkg-query":
        (tmp_path / "bin" / name).write_text(f"#!/bin/sh\ntouch {tmp_path}/called\n")
        (tmp_path / "bin" / name).chmod(0o755)
    yield {"CONDA_PREFIX": str(tmp_path), "ZCNOMA_BUILD_DIR": str(tmp_path / "b")}
    assert not (tmp_path / "called").exists()


def test_under_conda_what_is_missing_is_named_and_the_systems_is_not_taken(bare_conda, tmp_path):
    def refusals():
        both = [ROOT / "run", "pytest"], ["cmake", "-S", ROOT, "-B", tmp_path / "c"]
        done = [run(*words, **bare_conda) for words in both]
        assert all(each.returncode == 1 for each in done)
        return [" ".join(each.stderr.split()) for each in done]

    assert all("conda env update" in text and "conda deactivate" in text for text in refusals())
    config = tmp_path / "bin" / "gnuradio-config-info"
    config.write_text(f"#!/bin/sh\ncase $1 in --prefix) echo {tmp_path};; *) echo 3.0.1;; esac\n")
    config.chmod(0o755)
    (tmp_path / "conda-meta" / "cmake-4.1.0-h0.json").touch()
    of_run, of_cmake = refusals()
    assert re.search("conda install -c conda-forge ninja .* pytest ", of_run)
    assert re.search("conda-forge gxx_linux-.* pybind11=3.0.1 libboost-devel gmp", of_cmake)


def test_the_recipe_has_the_projects_version_and_the_environments_pins():
    recipe, variants = (
        yaml.safe_load((ROOT / ".conda/recipe" / f"{name}.yaml").read_text())
        for name in ("recipe", "variants")
    )
    assert f"zcnoma {recipe['context']['version']} " in command("--version").stdout
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    pins = {"gnuradio": "gnuradio_core", "pybind11": "pybind11", "libboost-devel": "libboost_devel"}
    pins["gxx_linux-64"] = "cxx_compiler_version"
    assert {f"{name}={variants[key][0]}" for name, key in pins.items()} <= set(listed)


def test_without_apt_run_lists_what_to_install(tmp_path):
    for tool in "bash", "dirname", "readlink", "mkdir":
        (tmp_path / tool).symlink_to(shutil.which(tool))
    changes = {"PATH": str(tmp_path), "ZCNOMA_BUILD_DIR": str(tmp_path / "b"), "CONDA_PREFIX": ""}
    done = run(ROOT / "run", sys.executable, **changes)
    assert done.returncode == 1 and "gnuradio-dev" in done.stderr and done.stdout == ""
    assert "conda env create" in done.stderr
