# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file of samples holds, and where: SigMF pairs and archives, and raw files.

The sigmf package does not serve: it reads header bytes as samples, and Debian does not carry it.
"""

import json
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import _native
from ..streams import readable_size

_SUFFIXES = {
    "cf32_le": (".cf32", ".fc32", ".cfile"),
    "cf64_le": (".cf64", ".fc64"),
    "ci16_le": (".ci16", ".sc16", ".cs16"),
    "ci8": (".ci8", ".sc8", ".cs8"),
    "cu8": (".cu8",),
}
#: The datatype of a raw file, by its suffix.
RAW = {suffix: datatype for datatype, suffixes in _SUFFIXES.items() for suffix in suffixes}
_DATA, _META = ".sigmf-data", ".sigmf-meta"
_ARCHIVES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
_LARGEST_META = 1 << 24  # bytes
SAMPLE_RATES = (1.0, 1e12)

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


@dataclass(frozen=True)
class SampleFile:
    path: Path
    open: Opener
    part: np.dtype  #: of I, and of Q
    chunks: list[tuple[int, int]]  #: the first byte and the number of samples of each
    sample_rate: float | None = None
    frequency: float | None = None
    node: str | None = None  #: who recorded it, if gr-zcnoma did

    @property
    def length(self) -> int:
        return sum(count for _, count in self.chunks)

    def pieces(self, most: int) -> Iterator[np.ndarray]:
        """The samples as complex64, with an integer's full scale at 1."""
        full_scale = 1 if self.part.kind == "f" else 2 ** (8 * self.part.itemsize - 1)
        # An RTL-SDR's zero lies between its two middle codes.
        zero = full_scale - 0.5 if self.part.kind == "u" else 0
        size = 2 * self.part.itemsize
        with self.open() as file:
            for first_byte, count in self.chunks:
                file.seek(first_byte)
                for done in range(0, count, most):
                    wanted = min(most, count - done) * size
                    if len(content := file.read(wanted)) < wanted:
                        raise OSError("it became shorter while it was read")
                    with np.errstate(over="ignore", invalid="ignore"):
                        parts = (np.frombuffer(content, self.part) - zero) / full_scale
                        samples = parts.astype(np.float32).view(np.complex64)
                    yield samples


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The data and the metadata, from either of them or from their common name."""
    stem = path.with_suffix("") if path.suffix in (_DATA, _META) else path
    return Path(f"{stem}{_DATA}"), Path(f"{stem}{_META}")


def describe(path: Path, node: str | None = None) -> SampleFile:
    """``node`` chooses among the recordings of an archive."""
    if path.suffix in (_DATA, _META) or (not path.is_file() and sigmf_pair(path)[1].exists()):
        return _pair(sigmf_pair(path)[1])
    size = readable_size("recording", path)
    if path.name.lower().endswith(_ARCHIVES):
        return _archive(path, node)
    if (meta := path.with_suffix(_META)).is_file():
        with suppress(ValueError):  # It may be another recording's.
            if _parse(meta.read_bytes())[0].get("core:dataset") == path.name:
                return _pair(meta)
    if path.suffix.lower() not in RAW:
        raise ValueError(
            f"{path}: the suffix must be one of {', '.join([_DATA, _META, '.sigmf', *RAW])}; "
            "hackrf_transfer writes .cs8, and rtl_sdr writes .cu8"
        )
    part = _part(RAW[path.suffix.lower()])
    with _blamed_on(path):
        return SampleFile(path, lambda: path.open("rb"), part, _chunks({}, [], part, size))


@contextmanager
def _blamed_on(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _pair(meta: Path) -> SampleFile:
    def find(name: str) -> tuple[Opener, int]:
        data = meta.with_name(name)
        return lambda: data.open("rb"), readable_size("its samples", data)

    readable_size("recording", meta)
    with _blamed_on(meta), meta.open("rb") as file:
        return _sigmf(meta, meta.name, file.read(_LARGEST_META + 1), find)


@contextmanager
def _member(path: Path, name: str) -> Iterator[IO[bytes]]:
    """Read where it lies: nothing is unpacked to the disk."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as zipped, zipped.open(name) as file:
            yield file
    else:
        with tarfile.open(path) as tar:
            found = tar.extractfile(name)
            assert found is not None  # Only regular files are listed.
            yield found


def _member_sizes(path: Path) -> dict[str, int]:
    try:
        if path.suffix.lower() != ".zip":
            with tarfile.open(path) as tar:
                return {each.name: each.size for each in tar if each.isfile()}
        with zipfile.ZipFile(path) as zipped:
            if damaged := zipped.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            return {each.filename: each.file_size for each in zipped.infolist()}
    except (
        tarfile.TarError,
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        EOFError,
        OSError,
        RuntimeError,
    ) as error:
        cause = str(error).splitlines()[0].rstrip(":")
        raise ValueError(f"not a whole SigMF archive: {cause}") from None


