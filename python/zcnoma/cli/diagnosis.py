# SPDX-License-Identifier: GPL-3.0-or-later
"""Checks the installation.

This file imports the standard library alone, so that it also runs when the module does not load.
"""

import functools
import importlib.util
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parent.parent
_REBUILD = "then rebuild gr-zcnoma in a new build folder"


class Fault(Exception):
    """Its arguments are what is wrong, and the fix."""


def _run(*words: Any, **changes: str) -> subprocess.CompletedProcess[str]:
    try:
        environment = os.environ | changes
        return subprocess.run(words, capture_output=True, text=True, timeout=30, env=environment)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(words, 1, "", str(error))


def _output(*words: Any) -> str:
    return _run(*words).stdout.strip()


def _last_words(done: subprocess.CompletedProcess[str]) -> str:
    return (done.stderr.strip().splitlines() or [f"exit status {done.returncode}"])[-1]


@functools.cache
def _prefix() -> Path | None:
    """GNU Radio's. A conda environment's own counts even if the environment is not active."""
    own = Path(sys.base_prefix, "bin", "gnuradio-config-info")
    in_conda = Path(sys.base_prefix, "conda-meta").is_dir() and own.exists()
    found = _output(own if in_conda else own.name, "--prefix")
    return Path(found) if found else None


def _in_conda() -> bool:
    return Path(_prefix() or sys.base_prefix, "conda-meta").is_dir()


def _install(debian: str, conda: str) -> str:
    if _in_conda():
        return f"conda install -c conda-forge {conda}"
    return f"on Debian: apt install {debian}"


def _gnuradio_python() -> list[str]:
    if (prefix := _prefix()) and _in_conda():
        return [str(prefix / "bin" / "python")]
    if not prefix or not (grcc := prefix / "bin" / "grcc").is_file():
        raise Fault("GNU Radio is not on PATH", f"install it; {_install('gnuradio', 'gnuradio')}")
    return shlex.split(grcc.read_text().splitlines()[0].removeprefix("#!"))


def _python() -> str:
    theirs = _gnuradio_python()
    identity = "import os, sys; print(os.path.realpath(sys.base_prefix), sys.version_info[:2])"
    fix = f"run {shlex.join(theirs)}, or an environment from its -m venv --system-site-packages"
    if _in_conda():
        fix = f"activate {_prefix()}, and install gr-zcnoma with its Python"
    if _output(*theirs, "-c", identity) != _output(sys.executable, "-c", identity):
        raise Fault(f"{sys.executable} is not the Python that GNU Radio was built for", fix)
    try:
        version = importlib.import_module("gnuradio.gr").version()
    except Exception as error:  # a foreign library can fail in any way
        raise Fault(f"{sys.executable} cannot import GNU Radio: {error}", fix) from None
    if not version.removeprefix("v").startswith("3.10."):
        raise Fault(f"GNU Radio is {version}", "install GNU Radio 3.10")
    return f"{sys.executable} {sys.version.split()[0]}, with GNU Radio {version}"


def _pybind11() -> str:
    def abi(library: str | Path) -> str:
        found = re.search(rb"__pybind11_internals_(v\w+?)__", Path(library).read_bytes())
        return found[1].decode() if found else "unknown"

    if not (ours := next(_PACKAGE.glob("_native*.so"), None)):
        raise Fault("the compiled extension is missing", "build and install gr-zcnoma again")
    ask = "from gnuradio.gr import gr_python; print(gr_python.__file__)"
    if not (
        theirs := _output(*_gnuradio_python(), "-E", "-c", ask)
        or _output(sys.executable, "-c", ask)
    ):
        raise Fault("GNU Radio's bindings do not load", "repair GNU Radio first")
    if abi(ours) != abi(theirs):
        wanted = _output(f"{_prefix()}/bin/gnuradio-config-info", "--pybind")
        command = _install("pybind11-dev", f"pybind11={wanted}")
        fix = f"install pybind11 {wanted} and GNU Radio's compiler ({command}), {_REBUILD}"
        raise Fault(f"gr-zcnoma has {abi(ours)}, but GNU Radio has {abi(theirs)}", fix)
    return abi(ours)


