# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives: tar, compressed or not, and zip."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO

from . import sigmf
from .samples import Opener, SampleFile

SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")


def describe(path: Path, node: str | None, zipped: bool) -> SampleFile:
    """``node`` chooses among several recordings."""
    sizes = _member_sizes(path, zipped)
    by_folded_name = {_folded(name): name for name in sizes}

    def recording(meta: str) -> SampleFile:
        folder, slash, name = meta.rpartition("/")

        def find(data: str) -> tuple[Opener, int]:
            if (member := folder + slash + data) not in sizes:
                member = by_folded_name.get(_folded(member), member)
            if member not in sizes:
                raise ValueError(f"{member} is not in the archive")
            return partial(_member, path, zipped, member), sizes[member]

        with _member(path, zipped, meta) as file:
            return sigmf.from_metadata(path, name, file, find)

    # macOS's tar adds a "._" file beside each real one.
    metas = [
        name for name in sizes if name.lower().endswith(sigmf.META) and "/._" not in f"/{name}"
    ]
    if not metas:
        raise ValueError(f"the archive holds no {sigmf.META} file; unpack any other recording")
    found = [recording(meta) for meta in metas]
    if len(found) > 1:
        found = [each for each in found if each.node == (node or "d1")]
    if len(found) != 1:
        raise ValueError(f"holds {', '.join(metas):.200}; unpack it and choose one")
    return found[0]


def _folded(name: str) -> str:
    """The name with its suffix in small letters."""
    stem, dot, suffix = name.rpartition(".")
    return stem + dot + suffix.lower()


@contextmanager
def _member(path: Path, zipped: bool, name: str) -> Iterator[IO[bytes]]:
    """Read where it lies: nothing is unpacked to the disk."""
    if zipped:
        with zipfile.ZipFile(path) as archive, archive.open(name) as file:
            yield file
    else:
        with tarfile.open(path) as tar:
            found = tar.extractfile(name)
            assert found is not None  # Only regular files are listed.
            yield found


def _member_sizes(path: Path, zipped: bool) -> dict[str, int]:
    try:
        if not zipped:
            with tarfile.open(path) as tar:
                return {each.name: each.size for each in tar if each.isfile()}
        with zipfile.ZipFile(path) as archive:
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} is damaged")
            return {each.filename: each.file_size for each in archive.infolist()}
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
        raise ValueError(
            f"not a whole SigMF archive: {cause}; unpack any other recording"
        ) from None
