# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes one setting to a radio after this process has died, however it died.

A Pluto keeps its settings when its host goes away. No handler runs after os._exit(), a crash or a
kill, so a small second process waits for the end of a pipe, which the kernel then closes.
"""

import subprocess
import sys
from pathlib import Path

from .. import libiio

#: It tries for a few seconds, as the kernel may close the pipe before it frees the USB interface.
_SCRIPT = """
import signal, sys, time
for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
    signal.signal(number, signal.SIG_IGN)
folder, library, uri, value, *attribute = sys.argv[1:]
sys.path.append(folder)
import libiio
sys.stdin.read()
deadline = time.monotonic() + 3
while time.monotonic() < deadline:
    try:
        context = libiio.Context(uri, library)
        try:
            context.write(libiio.Attribute(*attribute), value)
        finally:
            context.close()
        break
    except OSError:
        time.sleep(0.1)
"""


class LastWrite:
    def __init__(self, uri: str, attribute: libiio.Attribute, value: str) -> None:
        words = [str(Path(libiio.__file__).parent), libiio.gr_iio_file(), uri, value, *attribute]
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", "-B", "-c", _SCRIPT, *words],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C goes to every process of the terminal's group.
        )

    def cancel(self) -> None:
        """A write that is no longer needed could reach the radio's next user."""
        self._process.kill()
        self._process.communicate()
