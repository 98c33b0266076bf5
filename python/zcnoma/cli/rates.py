# SPDX-License-Identifier: GPL-3.0-or-later
"""Draw the rate region of NOMA, TDMA and the Gaussian bound; in fading, rate and outage."""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import arguments, notation
from ..control.link_adaptation.demand import DATA_SYMBOLS
from ..emulator.setup import Setup
from ..emulator.simulation import Simulation
from ..progress import Interrupted
from ..scaling import qam
from ..settings.design import GAINS, DesignSettings
from ..settings.run import RunSettings
from ..studies import criteria as by_name
from ..studies.channels.fading import Fading
from ..studies.rates.designed import designs
from ..studies.rates.fading import in_fading
from ..studies.rates.region import marked, region
from ..studies.rates.results import RATES
from ..studies.rates.schemes import LABELS
from ..studies.rates.study import RateStudy
from ..studies.results import Result
from ..studies.running import checked_snrs, each_scheme_and_snr, run_study
from ..topology import Topology
from . import options as shared
from . import study_flags
from .flags import add_flags
from .report import INTERRUPTED, Report, table

_REGION_SNR_DB, _FADING_SNR_DB = (20,), tuple(range(0, 41, 5))
#: The flags that only fading takes, with their checks and ranges.
_FOR_FADING: dict[str, tuple[Callable[..., Any], float, float]] = {
    "target": (arguments.real, 0.01, 8),
    "precision": (arguments.real, 0.001, 0.5),
    "max_trials": (arguments.integer, 1000, 10**10),
}
#: Any of these asks for fading in place of a fixed channel.
_CHANNEL_FLAGS = ("variances", "channels", *study_flags.FADING_FLAGS)
_HELPS = {
    "qam": "of both users: a QAM order as 16 or qpsk, or 8psk (default: the best order)",
    "power": argparse.SUPPRESS,
}
_WEIGHTS = (0.25, 0.5, 1.0, 2.0, 4.0)
#: A measured point's scheme is this, and then its weight.
_MEASURED = "link_weight_"
#: For a measured point: 3.6 s of signal.
_FRAMES = 200


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "a region for each (default 20); in fading, 0:5:40"
    add("--snr", nargs="+", type=shared.decibels, metavar="DB", help=text)
    text = "fading in place of fixed gains, with one variance for each link"
    add("--variances", nargs="+", metavar="V", help=text)
    add_flags(parser, DesignSettings, leave_out=["criterion"], helps=_HELPS)
    study_flags.add_flags(parser)
    text = "also run the adaptive packet link at these ratios of S1's rate to S2's (1/4 ... 4)"
    add("--measure", nargs="*", metavar="WEIGHT", help=text)
    text = "in fading, each user's rate below which there is an outage (default 1)"
    add("--target", type=shared.fraction, metavar="BITS", help=text)
    text = "in fading, stop when half of each 95 %% interval is this fraction (default 0.05)"
    add("--precision", type=shared.fraction, help=text)
    text = "in fading, stop a point after this many trials (default 2e5)"
    add("--max-trials", type=shared.whole_number, metavar="N", help=text)
    shared.add_study(add)


def run(options: argparse.Namespace) -> Report:
    chosen = study_flags.criteria(options)
    criteria = by_name.named_criteria(chosen, LABELS) if chosen else {}
    study = _study(options, chosen)
    for criterion in (each for each in criteria.values() if not callable(each)):
        # A criterion may refuse the orders, which is best known before any point runs.
        designs(study, criterion, study.pairs()[0], np.ones((len(study.layout.gains), 1)), 0)
    left_out = {"split": study.split is None, "noma_time_shared": not study.gains}
    names = [name for name in LABELS if not left_out.get(name)] + _measured_schemes(options, study)
    levels = checked_snrs(options.snr or (_REGION_SNR_DB if study.gains else _FADING_SNR_DB))
    parameters = {"schemes": [*names, *criteria], "snr_db": levels, **study.as_json()}
    if criteria:
        parameters["criterion"] = by_name.as_json(criteria)
    running = options.out, shared.plot_format(options), options.workers, options.scheduler
    try:
        task = partial(_point, study, criteria)
        result = run_study(RATES, parameters, task, *running, True, _points, criteria)
    except Interrupted as stop:
        text = (_region_text if study.gains else _fading_text)(stop.result)
        return Report(stop.result, text, INTERRUPTED)
    text = _region_text(result) if study.gains else _fading_text(result)
    return Report(result, f"{text}\n{shared.where_the_plot_is(options)}")


def _points(parameters: dict[str, Any]) -> list[tuple[Any, ...]]:
    for name in parameters["schemes"]:  # A stored study has added its own.
        if not (str(name).startswith(_MEASURED) or name in by_name.stored_names(parameters)):
            arguments.choice("the stored schemes", name, LABELS)
    return each_scheme_and_snr(parameters)


