# SPDX-License-Identifier: GPL-3.0-or-later
"""A study's folder: a JSON file, a CSV file and a plot. The JSON also serves as the checkpoint."""

import csv
import io
import json
import os
from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

from ..streams import refuse_existing

FORMAT_VERSION = 1
PLOT_FORMATS = ("png", "pdf")

Result = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    """What sets one command's results apart."""

    name: str  #: of the command and of its files
    is_sound: Callable[[dict[str, Any]], bool]  #: whether a saved point can be kept
    figure: Callable[[Result], Any]
    rows: Callable[[Result], list[dict[str, Any]]]  #: of the CSV, without the parameters
    #: What tells a point from the study's others.
    key: Callable[[dict[str, Any]], tuple[Any, ...]] = itemgetter("scheme", "snr_db")


def _ber_figure(result: Result) -> Any:
    from . import plots  # Matplotlib takes half a second to load

    return plots.ber_curves(result)


BER = Kind("ber", lambda p: p["ber_low"] <= p["ber_high"], _ber_figure, lambda r: r["points"])


def _replace(path: Path, content: bytes) -> None:
    """An interruption leaves the old file or the new one, never half of either."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def saved_points(folder: Path, parameters: dict[str, Any], kind: Kind) -> list[dict[str, Any]]:
    """The points that this same study has finished. Refuses a folder that holds other results."""
    path = folder / f"{kind.name}.json"
    if not path.exists():
        for suffix in ("csv", *PLOT_FORMATS):
            refuse_existing(path.with_suffix(f".{suffix}"))
        return []
    try:
        saved = json.loads(path.read_text("utf-8-sig"))
        version, theirs = saved["format_version"], dict(saved["parameters"])
        points = [point for point in saved["points"] if kind.is_sound(point)]
        known = all(
            point["scheme"] in theirs["schemes"] and point["snr_db"] in theirs["snr_db"]
            for point in points
        )
    except (ValueError, TypeError, KeyError):
        known = False
    if not known:
        raise ValueError(f"{path} is not a result of zcnoma {kind.name}; choose another folder")
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}; this release reads {FORMAT_VERSION}"
        )
    if differing := [
        name for name in parameters | theirs if theirs.get(name) != parameters.get(name)
    ]:
        raise ValueError(
            f"{path} holds a study with other {', '.join(differing)}; choose another folder"
        )
    return points


def save_checkpoint(folder: Path, result: Result, kind: Kind) -> None:
    _replace(
        folder / f"{kind.name}.json", json.dumps(result, indent=1, allow_nan=False).encode() + b"\n"
    )


def save_exports(folder: Path, result: Result, plot: str, kind: Kind) -> None:
    """Writes the CSV and the plot of a complete study, unless they are there already."""
    from . import plots  # Matplotlib takes half a second to load

    if not (path := folder / f"{kind.name}.csv").exists():
        common = {"format_version": FORMAT_VERSION} | {
            name: json.dumps(value) if isinstance(value, list) else value
            for name, value in result["parameters"].items()
            if name not in ("schemes", "snr_db", "splits")
        }
        text, rows = io.StringIO(), kind.rows(result)
        writer = csv.DictWriter(text, [*rows[0], *common])
        writer.writeheader()
        writer.writerows(row | common for row in rows)
        _replace(path, text.getvalue().encode())
    if not (path := folder / f"{kind.name}.{plot}").exists():
        picture = io.BytesIO()
        kind.figure(result).savefig(picture, format=plot, dpi=plots.DPI)
        _replace(path, picture.getvalue())