def _archive(path: Path, node: str | None) -> SampleFile:
    def recording(meta: str) -> SampleFile:
        folder, slash, name = meta.rpartition("/")

        def find(data: str) -> tuple[Opener, int]:
            if (member := folder + slash + data) not in sizes:
                raise ValueError(f"{member} is not in the archive")
            return partial(_member, path, member), sizes[member]

        with _member(path, meta) as file:
            return _sigmf(path, name, file.read(_LARGEST_META + 1), find)

    with _blamed_on(path):
        sizes = _member_sizes(path)
        # macOS's tar adds a "._" file beside each real one.
        metas = [name for name in sizes if name.endswith(_META) and "/._" not in f"/{name}"]
        if not metas:
            raise ValueError(f"the archive holds no {_META} file")
        found = [recording(meta) for meta in metas]
        if len(found) > 1:
            found = [each for each in found if each.node == (node or "d1")]
        if len(found) != 1:
            raise ValueError(f"holds {', '.join(metas):.200}; unpack it and choose one")
        return found[0]


def _parse(content: bytes) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. A null counts as absent."""
    if len(content) > _LARGEST_META:
        raise ValueError("too large for SigMF metadata")
    if not content.strip():
        raise ValueError("is empty")
    # A description in a legacy code page is no reason to refuse the samples.
    text = content.decode(json.detect_encoding(content), "replace")
    try:
        tree = json.loads(text)
    except (ValueError, RecursionError) as error:
        if "\N{REPLACEMENT CHARACTER}" in text:
            raise ValueError("not JSON in UTF-8; if it is SigMF metadata, save it so") from None
        raise ValueError(f"not valid JSON: {error}") from None
    if not isinstance(tree, dict) or not isinstance(tree.get("global"), dict):
        raise ValueError('not SigMF metadata: it has no "global" object')
    captures = tree.get("captures") or []
    if not isinstance(captures, list) or not all(isinstance(each, dict) for each in captures):
        raise ValueError('"captures" must be a list of objects')
    about, *captures = (
        {key: value for key, value in each.items() if value is not None}
        for each in (tree["global"], *captures)
    )
    return about, captures


def _number(fields: dict[str, Any], key: str, low: float, high: float) -> float | None:
    if key not in fields:
        return None
    value = fields[key]
    with suppress(ValueError):
        if low <= (number := float(str(value))) <= high:
            return number
    raise ValueError(f"{key} must be a number from {low:g} to {high:g}, not {value!r:.60}")


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    number = _number(fields, key, 0, 2**63)
    if number is not None and not number.is_integer():
        raise ValueError(f"{key} must be a whole number, not {number}")
    return default if number is None else int(number)


def _part(datatype: Any) -> np.dtype:
    found = re.fullmatch(
        r"([cr])(?:([iu]8)(?:_[lb]e)?|(f32|f64|[iu]16|[iu]32)_([lb])e)",
        str(datatype).strip().lower(),
    )
    if not found:
        raise ValueError(
            f"core:datatype must be one such as cf32_le, ci16_be or cu8, not {datatype!r:.60}"
        )
    if found[1] == "r":
        raise ValueError(f"core:datatype must be complex; {datatype} has no Q samples")
    kind = found[2] or found[3]
    return np.dtype(f"{'>' if found[4] == 'b' else '<'}{kind[0]}{int(kind[1:]) // 8}")


def _chunks(
    about: dict[str, Any], captures: list[dict[str, Any]], part: np.dtype, size: int
) -> list[tuple[int, int]]:
    """The runs of samples between the captures' headers. A file cut short gives what it has."""
    sample_bytes, end = 2 * part.itemsize, size - _count(about, "core:trailing_bytes")
    starts = [_count(capture, "core:sample_start") for capture in captures]
    # Writers differ on whether a capture's start includes core:offset.
    offset = _count(about, "core:offset")
    sample = offset if starts and starts[0] >= offset else 0
    chunks, byte = [], 0
    for start, capture in zip(starts, captures, strict=True):
        if header := _count(capture, "core:header_bytes"):
            if start < sample:
                raise ValueError("the captures must be in the order of core:sample_start")
            chunks.append((byte, min(start - sample, (end - byte) // sample_bytes)))
            byte, sample = byte + (start - sample) * sample_bytes + header, start
    chunks.append((byte, (end - byte) // sample_bytes))
    if not (chunks := [chunk for chunk in chunks if chunk[1] > 0]):
        raise ValueError("holds no samples")
    return chunks


def _sigmf(
    path: Path, name: str, content: bytes, find: Callable[[str], tuple[Opener, int]]
) -> SampleFile:
    """``find`` opens and measures a file beside the metadata called ``name``."""
    about, captures = _parse(content)
    if "core:datatype" not in about:
        raise ValueError("not SigMF metadata: it has no core:datatype")
    part = _part(about["core:datatype"])
    if (channels := _count(about, "core:num_channels", 1)) != 1:
        raise ValueError(f"core:num_channels is {channels}; a replay takes one channel")
    if not 1 <= (version := _count(about, "zcnoma:frame_version", 1)) <= _native.FRAME_VERSION:
        raise ValueError(f"holds frames of version {version}, which this release cannot read")
    if about.get("core:metadata_only") is True and "core:dataset" not in about:
        raise ValueError("core:metadata_only says that it comes without samples")
    data = about.get("core:dataset") or name.removesuffix(_META) + _DATA
    if not isinstance(data, str) or re.search(r"[/\\]", data):
        raise ValueError(f"core:dataset must name a file in the same folder, not {data!r:.60}")
    opener, size = find(data)
    node = about.get("zcnoma:node")
    return SampleFile(
        path,
        opener,
        part,
        _chunks(about, captures, part, size),
        _number(about, "core:sample_rate", *SAMPLE_RATES),
        _number(captures[0], "core:frequency", -1e12, 1e12) if captures else None,
        None if node is None else str(node).strip().lower(),
    )
