# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the points of a study, and keeps its folder up to date."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from .. import arguments
from ..progress import Interrupted, meter, shown, tell
from . import results
from .cluster import run_on_cluster
from .criteria import Criteria, refuse_absent
from .lock import claimed
from .workers import Task, run_locally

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
    criteria: Criteria | None = None,
) -> results.Result:
    """Finds each point that ``out`` lacks. ``grid`` lists the points for a set of parameters."""
    arguments.choice("plot", plot, results.PLOT_FORMATS)
    if workers is not None:
        workers = arguments.integer("workers", workers, 1, 1024)
    folder, wanted = None if out is None else Path(out), grid(parameters)
    done: dict[tuple[Any, ...], dict[str, Any]] = {}

    def result() -> dict[str, Any]:
        return {
            "format_version": results.FORMAT_VERSION,
            **kind.heading,
            "parameters": parameters,
            "complete": len(done) == len(wanted),
            "points": [done[key] for key in wanted if key in done],
        }

    def line(seconds: float) -> str:
        return meter(len(done), len(wanted), "points", seconds, known)

    with ExitStack() as stack:
        if folder:
            stack.enter_context(claimed(folder, kind.name))
            stored = results.extended(folder, parameters, kind)
            if stored["parameters"] != parameters:
                parameters = stored["parameters"]
                wanted = grid(parameters)
            done = {kind.key(point): point for point in stored["points"]}
        known = len(done)
        missing = [key for key in wanted if key not in done]
        if criteria is not None:
            refuse_absent(criteria, parameters, (key[0] for key in missing))
        tasks: list[Task] = [partial(find_point, *key) for key in missing]
        if folder and tasks and not os.access(folder, os.W_OK):
            raise ValueError(f"out: the folder {folder} is not writable")
        points = (
            run_locally(tasks, workers) if scheduler is None else run_on_cluster(tasks, scheduler)
        )
        try:
            with shown(line, progress):
                with closing(points):
                    for point in points:
                        if folder and len(done) == known:
                            results.set_exports_aside(folder, kind)
                        done[kind.key(point)] = point
                        if folder:
                            results.save_checkpoint(folder, result(), kind)
                notes = results.save_exports(folder, result(), plot, kind) if folder else []
        except KeyboardInterrupt:
            raise Interrupted(result()) from None
    if progress:
        for note in notes:
            tell(f"In the plot, {note}.")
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
