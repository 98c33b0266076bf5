# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a second command out of the files that one is writing."""

import fcntl
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..streams import make_folder


@contextmanager
def claimed(folder: Path, name: str) -> Iterator[None]:
    """Makes the folder, and refuses it if another command has claimed that name in it.

    The system frees the lock when its process ends, so a file left by a kill stops nobody.
    """
    make_folder(folder)
    if not os.access(folder, os.W_OK):  # A finished study may still be read.
        yield
        return
    path = folder / f".{name}.lock"
    while True:
        with path.open("a+", errors="replace") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.seek(0)
                holder = file.readline(200).strip() or "another command"
                raise ValueError(
                    f"{folder} is in use by {holder}; wait for it to end, or choose another folder"
                ) from None
            except OSError:  # Some network file systems have no locks.
                pass
            if not _is_at(file.fileno(), path):  # Its last holder has just removed it.
                continue
            try:
                file.truncate(0)
                print(f"process {os.getpid()} on {socket.gethostname()}", file=file, flush=True)
                yield
            finally:
                path.unlink(missing_ok=True)
            return


def _is_at(descriptor: int, path: Path) -> bool:
    with suppress(FileNotFoundError):
        return os.path.samestat(os.fstat(descriptor), path.stat())
    return False
