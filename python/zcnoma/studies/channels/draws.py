# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own channel draws, from an array or a file."""

import csv
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ... import arguments
from ...emulator.trace.text import Table
from ...topology import Topology, Z

#: Draws that are worked on at a time, which bounds the memory.
_BATCH = 1 << 13


@dataclass(frozen=True)
class Draws:
    """A channel that takes each of these values equally often."""

    gains: np.ndarray = field(compare=False)  #: complex, of shape (the topology's links, draws)
    digest: str  #: tells a resumed study whether they are the same

    @classmethod
    def of(cls, channels: Any, topology: Topology) -> "Draws":
        """From a row for each draw. Of three columns, those that the topology lacks are dropped."""
        if isinstance(channels, Draws):
            return channels
        rows = arguments.numbers("channels", channels, "iufc")
        if rows.ndim == 2 and rows.shape[1] == len(Z.gains):
            rows = rows[:, [Z.gains.index(name) for name in topology.gains]]
        if rows.ndim != 2 or rows.shape[1] != len(topology.gains) or not len(rows):
            raise ValueError(
                f"channels must have a row ({', '.join(topology.gains)}) for each draw, "
                f"not the shape {np.shape(channels)}"
            )
        size = np.abs(rows)
        for row, link in np.argwhere(~((size >= arguments.SMALLEST) & (size <= arguments.LARGEST))):
            arguments.gain(f"channels: {topology.gains[link]} of draw {row + 1}", rows[row, link])
        gains = np.array(rows.T, "<c16", order="C")
        return cls(gains, hashlib.sha256(gains.tobytes()).hexdigest())

    def __len__(self) -> int:
        return self.gains.shape[1]

    def as_json(self) -> dict[str, Any]:
        return {"channels": {"draws": len(self), "sha256": self.digest}}

    def batches(self) -> list[np.ndarray]:
        return [self.gains[:, at : at + _BATCH] for at in range(0, len(self), _BATCH)]

    def pick(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.gains[:, rng.integers(len(self), size=count)]


def read(name: str, path: Path, topology: Topology) -> Draws:
    """From a .npy file, or a CSV. Pickles are refused, since loading one runs code."""
    if not path.is_file():
        raise ValueError(f"{name}: {path} is not a file")
    try:
        if path.suffix.lower() != ".npy":
            return Draws.of(_from_csv(path, topology), topology)
        with path.open("rb") as file:
            return Draws.of(np.lib.format.read_array(file, allow_pickle=False), topology)
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{name}: {path}: {error}") from None


def _from_csv(path: Path, topology: Topology) -> list[list[complex]]:
    with path.open("rb") as file:
        table = Table(file, topology.gains)
        if missing := [name for name in topology.gains if name not in table.headings]:
            raise ValueError(f"its header has no column {missing[0]}")
        columns = list(map(table.column, topology.gains))
        return [[table.number(row, column) for column in columns] for row in table.rows()]
