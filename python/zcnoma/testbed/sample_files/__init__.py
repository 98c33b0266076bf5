# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file of samples holds, and where. Each format has a module, and `describe` chooses.

A file's content decides first, because a header that is read as samples spoils a replay without
any error. Only a file that begins like no known container is judged by its name.
"""

from pathlib import Path

from ...streams import readable_size
from . import file_meta, raw, sigmf, sigmf_archive, wav
from .containers import Container, container_of
from .raw import RAW
from .samples import SAMPLE_RATES, SampleFile, blamed_on, in_any_case
from .sigmf import EXTENSION, sigmf_pair

__all__ = ["EXTENSION", "RAW", "SAMPLE_RATES", "SampleFile", "describe", "sigmf_pair"]


def describe(path: Path, node: str | None = None) -> SampleFile:
    """``node`` chooses among the recordings of an archive."""
    if meta := sigmf.metadata_of(path):
        return sigmf.describe(meta)
    readable_size("recording", path)
    with path.open("rb") as file:
        container = container_of(file)
    suffix = path.suffix.lower()
    if container is Container.SIGMF_METADATA:
        return sigmf.describe(path)
    if container is None and suffix in (sigmf.DATA, sigmf.META):
        return sigmf.describe(in_any_case(sigmf_pair(path)[1]))
    with blamed_on(path):
        if container is Container.WAV:
            return wav.describe(path)
        if container is Container.FILE_META:
            return file_meta.describe(path)
        if container in (Container.TAR, Container.ZIP):
            return sigmf_archive.describe(path, node, zipped=container is Container.ZIP)
        if container is not None:
            raise ValueError(f"is {container.value}, which cannot be played; save it as WAV or raw")
        if headers := file_meta.detached_headers(path):
            return file_meta.describe_detached(path, headers)
        if path.name.lower().endswith(sigmf_archive.SUFFIXES):
            return sigmf_archive.describe(path, node, zipped=suffix == ".zip")
        if suffix == ".wav":
            raise ValueError("is not a WAV file: it does not begin with a RIFF or RF64 header")
        return raw.describe(path)