def _study(options: argparse.Namespace, criteria: list[Any]) -> RateStudy:
    # Here --split marks a point of its own, so it goes with any criterion.
    given = study_flags.design_settings(options, [] if options.split else criteria)
    if given.power != "average":
        raise ValueError(
            "--power has no meaning here: a region holds all designs, at average power"
        )
    topology, powers = given.layout, given.powers()
    orders = {
        name: None if order == "auto" else qam.alphabet(name, order)
        for name, order in given.orders("auto").items()
    }
    if any(isinstance(each, qam.Table) for each in orders.values()):
        # A search over the other user's orders would take many minutes.
        orders = {name: each or qam.alphabet(name, 16) for name, each in orders.items()}
    settings: dict[str, Any] = {"split": given.split, "seed": given.seed, **orders}
    if given.split is None:
        settings |= {"p1": powers.p1, "p2": powers.p2}
    if any(getattr(options, name) is not None for name in _CHANNEL_FLAGS):
        return RateStudy(topology.name, **settings, **_fading(options, topology))
    for name in _FOR_FADING:
        if getattr(options, name) is not None:
            raise ValueError(f"--{name.replace('_', '-')} is for fading, so it needs --variances")
    gains = given.gains()
    if any(gains[name] is None for name in topology.gains):
        raise ValueError("a region needs every gain; without a D2, use --topology uplink")
    return RateStudy(topology.name, tuple(gains.values()), **settings)


def _fading(options: argparse.Namespace, topology: Topology) -> dict[str, Any]:
    flags = [f"--{n.replace('_', '-')}" for n in _CHANNEL_FLAGS if getattr(options, n) is not None]
    if any(getattr(options, name) is not None for name in topology.gains):
        raise ValueError(f"give {flags[0]} for fading or gains for a fixed channel, not both")
    settings = {
        name: check(f"--{name.replace('_', '-')}", getattr(options, name), low, high)
        for name, (check, low, high) in _FOR_FADING.items()
        if getattr(options, name) is not None
    }
    if options.channels:
        if len(flags) > 1:
            flags.remove("--channels")
            raise ValueError(f"give --channels or {flags[0]}, not both")
        return settings | {"draws": study_flags.own_draws(options, topology)}
    texts = options.variances or ["1"] * len(topology.gains)
    if len(texts) != len(topology.gains):
        raise ValueError(f"--variances needs one number for each of {', '.join(topology.gains)}")
    values = [arguments.positive("--variances", notation.power("--variances", t)) for t in texts]
    fading = Fading.of(options.fading, options.k_factor, options.nakagami_m)
    return settings | {"variances": tuple(topology.with_all_gains(values)), "fading": fading}


def _measured_schemes(options: argparse.Namespace, study: RateStudy) -> list[str]:
    if options.measure is None:
        return []
    if not study.gains:
        raise ValueError("--measure marks points in a region, so it needs gains, not --variances")
    if study.qam1 or study.qam2:
        raise ValueError("--measure runs the link that picks its own orders; leave out --qam")
    given = [notation.fraction("--measure", text) for text in options.measure]
    weights = (arguments.real("--measure", weight, 0.05, 20) for weight in given or _WEIGHTS)
    return list(dict.fromkeys(f"{_MEASURED}{weight:g}" for weight in weights))


def _point(
    study: RateStudy, criteria: by_name.Criteria, name: str, snr_db: float
) -> dict[str, Any]:
    if name.startswith(_MEASURED) and name not in criteria:
        return _through_link(study, name, snr_db)
    return (region if study.gains else in_fading)(study, name, snr_db, criteria.get(name))


def _through_link(study: RateStudy, name: str, snr_db: float) -> dict[str, Any]:
    """Each user's bits for each data symbol, at the worst receiver that wants them."""
    assert study.gains
    limits = () if study.downlink else ("p1", "p2")  # A downlink's total power is 1.
    settings = RunSettings.of(
        **dict(zip(GAINS, study.gains, strict=True)),
        **{key: getattr(study, key) for key in ("seed", "topology", *limits)},
        snr=snr_db,
        qam="auto",
        weight=float(name.removeprefix(_MEASURED)),
        frames=_FRAMES,
    )
    ran = Simulation(setup := Setup.of(settings)).run()
    rates = {
        s: bits * setup.frame_time / DATA_SYMBOLS for s, bits in ran.each("throughput").items()
    }
    point = marked(name, rates.pop("s1_d1"), min(rates.values()))
    return point | {"snr_db": snr_db, "reason": ran.reason}


def _region_text(result: Result) -> str:
    rows: list[Any] = [("SNR dB", "scheme", "common", "sum", "S1", "S2", "")]
    for p in sorted(result["points"], key=lambda p: p["snr_db"]):
        figures = p["common_rate"], p["sum_rate"], p["boundary"][-1][0], p["boundary"][0][1]
        shown = (f"{rate:.2f}" for rate in figures)
        rows.append((f"{p['snr_db']:g}", p["scheme"], *shown, p.get("reason", "")))
    note = "Bits a symbol: the most that both users can have, the highest sum, and each one's most."
    return f"{table(rows)}\n\n{note}"


def _fading_text(result: Result) -> str:
    rows: list[Any] = [
        ("scheme", "SNR dB", "rate", "outage", "95 % low", "95 % high", "trials", "")
    ]
    for p in result["points"]:
        rate = f"{p['rate']:.3f} +- {p['rate_high'] - p['rate']:.3f}"
        outage = p["outage"], p["outage_low"], p["outage_high"]
        remark = "" if p["converged"] else "stopped at --max-trials"
        rows.append((p["scheme"], f"{p['snr_db']:g}", rate, *outage, p["trials"], remark))
    target = result["parameters"]["target"]
    note = (
        f"The mean bits a symbol that both users can have, and how often that is under {target:g}."
    )
    return f"{table(rows)}\n\n{note}"
