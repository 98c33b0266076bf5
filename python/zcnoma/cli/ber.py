# SPDX-License-Identifier: GPL-3.0-or-later
"""Compare the BER of the design and its baselines, in fading or on a fixed channel."""

import argparse
import math
from typing import Any

from ..progress import Interrupted
from ..settings.design import GAINS, DesignSettings
from ..studies.ber.schemes import SCHEMES, label
from ..studies.ber.splits import DEFAULT_SPLITS
from ..studies.ber.study import MODES
from ..studies.ber.sweep import DEFAULT_SCHEMES, DEFAULT_SNR_DB, ber_sweep
from ..studies.drawing import with_matplotlib
from ..studies.results import FORMAT_VERSION
from . import home, study_flags
from . import options as shared
from .flags import add_flags
from .report import INTERRUPTED, UNCODED_NOTE, Report, table

_SET_BY_PAPER = (
    *study_flags.FADING_FLAGS,
    "channels",
    "csi_error",
    "schemes",
    "qam",
    "qam1",
    "qam2",
    "variances",
    "snr",
    "h11",
    "h21",
    "h22",
    "split",
)
#: Enough for two users of 16-QAM to show their dips.
_SPLIT_SNR_DB = (30,)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--paper", action="store_true", help="draw the paper's figures into --out")
    add(
        "--schemes",
        "--scheme",
        nargs="+",
        choices=SCHEMES,
        help=f"default {' '.join(DEFAULT_SCHEMES)}",
    )
    add(
        "--snr",
        nargs="+",
        type=shared.decibels,
        metavar="DB",
        help="such as 10,20,30 (default 10:5:60; 30 against the split)",
    )
    text = "one for each fading gain (default 1); give --h11, --h21 or --h22 for a fixed channel"
    add("--variances", nargs="+", type=shared.power, metavar="V", help=text)
    add_flags(parser, DesignSettings, leave_out=["split", "criterion"])
    study_flags.add_flags(parser)
    text = "the transmitters' channel estimation error: its variance over each link's power"
    add("--csi-error", type=shared.decibels, metavar="DB", help=text)
    text = DesignSettings.declared()["split"].help
    text += "; several values, or none, draw the BER against the split"
    add("--split", type=shared.power, nargs="*", metavar="F", help=text)
    text = "exact averages exact rates (default); blocks counts errors through the real blocks"
    add("--mode", choices=MODES, default="exact", help=text)
    text = "stop when half the 95 %% interval is this fraction of the BER (default 0.05)"
    add("--precision", type=shared.fraction, default=0.05, help=text)
    text = "stop a point after this many trials (default 2e6)"
    add("--max-trials", type=shared.whole_number, default=2_000_000, metavar="N", help=text)
    shared.add_study(add)


