# SPDX-License-Identifier: GPL-3.0-or-later
"""A study's folder: a JSON file, a CSV file and a plot. The JSON also serves as the checkpoint."""

import csv
import io
import itertools
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..streams import refuse_existing
from . import off_scale
from .drawing import with_matplotlib

FORMAT_VERSION = 1
PLOT_FORMATS = ("png", "pdf", "svg")

Result = dict[str, Any]


@dataclass(frozen=True)
class Kind:
    """What sets one command's results apart."""

    name: str  #: of the command and of its files
    is_sound: Callable[[dict[str, Any]], bool]  #: whether a saved point can be kept
    figure: Callable[[Result], Any]
    rows: Callable[[Result], list[dict[str, Any]]]  #: of the CSV, without the parameters
    #: The parameters that list a study's points, each with its key in a point. No point's figures
    #: depend on them, so a study may grow along them.
    axes: dict[str, str] = field(default_factory=lambda: {"schemes": "scheme", "snr_db": "snr_db"})
    #: One more such parameter, and what tells a point's place on it. It does not list every place.
    inner_axis: tuple[str, Callable[[dict[str, Any]], Any]] | None = None
    heading: dict[str, Any] = field(default_factory=dict)  #: further entries of the result

    def key(self, point: dict[str, Any]) -> tuple[Any, ...]:
        """What tells a point from the study's others."""
        inner = [self.inner_axis[1](point)] if self.inner_axis else []
        return (*(point[key] for key in self.axes.values()), *inner)

    def all_axes(self) -> list[str]:
        return [*self.axes, *(self.inner_axis or ())[:1]]


def _replace(path: Path, content: bytes) -> None:
    """An interruption leaves the old file or the new one, never half of either."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def extended(folder: Path, parameters: dict[str, Any], kind: Kind) -> Result:
    """The folder's finished points, under parameters that span both its study and this one.

    Refuses a folder whose study differs in more than its choice of points.
    """
    path = folder / f"{kind.name}.json"
    if not path.exists():
        for suffix in ("csv", *PLOT_FORMATS):
            refuse_existing(path.with_suffix(f".{suffix}"))
        return {"parameters": parameters, "points": []}
    try:
        saved = json.loads(path.read_text("utf-8-sig"))
        version, theirs = saved["format_version"], dict(saved["parameters"])
        points = [point for point in saved["points"] if kind.is_sound(point)]
        shared = [name for name in kind.all_axes() if isinstance(theirs.get(name), list)]
        known = "schemes" in shared and all(
            point[kind.axes[name]] in theirs[name]
            for point in points
            for name in shared
            if name in kind.axes
        )
        axes = {name: in_order(theirs[name] + parameters[name]) for name in shared}
    except (ValueError, TypeError, KeyError):
        known = False
    if not known:
        raise ValueError(f"{path} is not a result of zcnoma {kind.name}; choose another folder")
    if version != FORMAT_VERSION:
        raise ValueError(
            f"{path} has format version {version}; this release reads {FORMAT_VERSION}"
        )
    # Criteria and rules with names of their own may join a study, as other schemes do.
    old, new = theirs.get("criterion", {}), parameters.get("criterion", {})
    joined = {}
    if isinstance(old, dict) and isinstance(new, dict) and (old or new):
        if changed := [name for name in new if old.get(name, new[name]) != new[name]]:
            raise ValueError(
                f"{path} holds a study in which {changed[0]} was another rule: its code, or a "
                "value that it uses, has changed; choose another folder or another name"
            )
        joined = {"criterion": old | new}
    if differing := [
        name
        for name in parameters | theirs
        if name not in axes | joined and theirs.get(name) != parameters.get(name)
    ]:
        raise ValueError(
            f"{path} holds a study with other {', '.join(differing)}; choose another folder"
        )
    return {"parameters": parameters | axes | joined, "points": points}


def in_order(values: Sequence[Any]) -> list[Any]:
    """Each value once: numbers rising, and anything else as it was given."""
    once = list(dict.fromkeys(values))
    return sorted(once) if all(isinstance(x, int | float) for x in once) else once


def set_exports_aside(folder: Path, kind: Kind) -> None:
    """Renames ber.csv to ber.1.csv, and the plots alike: more points outdate them."""
    paths = [folder / f"{kind.name}.{suffix}" for suffix in ("csv", *PLOT_FORMATS)]
    number = next(n for n in itertools.count(1) if not any(folder.glob(f"{kind.name}.{n}.*")))
    for path in filter(Path.exists, paths):
        path.rename(path.with_suffix(f".{number}{path.suffix}"))


def save_checkpoint(folder: Path, result: Result, kind: Kind) -> None:
    _replace(
        folder / f"{kind.name}.json", json.dumps(result, indent=1, allow_nan=False).encode() + b"\n"
    )


def save_exports(folder: Path, result: Result, plot: str, kind: Kind) -> list[str]:
    """Writes the CSV and the plot of a complete study, unless they are there already.

    Returns the notes on a new plot.
    """
    if not (path := folder / f"{kind.name}.csv").exists():
        common = {"format_version": FORMAT_VERSION} | {
            name: json.dumps(value) if isinstance(value, list | dict) else value
            for name, value in result["parameters"].items()
            if name not in kind.all_axes()
        }
        text, rows = io.StringIO(), kind.rows(result)
        common |= kind.heading
        writer = csv.DictWriter(text, [*dict.fromkeys(key for row in rows for key in row), *common])
        writer.writeheader()
        writer.writerows(common | row for row in rows)
        _replace(path, text.getvalue().encode())
    return save_plot(folder / f"{kind.name}.{plot}", lambda: kind.figure(result))


def save_plot(path: Path, draw: Callable[[], Any]) -> list[str]:
    """Draws a figure unless it is there already, and returns its notes."""
    if path.exists():
        return []
    picture = io.BytesIO()
    with with_matplotlib(". The numbers are saved, and the same command then draws the plot"):
        from ..analysis.plots import DPI  # Matplotlib takes half a second to load

        figure = draw()
        figure.savefig(picture, format=path.suffix[1:], dpi=DPI)
    _replace(path, picture.getvalue())
    return off_scale.notes(figure)
