# SPDX-License-Identifier: GPL-3.0-or-later
"""Files from GNU Radio's File Meta Sink.

The sink begins a segment at each stream tag, and after so many items. Each has a header, which
lies before its samples (inline) or in a second file, NAME.hdr (detached).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from . import pmt_dictionary
from .containers import FILE_META_START, Container, container_of
from .samples import (
    FREQUENCIES,
    SAMPLE_RATES,
    Encoding,
    Run,
    SampleFile,
    count,
    in_any_case,
    number,
)

_SUFFIX = ".hdr"
_FIXED_PART = 149  # bytes of a header; a dictionary of the stream's tags follows them
_LARGEST_HEADER = 1 << 22  # bytes
_KEYS = ("version", "rx_rate", "size", "type", "cplx", "strt", "bytes")
#: The kind and the width of gr_file_types: byte, short, int, long, long long, float and double.
_TYPES = (("i", 1), ("i", 2), ("i", 4), ("i", 4), ("i", 8), ("f", 4), ("f", 8))
_LONG = 3
_UNSET_RATE = 1  # The sink's default, which it writes if it was told none.


@dataclass(frozen=True)
class _Header:
    encoding: Encoding
    sample_rate: float | None
    frequency: float | None
    length: int  #: bytes of the header itself
    size: int  #: bytes of its samples
    tags_are_readable: bool


def detached_headers(path: Path) -> Path | None:
    """The file with the headers of these samples, if there is one."""
    headers = in_any_case(Path(f"{path}{_SUFFIX}"))
    if headers.is_file():
        with headers.open("rb") as file:
            if container_of(file) is Container.FILE_META:  # Other programs use this suffix too.
                return headers
    return None


def describe(path: Path) -> SampleFile:
    """``path`` begins with a header: it is a whole recording, or the headers of one."""
    if path.suffix.lower() == _SUFFIX and path.with_suffix("").is_file():
        return describe_detached(path.with_suffix(""), path)
    with path.open("rb") as file:
        first = _header(file, 0)
        if first and first.size:
            file.seek(first.length)
            after = file.read(_FIXED_PART)
            if not after or FILE_META_START.match(after):
                raise ValueError(
                    "holds File Meta Sink's headers without their samples; detached headers "
                    f"must be called NAME{_SUFFIX}, and lie beside the samples in NAME"
                )
    return _described(path, None)


def describe_detached(path: Path, headers: Path) -> SampleFile:
    with path.open("rb") as file:
        if container := container_of(file):
            raise ValueError(f"does not belong to {path.name}, which is {container.value}")
    return _described(path, headers)


def _described(path: Path, headers: Path | None) -> SampleFile:
    size = path.stat().st_size

    def segments() -> Iterator[tuple[_Header, int, int]]:
        with (headers or path).open("rb") as file:
            found = _detached(file, size) if headers else _inline(file, size)
            yield from (segment for segment in found if segment[2] > 0)

    def runs() -> Iterator[Run]:
        for header, start, present in segments():
            yield Run(start, present // header.encoding.sample_bytes, header.frequency)

    encoding, rate, notes = None, None, {}
    for header, start, present in segments():
        encoding, rate = encoding or header.encoding, rate or header.sample_rate
        if header.encoding != encoding:
            raise ValueError(f"the type of its samples changes at byte {start}")
        if rate and not math.isclose(header.sample_rate or rate, rate, rel_tol=1e-5):
            raise ValueError(
                f"its sample rate changes from {rate:.9g} to {header.sample_rate:.9g} at byte "
                f"{start}; a replay takes one rate"
            )
        if header.size % encoding.sample_bytes and start + present < size:
            raise ValueError(f"the segment at byte {start} ends in the middle of a sample")
        if present != header.size:
            notes["size"] = "it was cut short or never closed; the samples that it has are played"
        if not header.tags_are_readable:
            notes["tags"] = (
                "some of its tags cannot be read, so a change of frequency may be missed"
            )
    if encoding is None:
        raise ValueError("holds no samples")
    return SampleFile(
        path, lambda: path.open("rb"), encoding, runs, rate, notes=tuple(notes.values())
    )


def _inline(file: IO[bytes], size: int) -> Iterator[tuple[_Header, int, int]]:
    """Each segment's header, its first byte of samples, and the bytes of them that are there."""
    position = 0
    while position < size and (header := _header(file, position)):
        start, stated = position + header.length, header.size
        if not stated:
            # The sink fills in the size when a segment ends, so a crash leaves the last at 0.
            file.seek(start)
            if not FILE_META_START.match(file.read(_FIXED_PART)):
                stated = max(size - start, 0)
        yield header, start, min(stated, size - start)
        position = start + stated


def _detached(file: IO[bytes], size: int) -> Iterator[tuple[_Header, int, int]]:
    """As `_inline`, with the headers in ``file`` and ``size`` bytes of samples elsewhere."""
    position, start, header = 0, 0, _header(file, 0)
    while header:
        position += header.length
        following = _header(file, position)
        # The last header covers all that is left, since a crash leaves its size at 0.
        yield header, start, min(header.size, size - start) if following else size - start
        start, header = start + header.size, following


def _header(file: IO[bytes], position: int) -> _Header | None:
    """None if the file ends before the header does."""
    file.seek(position)
    fixed = file.read(_FIXED_PART)
    if len(fixed) < _FIXED_PART:
        return None
    try:
        fields = pmt_dictionary.Reader(fixed).dictionary()
        if missing := [key for key in _KEYS if key not in fields]:
            raise ValueError(f"it has no {missing[0]}")
        if version := count(fields, "version"):
            raise ValueError(f"it has version {version}, and only 0 is known")
        if not _FIXED_PART <= (length := count(fields, "strt")) <= _LARGEST_HEADER:
            raise ValueError(f"it claims to be {length} bytes long")
        rate = None
        if fields["rx_rate"] not in (0, _UNSET_RATE):
            rate = number(fields, "rx_rate", *SAMPLE_RATES)
        size, code, item = count(fields, "bytes"), count(fields, "type"), count(fields, "size")
        if code >= len(_TYPES):
            raise ValueError(f"no item has the type {code}")
    except (ValueError, EOFError) as error:
        raise ValueError(
            f"File Meta Sink's header at byte {position} cannot be read: {error}"
        ) from None
    encoding = _encoding(code, item, fields["cplx"])
    if len(tags := file.read(length - _FIXED_PART)) < length - _FIXED_PART:
        return None
    try:
        found = pmt_dictionary.Reader(tags).dictionary() if tags else {}
        frequency, readable = number(found, "rx_freq", *FREQUENCIES), True
    except (ValueError, EOFError):
        frequency, readable = None, False  # The samples do not depend on the tags.
    return _Header(encoding, rate, frequency, length, size, readable)


def _encoding(code: int, item: int, is_complex: Any) -> Encoding:
    """``item`` is the size of one item, which may be a vector of samples."""
    kind, width = _TYPES[code]
    if code == _LONG and item == 16:
        width = 8  # GNU Radio's tools give a long 4 bytes, but Linux gives it 8.
    if item == 0 or item % width:
        raise ValueError(f"File Meta Sink's items of {item} bytes do not fit their type, {code}")
    # GRC marks only floats as complex, so it saves a radio's integers as vectors of two.
    if is_complex is not True and item != 2 * width:
        raise ValueError(
            "holds real items, with no Q samples; set File Meta Sink's type to complex, or its "
            "vector length to 2 for I and Q"
        )
    return Encoding(kind, width)
