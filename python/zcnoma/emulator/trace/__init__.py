# SPDX-License-Identifier: GPL-3.0-or-later
"""Recorded channels: gains over time, from a CSV or from a log that was written with its gains."""

import hashlib
from pathlib import Path

from ...streams import readable_size
from .from_log import is_log, links_of_log
from .from_table import links_of_table
from .model import Trace
from .text import Table

__all__ = ["Trace", "read_trace"]

#: In bytes. That is a table of ten million rows, or half an hour of a log at 1 MS/s.
_LARGEST = 512 << 20


def read_trace(path: str | Path) -> Trace:
    path = Path(path).expanduser()
    if readable_size("trace", path) > _LARGEST:
        raise ValueError(f"trace: {path} is larger than the limit of {_LARGEST >> 20} MiB")
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while piece := file.read(1 << 20):
            digest.update(piece)
        file.seek(0)
        try:
            table = Table(file)
            links = (links_of_log if is_log(table) else links_of_table)(table)
        except ValueError as error:
            raise ValueError(f"trace: {path}: {error}") from None
    return Trace(str(path), digest.hexdigest(), links)
