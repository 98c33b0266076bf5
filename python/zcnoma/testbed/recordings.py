# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples in files: SigMF recordings, and raw cf32 or ci16."""

import json
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from gnuradio import blocks, gr

from .. import _native
from ..streams import readable_size, refuse_existing

_SAMPLE_BYTES = {"cf32_le": 8, "ci16_le": 4}
_RAW = dict.fromkeys((".cf32", ".fc32", ".cfile"), "cf32_le")
_RAW |= dict.fromkeys((".ci16", ".sc16", ".cs16"), "ci16_le")
_SIGMF = (".sigmf-data", ".sigmf-meta")
_LARGEST_META = 1 << 24


def _sigmf_pair(path: Path) -> tuple[Path, Path]:
    stem = path.with_suffix("") if path.suffix in _SIGMF else path
    return Path(f"{stem}.sigmf-data"), Path(f"{stem}.sigmf-meta")


def files_of(path: Path) -> list[Path]:
    """The files that a recording at this path would create; none may exist."""
    if _RAW.get(path.suffix) == "ci16_le":
        raise ValueError(f"{path}: recordings are written as cf32; use .sigmf-data or .cf32")
    files = [path] if path.suffix in _RAW else list(_sigmf_pair(path))
    for file in files:
        refuse_existing(file)
    if not path.parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    return files


def recorder(path: Path, node: str, sample_rate: float, frequency: float | None) -> Any:
    """A sink for cf32 samples; SigMF unless the path has a raw suffix."""
    data, *meta = files_of(path)
    data.touch(exist_ok=False)
    capture: dict[str, Any] = {"core:sample_start": 0}
    capture["core:datetime"] = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    if frequency is not None:
        capture["core:frequency"] = frequency
    about = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:sample_rate": sample_rate,
        "core:recorder": "gr-zcnoma",
        "core:extensions": [{"name": "zcnoma", "version": "1.0.0", "optional": True}],
        "zcnoma:node": node,
        "zcnoma:frame_version": _native.FRAME_VERSION,
    }
    for file in meta:
        file.write_text(
            json.dumps({"global": about, "captures": [capture], "annotations": []}, indent=1)
        )
    return blocks.file_sink(gr.sizeof_gr_complex, str(data))


def _datatype(meta: Path) -> str:
    if readable_size("recording", meta) > _LARGEST_META:
        raise ValueError(f"{meta} is too large for SigMF metadata")
    try:
        about = json.loads(meta.read_bytes())["global"]
        datatype, channels = str(about["core:datatype"]), about.get("core:num_channels", 1)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise ValueError(f"{meta} is not SigMF metadata with a core:datatype") from None
    if datatype not in _SAMPLE_BYTES or channels != 1:
        raise ValueError(f"{meta}: core:datatype must be cf32_le or ci16_le, with one channel")
    if (version := about.get("zcnoma:frame_version", 1)) not in range(1, _native.FRAME_VERSION + 1):
        raise ValueError(
            f"{meta} holds frames of version {version}, which this release cannot read"
        )
    return datatype


def player(path: Path) -> tuple[list[Any], int]:
    """The chain of blocks that plays a recording, and its length in samples."""
    if path.suffix in _RAW:
        data, datatype = path, _RAW[path.suffix]
    else:
        data, meta = _sigmf_pair(path)
        if path.is_file() and path.suffix not in _SIGMF:
            raise ValueError(f"{path}: the suffix must be one of {', '.join([*_SIGMF, *_RAW])}")
        datatype = _datatype(meta)
    if not (length := readable_size("recording", data) // _SAMPLE_BYTES[datatype]):
        raise ValueError(f"{data} holds no samples")
    source = blocks.file_source(_SAMPLE_BYTES[datatype], str(data))
    if datatype == "cf32_le":
        return [source], length
    return [source, blocks.interleaved_short_to_complex(True, False, 32768)], length
