# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own channel draws, from an array or a file."""

import csv
import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ... import arguments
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
    except UnicodeDecodeError:
        raise ValueError(f"{name}: {path} is neither a .npy file nor a CSV") from None
    except (ValueError, TypeError, csv.Error) as error:
        raise ValueError(f"{name}: {path}: {error}") from None


def _from_csv(path: Path, topology: Topology) -> list[list[complex]]:
    """A header, if there is one, says which columns hold the gains."""
    rows: list[list[complex]] = []
    columns: list[int] | None = None
    width = 0
    with path.open(encoding="utf-8-sig", newline="") as file:
        for number, cells in enumerate(csv.reader(file), 1):
            words = [cell.strip("# ").lower() for cell in cells]
            if not width and set(words) & set(Z.gains):
                if missing := [name for name in topology.gains if name not in words]:
                    raise ValueError(f"its header has no column {missing[0]}")
                columns, width = [words.index(name) for name in topology.gains], len(cells)
            elif any(words) and not cells[0].startswith("#"):
                if len(cells) != (width := width or len(cells)):
                    raise ValueError(f"line {number} has {len(cells)} columns, not {width}")
                texts = cells if columns is None else [cells[column] for column in columns]
                rows.append([arguments.parse_complex(f"line {number}", text) for text in texts])
    return rows
