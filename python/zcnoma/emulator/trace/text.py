# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table as spreadsheets, MATLAB, NumPy and pandas save it."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO

from ... import arguments

_LONGEST_LINE = 1 << 16  # characters; a log's lines have about 2,000
#: Lines that may stand before the headings, such as a title.
_MOST_TITLES = 20
#: A comma comes late, since it may be a decimal one.
_DELIMITERS = "\t;,| "
_TIME = re.compile(r"(?:time|t)(?:[ _]*[(\[/]?\s*(s|sec|secs|seconds|ms|us)[)\]]?)?")
_SECONDS = {"ms": 1e-3, "us": 1e-6}
_WITHOUT_HEADINGS = ["time", "h11", "h21", "h22"]


def _lines(file: BinaryIO) -> Iterator[tuple[int, str]]:
    """Those that hold something, each after its number."""
    wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    file.seek(0)
    # Only a title can hold letters of another encoding, and it is not read.
    text = io.TextIOWrapper(file, "utf-16" if wide else "utf-8-sig", errors="replace")
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
        if len(line) == _LONGEST_LINE or "\0" in line:
            raise ValueError(f"line {number} is not a row of text; save the table as CSV")
        if line.strip():
            yield number, line.rstrip("\n").replace("\xa0", " ")


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    return [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]


def _as_complex(cell: str) -> complex:
    try:
        return complex(cell)
    except ValueError:
        return arguments.parse_complex(
            "", re.sub(r"\*(?=[ijIJ])", "", cell.replace(",", ".")).replace("+-", "-")
        )


def _is_number(cell: str) -> bool:
    try:
        _as_complex(cell)
    except ValueError:
        return False
    return True


class Table:
    """Finds the delimiter and the headings. Every error names its line.

    A table of channel draws has no time. ``gains`` then names the columns that it has if there are
    no headings, besides all three.
    """

    def __init__(self, file: BinaryIO, gains: Sequence[str] = ()) -> None:
        self._lines, self.line, self._is_timed = _lines(file), 0, not gains
        layouts = [_WITHOUT_HEADINGS[1:], list(gains)] if gains else [_WITHOUT_HEADINGS]
        self.time_unit = 1.0  #: in seconds
        start = list(islice(self._lines, _MOST_TITLES + 1))
        for index, (number, line) in enumerate(start):
            self.line = number
            for delimiter in _DELIMITERS:
                self._delimiter, cells = delimiter, _cells(line.lstrip("#% "), delimiter)
                is_first = all(earlier.startswith(("#", "%")) for _, earlier in start[:index])
                is_row = is_first and line[0] not in "#%" and all(map(_is_number, cells))
                bare = next((each for each in layouts if is_row and len(each) == len(cells)), [])
                self.headings = bare or self._as_headings(cells)
                if self.headings:
                    self._lines = chain(start[index if bare else index + 1 :], self._lines)
                    return
        if gains:
            raise ValueError(f"it has neither the headings {', '.join(gains)} nor a row of numbers")
        raise ValueError("no line has the headings time, h11, h21 and h22, nor those of a log")

    def _as_headings(self, cells: list[str]) -> list[str]:
        names = [cell.strip("'").casefold() for cell in cells]
        names = [re.sub(r"^h[ _]?(\d\d)$", r"h\1", name) for name in names]
        if not self._is_timed:
            return names if len(names) > 1 and {"h11", "h21", "h22"} & set(names) else []
        for place, name in enumerate(names):
            found = _TIME.fullmatch(name)
            if found and {"h11", "h21", "h22", "stream"} & set(names):
                self.time_unit, names[place] = _SECONDS.get(found[1], 1), "time"
                return names
        return []

    def column(self, name: str) -> int:
        if self.headings.count(name) > 1:
            raise self.error(f"there are two columns called {name}")
        return self.headings.index(name)

    def rows(self) -> Iterator[list[str]]:
        """Each has a cell for every heading. Empty rows may only come at the end."""
        width, empty_at = len(self.headings), 0
        for number, line in self._lines:
            self.line = number
            cells = _cells(line, self._delimiter)
            if not any(cells):
                empty_at = empty_at or self.line
            elif empty_at:
                raise ValueError(f"line {empty_at}: the row is empty, which leaves a gap")
            elif any(cells[width:]):
                hint = "decimal commas need semicolons between the cells"
                raise self.error(f"the row has {len(cells)} cells for {width} headings; {hint}")
            else:
                yield cells + [""] * (width - len(cells))

    def number(self, row: list[str], column: int) -> complex:
        name, cell = self.headings[column], row[column]
        if not cell:
            raise self.error(f"{name} is missing, which leaves a gap")
        try:
            value = _as_complex(cell)
        except ValueError:
            raise self.error(
                f"{name} must be a number such as 0.5 or 1+2j, not {cell!r:.40}"
            ) from None
        if not math.isfinite(value.real + value.imag):
            raise self.error(f"{name} is {cell:.40}, not a finite number")
        return value

    def time(self, row: list[str], column: int, before: float) -> float:
        """In seconds. It must come after the time ``before``."""
        value = self.number(row, column) * self.time_unit
        if value.imag:
            raise self.error(f"time must be a real number, not {row[column]!r:.40}")
        if value.real <= before:
            what = "runs backwards" if value.real < before else "stands still"
            raise self.error(f"time {what}: {value.real:.10g} s follows {before:.10g} s")
        return value.real

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.line}: {cause}")
