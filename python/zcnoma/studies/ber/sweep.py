# SPDX-License-Identifier: GPL-3.0-or-later
"""BER curves of several schemes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ... import arguments
from ...scaling.design import design
from ..running import Keys, checked_snrs, each_scheme_and_snr, run_study
from . import splits as by_split
from .estimate import estimate
from .results import BER
from .schemes import SCHEMES, Scheme
from .study import Study

DEFAULT_SCHEMES = ("farey", "tdma", "fdma", "cr")
#: In a downlink, "fdma" is TDMA with the best powers in its slots.
_DOWNLINK_SCHEMES = ("farey", "tdma", "fdma", "sic")
_SPLIT_SCHEMES = ("farey", "tdma")
DEFAULT_SNR_DB = tuple(range(10, 61, 5))


def ber_sweep(
    schemes: Sequence[str] | None = None,
    snr_db: Any = DEFAULT_SNR_DB,
    *,
    qam1: Any = 16,
    qam2: Any = 16,
    variances: Any = None,
    gains: Any = None,
    p1: float = 1.0,
    p2: float = 1.0,
    criterion: str = "maxmin",
    power: str = "average",
    topology: str = "z",
    splits: Any = None,
    mode: str = "exact",
    precision: float = 0.05,
    max_trials: int = 2_000_000,
    seed: int = 0,
    out: str | Path | None = None,
    plot: str = "png",
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """The mean BER of the streams for each scheme and SNR, as ``zcnoma ber --json`` gives it.

    Args:
        schemes: of farey, tdma, fdma, cr, sic, fullpower and unaligned. By default the first four,
            as far as the mode takes them; a downlink has sic in place of cr.
        snr_db: -10 log10(noise power), from -50 to 150.
        qam1, qam2, p1, p2, criterion, power, topology: as for `design`.
        variances: of the topology's Rayleigh gains; all 1 unless gains are given.
        gains: for a fixed channel: (h11, h21, h22); in an uplink (h11, h21), and in a downlink
            (h11, h22).
        splits: values of p1, with p2 = 1 - p1, to sweep at up to six SNRs. Each point then has a
            "split", and a "mark" that names the criterion if one lands there.
        mode: "exact" averages exact or importance-sampled rates; "blocks" counts the errors of
            the real blocks.
        precision: a point stops when half its 95 % interval is this fraction of its BER,
        max_trials: or after this many trials.
        out: a folder for ber.json, ber.csv and the plot ("png", "pdf" or "svg"). The same study
            resumes there, and further schemes, SNRs or splits join it; any other is refused.
        workers: processes to use; all cores by default. The numbers do not depend on it.
        scheduler: the address of a Dask scheduler, to use in place of local processes.
        progress: whether to show a progress bar on stderr.

    Ctrl-C raises a KeyboardInterrupt whose ``result`` has the points so far.
    """
    study = Study(
        qam1,
        qam2,
        variances,
        gains,
        p1,
        p2,
        criterion,
        power,
        mode,
        precision,
        max_trials,
        seed,
        topology,
    ).checked()
    if splits is not None and schemes is None:
        schemes = _SPLIT_SCHEMES
    names, levels = _checked_schemes(schemes, study), checked_snrs(snr_db)
    parameters = {"schemes": names, "snr_db": levels, **study.as_json()}
    running = out, plot, workers, scheduler, progress
    if splits is None:
        grid = partial(_curve_points, study)
        return run_study(BER, parameters, partial(estimate, study), *running, grid)
    if (study.p1, study.p2, study.criterion) != (1, 1, "maxmin"):
        raise ValueError(
            "splits sets the powers and marks every criterion: give no p1, p2 or criterion"
        )
    if "farey" not in names:
        raise ValueError("schemes must include farey, which is the one that splits apply to")
    _checked_schemes(["farey"], replace(study, criterion="ber"))
    parameters["splits"] = by_split.checked_splits(splits)
    task = partial(by_split.split_point, study)
    return run_study(by_split.SPLITS, parameters, task, *running, partial(_split_points, study))


def _curve_points(study: Study, parameters: dict[str, Any]) -> Keys:
    _checked_schemes(parameters["schemes"], study)
    return each_scheme_and_snr(parameters)


def _split_points(study: Study, parameters: dict[str, Any]) -> Keys:
    levels, splits = parameters["snr_db"], by_split.checked_splits(parameters["splits"])
    if len(levels) > by_split.MOST_SNRS:
        raise ValueError(f"splits takes up to {by_split.MOST_SNRS} SNRs in all, not {len(levels)}")
    return [
        (name, level, place)
        for level in levels
        for name in _checked_schemes(parameters["schemes"], study)
        for place in by_split.places(study, name, splits)
    ]


def _checked_schemes(schemes: Sequence[str] | None, study: Study) -> list[str]:
    def fits_mode(name: str) -> bool:
        return study.mode != "blocks" or SCHEMES[name].design_block is not Scheme.design_block

    downlink = study.layout.shared_power
    if schemes is None:
        schemes = list(filter(fits_mode, _DOWNLINK_SCHEMES if downlink else DEFAULT_SCHEMES))
    names = [schemes] if isinstance(schemes, str) else list(schemes)
    if not names:
        raise ValueError("schemes must name at least one scheme")
    for name in names:
        if not fits_mode(arguments.choice("schemes", name, SCHEMES)):
            raise ValueError(f"schemes: the blocks cannot send {name}; use mode exact for it")
        if downlink and name not in _DOWNLINK_SCHEMES:
            raise ValueError(f"schemes: {name} is for two transmitters; a downlink has one")
    if "farey" in names or downlink:  # which may refuse the orders or the powers
        design(*study.steady_gains(), **study.design_arguments(1.0))
    return list(dict.fromkeys(names))
