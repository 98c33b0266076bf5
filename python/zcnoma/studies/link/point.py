# SPDX-License-Identifier: GPL-3.0-or-later
"""One point of a sweep: a scheme at one value, over several seeds."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...emulator.result import LinkResult
from ...emulator.setup import Setup
from ...emulator.simulation import Simulation
from ...emulator.trace import Trace
from ...settings.run import RunSettings
from .plan import Plan

_Z_95 = 1.96


def find_point(
    plan: Plan, seeds: int, traces: dict[str, Trace], scheme: str, x: Any
) -> dict[str, Any]:
    settings, nominal = plan.settings(scheme, x), plan.settings("noma", x)

    def setup(given: RunSettings, index: int) -> Setup:
        return Setup.of(replace(given, seed=given.seed + index), traces.get(given.trace or ""))

    runs, bounds = [], []
    for index in range(seeds):
        link = Simulation(setup(settings, index), counts_bit_errors=False)
        runs.append(link.run())
        # TDMA's boost is its way to spend the mean power, so the bound is that of the mean power.
        bounds.append(link.bound(setup(nominal, index)))
    bound = None if None in bounds else float(np.array(bounds).mean())
    return {"scheme": scheme, "x": x, **_figures(runs, bound), "bound": bound, **_details(runs)}


def _figures(runs: list[LinkResult], bound: float | None) -> dict[str, Any]:
    """Each run counts with its worst stream."""
    throughputs = [min(run.each("throughput").values()) for run in runs]
    # A stream that never got to send has lost all that it had to send.
    losses = [
        max(1.0 if x is None else x for x in run.each("packet_loss").values()) for run in runs
    ]
    loss, low, high = _interval(losses, 1)
    # Seeds without any loss agree exactly, yet they only show that losses are rare.
    rare = _wilson(loss, sum(run.setup.frames for run in runs))
    figures = {
        "throughput": _interval(throughputs, bound if len(runs) == 1 else None),
        "packet_loss": (loss, min(low, rare[0]), max(high, rare[1])),
        "delay": _interval(_longest(runs, "delay"), None),
    }
    return {
        name + suffix: value
        for name, values in figures.items()
        for suffix, value in zip(("", "_low", "_high"), values, strict=True)
    }


def _details(runs: list[LinkResult]) -> dict[str, Any]:
    found = {
        name: _interval(_longest(runs, name), None)[0] for name in ("delay_median", "delay_p95")
    }
    found |= {
        s: float(np.mean([run.each("throughput")[s] for run in runs])) for s in runs[0].streams
    }
    reasons = dict.fromkeys(run.reason for run in runs if run.reason)
    return found | {"locked": sum(run.locked for run in runs), "reason": "; ".join(reasons)}


def _longest(runs: list[LinkResult], figure: str) -> list[float]:
    """Of the runs in which every stream delivered something."""
    each = [list(run.each(figure).values()) for run in runs]
    return [max(delays) for delays in each if None not in delays]


def _interval(values: list[float], most: float | None) -> tuple[Any, Any, Any]:
    """The mean, and Student's 95 % interval of it. One value leaves the whole range open."""
    from scipy.special import stdtrit

    if not values:
        return None, None, None
    mean, count = float(np.mean(values)), len(values)
    if count == 1:
        return mean, 0.0, None if most is None else max(most, mean)
    half = float(stdtrit(count - 1, 0.975) * np.std(values, ddof=1)) / math.sqrt(count)
    return mean, max(mean - half, 0.0), min(mean + half, math.inf if most is None else most)


def _wilson(share: float, trials: int) -> tuple[float, float]:
    spread = _Z_95**2 / trials
    half = math.sqrt(spread * share * (1 - share) + spread**2 / 4)
    low, high = ((share + spread / 2 + sign * half) / (1 + spread) for sign in (-1, 1))
    return max(low, 0.0), min(high, 1.0)
