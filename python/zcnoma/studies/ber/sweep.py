# SPDX-License-Identifier: GPL-3.0-or-later
"""BER curves of several schemes."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ... import arguments
from ...scaling.design import design
from .. import criteria as by_name
from ..channels.fading import Fading
from ..running import Keys, checked_snrs, each_scheme_and_snr, run_study
from . import splits as by_split
from .estimate import estimate
from .results import BER
from .schemes import SCHEMES, Scheme, label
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
    fading: str | None = None,
    k_factor: float | None = None,
    nakagami_m: float | None = None,
    channels: Any = None,
    csi_error_db: float | None = None,
    p1: float = 1.0,
    p2: float = 1.0,
    criterion: Any = "maxmin",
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
        qam1, qam2, p1, p2, power, topology: as for `design`.
        criterion: as for `design`; or a list of criteria and rules, or a dictionary that names
            them. A rule, and each of several, is a scheme under its own name, in place of farey.
        variances: the mean powers of the topology's fading gains; all 1 by default.
        gains: for a fixed channel: (h11, h21, h22); in an uplink (h11, h21), and in a downlink
            (h11, h22).
        fading: "rayleigh" (the default), "rician" with the linear ``k_factor`` (10), or
            "nakagami" with ``nakagami_m`` (2).
        channels: your own draws, in place of fading: a complex row (h11, h21, h22) for each.
        csi_error_db: the transmitters design and pre-rotate for h + e, where e is complex Gaussian
            with this variance against its link's mean power. The receivers know h.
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
    if (gains is not None or channels is not None) and any(
        value is not None for value in (fading, k_factor, nakagami_m)
    ):
        raise ValueError("give a kind of fading, or else fixed gains or channels; not both")
    # One built-in criterion is the scheme "farey". Anything else goes by its own name.
    criteria = {} if isinstance(criterion, str) else by_name.named_criteria(criterion, SCHEMES)
    study = Study(
        qam1,
        qam2,
        variances,
        gains,
        p1,
        p2,
        "maxmin" if criteria else criterion,
        power,
        mode,
        precision,
        max_trials,
        seed,
        topology,
        Fading.of(fading, k_factor, nakagami_m),
        channels,
        csi_error_db,
    ).checked()
    if splits is not None and schemes is None:
        schemes = _SPLIT_SCHEMES
    names, levels = _checked_schemes(schemes, study, criteria), checked_snrs(snr_db)
    _check_designs(names, study, criteria)
    parameters = {"schemes": names, "snr_db": levels, **study.as_json()}
    running = out, plot, workers, scheduler, progress
    if splits is None:
        if criteria:
            parameters["criterion"] = by_name.as_json(criteria)
        task, grid = partial(_point, study, criteria), partial(_curve_points, study)
        return run_study(BER, parameters, task, *running, grid, criteria)
    if not study.all_qam:
        raise ValueError("splits marks the criteria ber and rate, which take QAM alone")
    if criteria or (study.p1, study.p2, study.criterion) != (1, 1, "maxmin"):
        raise ValueError(
            "splits sets the powers and marks every criterion: give no p1, p2 or criterion"
        )
    if "farey" not in names:
        raise ValueError("schemes must include farey, which is the one that splits apply to")
    _check_designs(["farey"], replace(study, criterion="ber"), {})
    parameters["splits"] = by_split.checked_splits(splits)
    at_split = partial(by_split.split_point, study)
    return run_study(by_split.SPLITS, parameters, at_split, *running, partial(_split_points, study))


def _with_criterion(study: Study, criteria: by_name.Criteria, name: str) -> Study:
    """In a downlink p1 and p2 are for "manual" alone, if that is one criterion of several."""
    criterion = criteria.get(name, study.criterion)
    if study.layout.shared_power and "manual" in criteria.values() and criterion != "manual":
        study = replace(study, p1=1.0, p2=1.0)
    return replace(study, criterion=criterion)


def _point(study: Study, criteria: by_name.Criteria, name: str, snr_db: float) -> dict[str, Any]:
    study = _with_criterion(study, criteria, name)
    point = estimate(study, "farey" if name in criteria else name, snr_db) | {"scheme": name}
    shown = label({"criterion": study.criterion}, name)
    return point if shown == name else point | {"label": shown}


def _curve_points(study: Study, parameters: dict[str, Any]) -> Keys:
    _checked_schemes(parameters["schemes"], study, by_name.stored_names(parameters))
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


def _checked_schemes(
    schemes: Sequence[str] | None, study: Study, criteria: Collection[str] = ()
) -> list[str]:
    def fits_mode(name: str) -> bool:
        return study.mode != "blocks" or SCHEMES[name].design_block is not Scheme.design_block

    downlink = study.layout.shared_power
    if schemes is None:
        schemes = list(filter(fits_mode, _DOWNLINK_SCHEMES if downlink else DEFAULT_SCHEMES))
    names = [schemes] if isinstance(schemes, str) else list(schemes)
    if not names:
        raise ValueError("schemes must name at least one scheme")
    for name in (name for name in names if name not in list(criteria)):
        if not fits_mode(arguments.choice("schemes", name, SCHEMES)):
            raise ValueError(f"schemes: the blocks cannot send {name}; use mode exact for it")
        if downlink and name not in _DOWNLINK_SCHEMES:
            raise ValueError(f"schemes: {name} is for two transmitters; a downlink has one")
    if criteria:
        names = [*criteria, *(name for name in names if name != "farey")]
    return list(dict.fromkeys(names))


def _check_designs(names: list[str], study: Study, criteria: by_name.Criteria) -> None:
    """A design may refuse the orders or the powers, which is best known before any point runs."""
    for name in criteria or ["farey"] * ("farey" in names or study.layout.shared_power):
        given = _with_criterion(study, criteria, name).design_arguments(1.0)
        # A rule is spared these gains. Without a design to draw, only the powers matter.
        if callable(given["criterion"]) or (name not in names and given["criterion"] == "maxmin"):
            given["criterion"] = lambda *_: (0, 0)
        design(*study.steady_gains(), **given)