def _numpy() -> str:
    ask = "import numpy; print(numpy.__version__, numpy.__path__[0])"
    own, _, place = _output(sys.executable, "-c", ask).partition(" ")
    wanted = _output(*_gnuradio_python(), "-I", "-c", ask).partition(" ")[0] or own
    if not own:
        raise Fault("NumPy does not load", _install("python3-numpy", "numpy"))
    if own.split(".")[0] != wanted.split(".")[0]:
        remove = shlex.join([sys.executable, "-m", "pip", "uninstall", "numpy"])
        fix = f"remove it, so that GNU Radio's is used: {remove}"
        fix += f", then {_install('', 'numpy')}" if _in_conda() else ""
        raise Fault(f"{place} is {own}, but GNU Radio was built with {wanted}", fix)
    return own


def _libraries() -> str:
    names = ("scipy", "yaml", "zmq", "matplotlib", "tqdm", "cloudpickle")
    if missing := [name for name in names if not importlib.util.find_spec(name)]:
        debian = " ".join(f"python3-{name}" for name in missing)
        conda = " ".join(f"py{name}" if name in ("yaml", "zmq") else name for name in missing)
        raise Fault(f"{', '.join(missing)} missing", _install(debian, conda))
    return ", ".join(names)


def check_home() -> str:
    if not (home := os.environ.get("HOME")):
        return "HOME is not set"
    fix = "set HOME to a folder that you can write to"
    if not os.path.isdir(home):
        state = "is not a folder" if os.path.exists(home) else "does not exist"
        raise Fault(f"HOME is {home}, which {state}", fix)
    for folder in home, os.path.join(home, ".gnuradio"):
        try:
            if os.path.lexists(folder):
                tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            found = f"HOME is {home}, and nothing can be written in {folder} ({error.strerror})"
            raise Fault(found, fix if folder == home else f"move {folder} away") from None
    return home


def _plots() -> str:
    trial = (
        f"import runpy; runpy.run_path({str(_PACKAGE / 'studies/drawing.py')!r}, {{}}, '__main__')"
    )
    try:
        fault, settings = json.loads(_output(sys.executable, "-c", trial))
    except ValueError:
        fault, settings = "it crashes or hangs on a small figure", ""
    if fault:
        fix = (
            f"correct or remove {settings}"
            if settings
            else "mend the faults above, or install it again"
        )
        raise Fault(f"Matplotlib: {fault}", fix)
    return "Matplotlib draws" + (f", with {settings}" if settings else "")


def _module() -> str:
    # In a process of its own: a second attempt in this one would hide the first one's error.
    attempt = f"import sys; sys.path[:] = {sys.path}\ntry: import gnuradio.zcnoma\n"
    if error := _output(sys.executable, "-c", attempt + "except Exception as e: print(e)"):
        raise Fault(f"it does not import: {error}", f"mend the faults above, {_REBUILD}")
    return str(_PACKAGE)


#: In later releases of GNU Radio 3.10, GRC's settings take the prefix.
_ASK_GRC = """
import inspect
from gnuradio import gr
from gnuradio.grc.core.Config import Config
given = {"version": gr.version(), "install_prefix": gr.prefix(), "prefs": gr.prefs()}
taken = inspect.signature(Config).parameters
print(*Config(**{k: v for k, v in given.items() if k in taken}).block_paths, sep="\\n")
"""
_OPEN_A_WINDOW = """
from PyQt5 import QtWidgets
from gnuradio import qtgui
application = QtWidgets.QApplication([])
qtgui.time_sink_c(16, 1, "", 1, None)
"""


def _windows() -> str:
    done = _run(sys.executable, "-c", _OPEN_A_WINDOW, QT_QPA_PLATFORM="offscreen")
    if not done.returncode:
        return "GNU Radio's Qt windows open"
    fix = _install("--reinstall gnuradio python3-pyqt5", "gnuradio-qtgui")
    if "Must construct a QApplication" in done.stderr:
        fix = f"use a qwt for Qt 5; {_install('libqwt-qt5-6', 'qwt=6.3.0=h7c222af_0')}"
    raise Fault(f"GNU Radio's Qt windows do not open: {_last_words(done)}", fix)


