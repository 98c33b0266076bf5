# SPDX-License-Identifier: GPL-3.0-or-later
"""The three decoded streams: their names, their error counts and their files."""

import os
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .scaling.design import Design
from .topology import TOPOLOGIES

NODES = ("s1", "s2", "d1", "d2")

#: The user who sends each stream.
SENDER = {"s1_d1": 1, "s2_d1": 2, "s2_d2": 2}


@dataclass
class Count:
    errors: int = 0
    bits: int = 0

    def add(self, sent: np.ndarray, got: np.ndarray, bits_per_symbol: int) -> None:
        wrong = sent ^ got
        self.errors += int.from_bytes(
            wrong.astype(np.uint8, copy=False).tobytes(), "big"
        ).bit_count()
        self.bits += sent.size * bits_per_symbol


def streams_of(design: Design) -> list[str]:
    absent = {"s1_d1": design.h11 is None, "s2_d2": design.h22 is None}
    return [name for name in TOPOLOGIES[design.topology].streams if not absent.get(name)]


def readable_size(name: str, path: Path) -> int:
    """The size of a file to send, in bytes."""
    if not path.is_file():
        problem = "is not a regular file" if path.exists() else "does not exist"
        raise ValueError(f"{name}: {path} {problem}")
    with path.open("rb"):
        return path.stat().st_size


def new_files(folder: Path, names: Iterable[str], resume: bool = False) -> dict[str, Path]:
    """Creates the folder, and returns a path for each stream. A file there must be resumed."""
    paths = {name: folder / f"{name}.bin" for name in names}
    for path in [] if resume else paths.values():
        refuse_existing(path)
    make_folder(folder)
    return paths


def make_folder(folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"out: {folder} is not a folder")
    folder.mkdir(parents=True, exist_ok=True)


def sync_folder(folder: Path) -> None:
    """Puts its new names on the disk. Some file systems cannot, and need not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise ValueError(f"{path} exists already; remove it or choose another place")


def check_creatable(path: Path) -> None:
    """For a file that is made only once the flowgraph runs."""
    refuse_existing(path)
    if not path.parent.is_dir():
        raise ValueError(f"{path}: the folder {path.parent} does not exist")
    if not os.access(path.parent, os.W_OK):
        raise ValueError(f"{path}: the folder {path.parent} is not writable")