def run(options: argparse.Namespace) -> Report:
    passed_on = (
        "mode",
        "precision",
        "max_trials",
        "scheduler",
    )
    common = {name: getattr(options, name) for name in passed_on}
    common |= {"workers": options.workers, "progress": True, "plot": shared.plot_format(options)}
    sweep = options.split is not None and len(options.split) != 1
    # Each split obeys the rules for one, so the first stands for all.
    first = None if options.split is None else (options.split or DEFAULT_SPLITS)[0]
    criteria = study_flags.criteria(options)
    given = study_flags.design_settings(options, criteria, split=first)
    common |= {"topology": given.topology, "power": given.power, "seed": given.seed}
    powers = given.powers()
    by_name = len(criteria) > 1 or any(map(callable, criteria))
    if by_name and (sweep or options.paper):
        raise ValueError("--criterion takes no rule or list with --paper, or against the split")
    if sweep:
        common["splits"] = options.split or DEFAULT_SPLITS
    else:
        common |= {
            "p1": powers.p1,
            "p2": powers.p2,
            "criterion": criteria if by_name else powers.criterion or "maxmin",
        }
    if options.mode == "blocks" and options.scheduler is None:
        home.try_flowgraph()
    if options.paper:
        return _paper(options, common)
    fixed = any(getattr(options, name) is not None for name in GAINS)
    gains = [given.gains()[name] for name in given.layout.gains]
    status = 0
    try:
        result = ber_sweep(
            options.schemes,
            options.snr or (_SPLIT_SNR_DB if sweep else DEFAULT_SNR_DB),
            **given.orders(),
            variances=options.variances,
            gains=gains if fixed else None,
            **{name: getattr(options, name) for name in study_flags.FADING_FLAGS},
            channels=study_flags.own_draws(options, given.layout),
            csi_error_db=options.csi_error,
            out=options.out,
            **common,
        )
    except Interrupted as stop:
        result, status = stop.result, INTERRUPTED
    where = [] if status else [shared.where_the_plot_is(options)]
    if sweep:
        text = _against_the_split(result, given.layout.streams)
        return Report(result, "\n\n".join([text, *where]), status)
    rows = [("scheme", "SNR dB", "BER", "95 % low", "95 % high", "trials", "")]
    for p in result["points"]:
        remark = "" if p["converged"] else "stopped at --max-trials"
        figures = p["ber"], p["ber_low"], p["ber_high"]
        name = label(result["parameters"], p["scheme"])
        rows.append((name, f"{p['snr_db']:g}", *figures, p["trials"] or "exact", remark))
    designed = "farey" in result["parameters"]["schemes"] or by_name  # The others use the limits.
    notes = shared.limits_note(given) if designed else []
    notes += ([UNCODED_NOTE] if "rate" in criteria else []) + where
    return Report(result, "\n\n".join([table(rows), *notes]), status)


def _against_the_split(result: dict[str, Any], streams: tuple[str, ...]) -> str:
    rows = [("scheme", "SNR dB", "split", "BER", *streams, "")]
    for p in result["points"]:
        name = p["mark"] or ("manual" if p["scheme"] == "farey" else p["scheme"])
        remark = "" if p["converged"] else "stopped at --max-trials"
        split = p["split"] and f"{p['split']:.4g}"
        rows.append((name, f"{p['snr_db']:g}", split, p["ber"], *map(p.get, streams), remark))
    return table(rows)


def _paper(options: argparse.Namespace, common: dict[str, Any]) -> Report:
    if options.out is None:
        raise ValueError("--paper needs --out")
    if common["topology"] != "z":
        raise ValueError(f"--paper is about the Z-channel, not the {options.topology}")
    if given := [name for name in _SET_BY_PAPER if getattr(options, name) is not None]:
        raise ValueError(f"--paper sets --{given[0].replace('_', '-')} itself")
    with with_matplotlib():
        from ..studies.ber import paper  # Matplotlib takes half a second to load
    try:
        studies, status = paper.reproduce(options.out, **common), 0
    except Interrupted as stop:
        studies, status = stop.result, INTERRUPTED
    baselines = [name for name in SCHEMES if name != "farey"]
    rows: list[list[Any]] = [["QAM", "variances", "BER", "farey needs", *baselines]]
    for study in studies:
        study["gain_db"] = {f"{t:.0e}": paper.gains_db(study, t) for t in paper.TARGETS}
        order, variances = math.prod(study["parameters"]["qam1"]), study["parameters"]["variances"]
        for target, (key, gains) in zip(paper.TARGETS, study["gain_db"].items(), strict=True):
            own = paper.snr_for(study, "farey", target)
            rows.append([order, ", ".join(f"{v:g}" for v in variances), key, own and f"{own:.1f}"])
            rows[-1] += [None if gain is None else f"{gain:+.1f}" for gain in gains.values()]
    note = "SNR in dB, and how much more each baseline needs; - where it never gets there."
    data = {"format_version": FORMAT_VERSION, "studies": studies}
    where = "The same command resumes from" if status else "The figures are in"
    return Report(data, f"{table(rows)}\n\n{note}\n{where} {options.out}", status)
