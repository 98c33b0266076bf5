# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps one setting of the packet link, for several schemes and seeds."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from operator import itemgetter
from pathlib import Path
from typing import Any

from ... import arguments
from ...emulator.setup import Setup
from ...emulator.trace import read_trace
from ...settings.declaration import named_as_keywords
from ..results import Kind, Result
from ..running import Keys, run_study
from .plan import Plan, checked_schemes
from .point import find_point

DEFAULT_SEEDS = 5


def link_sweep(
    schemes: Sequence[str] | None = None,
    *,
    seeds: int = DEFAULT_SEEDS,
    out: str | Path | None = None,
    plot: str = "png",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """The packet link's throughput, loss and delay, as ``zcnoma sweep --json`` gives them.

    ``link_sweep(**result["parameters"])`` runs a sweep again, with the same numbers.

    Args:
        schemes: of "noma", "tdma" and "tdma_mean_power"; by default all.
        seeds: how many runs each point has. They take the seeds from ``seed`` on.
        out: a folder for sweep.json, sweep.csv and the plot ("png", "pdf" or "svg"). The same
            sweep resumes there, and further schemes or values join it; any other is refused.
        workers, scheduler, progress: as for `ber_sweep`.
        settings: as for `run_link`, with random packets. The one that is given a list is swept;
            without any list, that is ``snr``. A swept ``criterion`` may hold rules of your own,
            and may be a dictionary that names them.

    Ctrl-C raises a KeyboardInterrupt whose ``result`` has the points so far.
    """
    with named_as_keywords():
        study = LinkStudy(schemes, seeds, settings)
    return study.run(out, plot, workers, scheduler, progress)


class LinkStudy:
    """Checks every point before any is run."""

    def __init__(self, schemes: Sequence[str] | None, seeds: Any, settings: dict[str, Any]) -> None:
        settings = dict(settings)
        expected = settings.pop("trace_sha256", None)
        # A result has these two, which follow from the rules that must be given again.
        settings.pop("rule_fingerprint", None)
        settings.pop("criteria", None)
        self._plan = plan = Plan.of(settings)
        self._seeds = arguments.integer("--seeds", seeds, 1, 10_000)
        common = plan.parameters()
        names = checked_schemes(schemes, common.get("topology"))
        self._parameters = {"schemes": names, "seeds": self._seeds, **common}
        paths = plan.values if plan.swept == "trace" else [common["trace"]]
        self._traces = {path: read_trace(path) for path in paths if path}
        if self._traces:
            digest = " ".join(trace.sha256 for trace in self._traces.values())
            if expected not in (None, digest):
                raise ValueError("--trace has changed since the sweep that these settings are from")
            self._parameters["trace_sha256"] = digest
        self._points(self._parameters)

    def _points(self, parameters: dict[str, Any]) -> Keys:
        """A stored sweep may have added schemes and values of its own."""
        names = checked_schemes(parameters["schemes"], None)
        keys = list(product(names, parameters[self._plan.axis]))
        for key in (key for key in keys if self._plan.knows(key[1])):
            settings = self._plan.settings(*key)
            Setup.of(settings, self._traces.get(settings.trace or "")).air()
        return keys

    def run(
        self,
        out: str | Path | None,
        plot: str,
        workers: int | None,
        scheduler: str | None,
        progress: bool,
    ) -> Result:
        kind = Kind(
            "sweep",
            _is_sound,
            _figure,
            itemgetter("points"),
            {"schemes": "scheme", self._plan.axis: "x"},
            heading={"swept": self._plan.swept},
        )
        task = partial(find_point, self._plan, self._seeds, self._traces)
        return run_study(
            kind, self._parameters, task, out, plot, workers, scheduler, progress, self._points
        )


def _is_sound(point: dict[str, Any]) -> bool:
    loss_is_sound = 0 <= point["packet_loss_low"] <= point["packet_loss_high"] <= 1
    return loss_is_sound and 0 <= point["throughput_low"] <= point["throughput"]


def _figure(result: Result) -> Any:
    from .plots import curves  # Matplotlib takes half a second to load

    return curves(result)
