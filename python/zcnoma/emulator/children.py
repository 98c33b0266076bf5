# SPDX-License-Identifier: GPL-3.0-or-later
"""Starts Python processes that cannot outlive this one."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

#: Option 1 of prctl is PR_SET_PDEATHSIG. The parent may have died before that call.
_TIE_TO_PARENT = (
    "import ctypes, os, signal; "
    "sys.platform == 'linux' and ctypes.CDLL(None).prctl(1, ctypes.c_ulong(signal.SIGKILL)); "
    "os.getppid() == {parent} or sys.exit(1)"
)


@contextmanager
def child(code: str, *words: str, **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """Runs ``code`` in a fresh interpreter with our module path, and kills it on leaving.

    Linux kills it as soon as the calling thread ends, even by SIGKILL. It has a session of its
    own, so that a signal to our process group reaches us alone, and we stop it in good order.
    """
    path = [str(folder) for folder in sys.path]
    tie = _TIE_TO_PARENT.format(parent=os.getpid())
    program = f"import sys; sys.path[:] = {path!a}; {tie}; {code}"
    command = [sys.executable, "-c", program, *words]
    with subprocess.Popen(command, start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()
            process.wait()