def _block_path() -> str:
    if (asked := _run(sys.executable, "-c", _ASK_GRC)).returncode:
        if "No module named 'gnuradio.grc'" in asked.stderr:
            raise Fault("GRC is not installed", _install("gnuradio", "gnuradio-grc"))
        raise RuntimeError(_last_words(asked))
    searched = [Path(line) for line in asked.stdout.splitlines()]
    # The wheel's launcher for GRC adds the blocks beside it.
    if (grcc := shutil.which("grcc")) and b"gr-zcnoma" in Path(grcc).read_bytes():
        searched.append(Path(grcc).resolve().parent.parent / "share/gnuradio/grc/blocks")
    beside = [
        parent / folder
        for parent in _PACKAGE.parents
        for folder in ("share/gnuradio/grc/blocks", "grc/blocks")
    ]
    found = next((p for p in searched + beside if (p / "zcnoma_mapper.block.yml").is_file()), None)
    if found is None:
        raise Fault("the block definitions are missing", "install gr-zcnoma again")
    if found not in searched:
        blocks, packages = (shlex.quote(str(path)) for path in (found, _PACKAGE.parent.parent))
        fix = f"export GRC_BLOCKS_PATH={blocks} PYTHONPATH={packages}"
        raise Fault(f"GRC does not search {found}", fix)
    return str(found)


def _vectors() -> str:
    if not (native := sys.modules.get("gnuradio.zcnoma._native")):
        raise Fault("unknown while the module does not import", "see above")
    try:
        return f"{native.simd_path()} (this CPU runs {', '.join(native.simd_paths())})"
    except ValueError as error:
        raise Fault(str(error), "unset ZCNOMA_SIMD") from None


def _radios() -> str:
    """A missing driver is a fault only if its radio is plugged in."""
    if "gnuradio.zcnoma._native" not in sys.modules:
        raise Fault("unknown while the module does not import", "see above")
    drivers = importlib.import_module("gnuradio.zcnoma.testbed.drivers")
    lacks = {kind: [need for need in drivers.needs(kind) if need.fix] for kind in drivers.KINDS}
    for kind, lacking in lacks.items():
        if lacking and drivers.plugged(kind):
            raise Fault(f"your {kind.label} is plugged in, but {lacking[0].found}", lacking[0].fix)
    if unready := [kind.label for kind, lacking in lacks.items() if lacking]:
        return f"NOT SET UP for {', '.join(unready)}; if you have one, run zcnoma radios"
    return f"set up for {', '.join(kind.label for kind in lacks)}"


_CHECKS: dict[str, Callable[[], str]] = {
    "python": _python,
    "pybind11": _pybind11,
    "numpy": _numpy,
    "libraries": _libraries,
    "module": _module,
    "grc blocks": _block_path,
    "windows": _windows,
    "vectors": _vectors,
    "home": check_home,
    "plots": _plots,
    "radios": _radios,
}


def diagnose() -> tuple[dict[str, Any], str, int]:
    """The findings for --json, as text, and as an exit status."""
    checks, lines = [], []
    for name, check in _CHECKS.items():
        try:
            state, found, fix = "ok", check(), None
        except Fault as fault:
            state, (found, fix) = "FAULT", fault.args
        except Exception as error:  # It says nothing of the installation, so it is no fault.
            state, found, fix = "?", f"not known, as this check itself crashed: {error}", None
        checks.append(
            {"name": name, "ok": fix is None, "checked": state != "?", "found": found, "fix": fix}
        )
        lines.append(f"{state:6}{name:12}{found}")
        if fix:
            lines.append(f"{'':18}fix: {fix}")
    healthy = all(check["ok"] for check in checks)
    return (
        {"format_version": 1, "ok": healthy, "checks": checks},
        "\n".join(lines),
        int(not healthy),
    )


if __name__ == "__main__":
    findings, text, _ = diagnose()
    if sys.argv[1:2] == ["doctor"]:
        print(json.dumps(findings, indent=2) if "--json" in sys.argv else text)
    else:
        print(f"zcnoma: the module does not load.{os.linesep}{text}", file=sys.stderr)
    sys.exit(1)
