# SPDX-License-Identifier: GPL-3.0-or-later
"""The description that every format gives of its samples, and the one reader of them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

SAMPLE_RATES = (1.0, 1e12)
FREQUENCIES = (-1e12, 1e12)  # Hz

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class Encoding:
    """How I is stored, and Q after it."""

    kind: str  #: NumPy's letter: f, i or u
    width: int  #: bytes of I alone
    order: str = "<"
    zero: float = 0  #: the code that stands for no signal

    @property
    def sample_bytes(self) -> int:
        return 2 * self.width

    def decode(self, content: bytes) -> np.ndarray:
        """The samples as complex64, with an integer's full scale at 1."""
        width = self.width
        if width == 3:
            # NumPy has no such integer, so each becomes the top three bytes of a longer one.
            padded = np.zeros((len(content) // 3, 4), np.uint8)
            padded[:, 1:] = np.frombuffer(content, np.uint8).reshape(-1, 3)
            content, width = padded.tobytes(), 4
        codes = np.frombuffer(content, f"{self.order}{self.kind}{width}")
        full_scale = 1.0 if self.kind == "f" else 2.0 ** (8 * width - 1)
        with np.errstate(over="ignore", invalid="ignore"):
            return ((codes - float(self.zero)) / full_scale).astype(np.float32).view(np.complex64)


class Run(NamedTuple):
    """Samples that lie side by side in the file, and were taken at one tuning."""

    first_byte: int
    samples: int
    frequency: float | None = None


@dataclass(frozen=True)
class SampleFile:
    path: Path
    open: Opener
    encoding: Encoding
    #: A function, because a file can have a header for every few samples, too many to keep.
    runs: Callable[[], Iterable[Run]]
    sample_rate: float | None = None
    node: str | None = None  #: who recorded it, if gr-zcnoma did
    may_be_audio: bool = False  #: whether its format and its rate are those of stereo sound
    notes: tuple[str, ...] = ()  #: what the user should know, though it does not stop a replay

    def __post_init__(self) -> None:
        if not self.length:
            raise ValueError("holds no samples")

    @cached_property
    def _samples_by_frequency(self) -> dict[float | None, int]:
        totals: dict[float | None, int] = {}
        for run in self.runs():
            if run.samples > 0:
                totals[run.frequency] = totals.get(run.frequency, 0) + run.samples
        return totals

    @property
    def length(self) -> int:
        return sum(self._samples_by_frequency.values())

    @property
    def frequencies(self) -> list[float]:
        """Each frequency that the recorder was tuned to, in the order of first use."""
        return [each for each in self._samples_by_frequency if each is not None]

    @property
    def frequency(self) -> float | None:
        return next(iter(self.frequencies), None)

    def pieces(self, most: int) -> Iterator[tuple[np.ndarray, float | None]]:
        """At most so many samples at a time, and the frequency that they were taken at.

        Samples from before the first stated frequency count as taken at it.
        """
        first = self.frequency
        with self.open() as file:
            for first_byte, count, frequency in self.runs():
                for done in range(0, count, most):
                    if done == 0:
                        file.seek(first_byte)
                    wanted = min(most, count - done) * self.encoding.sample_bytes
                    if len(content := file.read(wanted)) < wanted:
                        raise OSError("it became shorter while it was read")
                    yield self.encoding.decode(content), first if frequency is None else frequency


@contextmanager
def blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def in_any_case(path: Path) -> Path:
    """The file whose name differs at most in the case of its suffix, or else ``path`` itself."""
    with suppress(OSError):  # The folder may be missing, or closed to listing.
        if not path.exists():
            for other in sorted(path.parent.iterdir()):
                if other.stem == path.stem and other.suffix.lower() == path.suffix.lower():
                    return other
    return path


def number(fields: dict[str, Any], key: str, low: float, high: float) -> float | None:
    """A field of a header, if it is there."""
    if key not in fields:
        return None
    value = fields[key]
    with suppress(ValueError):
        if low <= (result := float(str(value))) <= high:
            return result
    raise ValueError(f"{key} must be a number from {low:g} to {high:g}, not {value!r:.60}")


def count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    result = number(fields, key, 0, 2**63)
    if result is not None and not result.is_integer():
        raise ValueError(f"{key} must be a whole number, not {result}")
    return default if result is None else int(result)
