# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings: a file of metadata, and the dataset that it describes.

The sigmf package does not serve: it reads header bytes as samples, and Debian does not carry it.
"""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ... import _native
from ...streams import readable_size
from .containers import container_of
from .samples import (
    FREQUENCIES,
    SAMPLE_RATES,
    Encoding,
    Opener,
    Run,
    SampleFile,
    blamed_on,
    count,
    in_any_case,
    number,
)

DATA, META = ".sigmf-data", ".sigmf-meta"
#: Our extension, which docs/zcnoma.sigmf-ext.md defines.
EXTENSION = {"name": "zcnoma", "version": "1.0.0", "optional": True}
_LARGEST_META = 1 << 24  # bytes


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The data and the metadata, from either of them or from their common name."""
    stem = path.with_suffix("") if path.suffix.lower() in (DATA, META) else path
    return Path(f"{stem}{DATA}"), Path(f"{stem}{META}")


def metadata_of(path: Path) -> Path | None:
    """The metadata that describes this dataset, or the recording that goes by this name."""
    if not path.is_file() or path.suffix.lower() == DATA:
        meta = in_any_case(sigmf_pair(path)[1])
        return meta if meta.exists() else None
    if path.suffix.lower() != META and (meta := in_any_case(path.with_suffix(META))).is_file():
        with suppress(ValueError), meta.open("rb") as file:  # It may be another recording's.
            if _parse(file)[0].get("core:dataset") == path.name:
                return meta
    return None


def describe(meta: Path) -> SampleFile:
    def find(name: str) -> tuple[Opener, int]:
        data = in_any_case(meta.with_name(name))
        return lambda: data.open("rb"), readable_size("its samples", data)

    readable_size("recording", meta)
    with blamed_on(meta), meta.open("rb") as file:
        return from_metadata(meta, meta.name, file, find)


def from_metadata(
    path: Path, name: str, file: IO[bytes], find: Callable[[str], tuple[Opener, int]]
) -> SampleFile:
    """``file`` is the metadata called ``name``, and ``find`` opens and measures one beside it."""
    about, captures = _parse(file)
    _refuse_needed_extensions(about.get("core:extensions"))
    if "core:datatype" not in about:
        raise ValueError("not SigMF metadata: it has no core:datatype")
    encoding = encoding_of(about["core:datatype"])
    if (channels := count(about, "core:num_channels", 1)) != 1:
        raise ValueError(f"core:num_channels is {channels}; a replay takes one channel")
    if not 1 <= (version := count(about, "zcnoma:frame_version", 1)) <= _native.FRAME_VERSION:
        raise ValueError(f"holds frames of version {version}, which this release cannot read")
    if about.get("core:metadata_only") is True and "core:dataset" not in about:
        raise ValueError("core:metadata_only says that it comes without samples")
    data = about.get("core:dataset") or Path(name).stem + DATA
    if not isinstance(data, str) or re.search(r"[/\\]", data):
        raise ValueError(f"core:dataset must name a file in the same folder, not {data!r:.60}")
    opener, size = find(data)
    runs = _runs(about, captures, encoding, size)
    if runs and runs[0].first_byte == 0:
        with opener() as dataset:
            if container := container_of(dataset):
                raise ValueError(
                    f"describes bare samples, but {data} is {container.value}; replay that file "
                    "without this metadata"
                )
    node = about.get("zcnoma:node")
    return SampleFile(
        path,
        opener,
        encoding,
        lambda: runs,
        number(about, "core:sample_rate", *SAMPLE_RATES),
        None if node is None else str(node).strip().lower(),
    )


def encoding_of(datatype: Any) -> Encoding:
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
    name = found[2] or found[3]
    kind, bits = name[0], int(name[1:])
    # An RTL-SDR's zero lies between its two middle codes.
    zero = 2 ** (bits - 1) - 0.5 if kind == "u" else 0
    return Encoding(kind, bits // 8, ">" if found[4] == "b" else "<", zero)


def _parse(file: IO[bytes]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The global object and the captures. A null counts as absent."""
    content = file.read(_LARGEST_META + 1)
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


def _refuse_needed_extensions(extensions: Any) -> None:
    """An extension that is not optional may change what the samples mean."""
    # Before SigMF 1.0 this was an object, which has no "optional" to heed.
    for extension in extensions if isinstance(extensions, list) else []:
        if not isinstance(extension, dict) or str(extension.get("optional")).lower() != "false":
            continue
        name, version = str(extension.get("name")), str(extension.get("version"))
        if name != EXTENSION["name"] or version.removeprefix("v").split(".")[0] != "1":
            raise ValueError(
                f"needs the SigMF extension {name:.60} {version:.20}, which this release does not "
                'know; if the samples can be read without it, set its "optional" to true'
            )


def _runs(
    about: dict[str, Any], captures: list[dict[str, Any]], encoding: Encoding, size: int
) -> list[Run]:
    """A run ends at a capture's header or new frequency. A file cut short gives what it has."""
    sample_bytes, end = encoding.sample_bytes, size - count(about, "core:trailing_bytes")
    starts = [count(capture, "core:sample_start") for capture in captures]
    # Writers differ on whether a capture's start includes core:offset.
    offset = count(about, "core:offset")
    sample = offset if starts and starts[0] >= offset else 0
    runs, byte, frequency = [], 0, None
    for start, capture in zip(starts, captures, strict=True):
        header = count(capture, "core:header_bytes")
        # A capture that only marks a gap often leaves the frequency out, so the last one stays.
        tuned = number(capture, "core:frequency", *FREQUENCIES)
        if header or tuned not in (None, frequency):
            if start < sample:
                raise ValueError("the captures must be in the order of core:sample_start")
            runs.append(Run(byte, min(start - sample, (end - byte) // sample_bytes), frequency))
            byte, sample = byte + (start - sample) * sample_bytes + header, start
            frequency = frequency if tuned is None else tuned
    runs.append(Run(byte, (end - byte) // sample_bytes, frequency))
    return [run for run in runs if run.samples > 0]
