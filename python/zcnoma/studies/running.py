# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the points of a study, and keeps its folder up to date."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..progress import Interrupted, meter, shown
from ..streams import make_folder
from . import results
from .workers import Task, run_locally, run_on_cluster

_MOST_SNRS = 1000

#: What tells each point of a study from the others.
Keys = list[tuple[Any, ...]]


def run_study(
    kind: results.Kind,
    parameters: dict[str, Any],
    find_point: Callable[..., dict[str, Any]],
    out: str | Path | None,
    plot: str,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
    grid: Callable[[dict[str, Any]], Keys],
) -> results.Result:
    """Finds each point that ``out`` lacks. ``grid`` lists the points for a set of parameters."""
    arguments.choice("plot", plot, results.PLOT_FORMATS)
    if workers is not None:
        workers = arguments.integer("workers", workers, 1, 1024)
    folder, done = None if out is None else Path(out), {}
    if folder:
        stored = results.extended(folder, parameters, kind)
        parameters, done = stored["parameters"], {kind.key(p): p for p in stored["points"]}
    wanted, known = grid(parameters), len(done)

    def result() -> dict[str, Any]:
        return {
            "format_version": results.FORMAT_VERSION,
            **kind.heading,
            "parameters": parameters,
            "complete": len(done) == len(wanted),
            "points": [done[key] for key in wanted if key in done],
        }

    if folder:
        make_folder(folder)
    tasks: list[Task] = [partial(find_point, *key) for key in wanted if key not in done]
    points = run_locally(tasks, workers) if scheduler is None else run_on_cluster(tasks, scheduler)

    def line(seconds: float) -> str:
        return meter(len(done), len(wanted), "points", seconds, known)

    try:
        with shown(line, progress):
            with closing(points):
                for point in points:
                    if folder and len(done) == known:
                        results.set_exports_aside(folder, kind)
                    done[kind.key(point)] = point
                    if folder:
                        results.save_checkpoint(folder, result(), kind)
            if folder:
                results.save_exports(folder, result(), plot, kind)
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
    return result()


def each_scheme_and_snr(parameters: dict[str, Any]) -> Keys:
    return list(product(parameters["schemes"], checked_snrs(parameters["snr_db"])))


def checked_snrs(snr_db: Any) -> list[float]:
    levels = arguments.numbers("snr_db", snr_db).ravel()
    if not 1 <= levels.size <= _MOST_SNRS:
        raise ValueError(f"snr_db must hold 1 to {_MOST_SNRS} values, not {levels.size}")
    if outside := [level for level in levels if not -50 <= level <= 150]:
        raise ValueError(f"snr_db must be from -50 to 150 dB, not {outside[0]:g}")
    return (np.unique(levels) + 0.0).tolist()
