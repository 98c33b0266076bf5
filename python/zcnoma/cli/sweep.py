# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweep one setting of the packet link, for NOMA and TDMA. Give that flag a list."""

import argparse
from typing import Any

from .. import notation
from ..progress import Interrupted
from ..settings.declaration import flag_of
from ..settings.run import RunSettings
from ..studies.link.plan import LABELS
from ..studies.link.sweep import DEFAULT_SEEDS, LinkStudy
from ..studies.results import Result
from . import options as shared
from .flags import add_run_flags, typed_values
from .report import INTERRUPTED, Report, table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s [options]"
    parser.epilog = (
        "A list is written as 0,1,5 or as 0:5:30, which is START:STEP:STOP. Without any list, the "
        "SNR is swept, over 5:5:30 unless it is given."
    )
    add = parser.add_argument_group("the sweep").add_argument
    text = f"of {', '.join(LABELS)} (default: all)"
    add("--schemes", "--scheme", nargs="+", metavar="SCHEME", help=text)
    text = f"runs for each point, with the seeds from --seed on (default {DEFAULT_SEEDS})"
    add("--seeds", type=shared.whole_number, default=DEFAULT_SEEDS, metavar="N", help=text)
    shared.add_study(add)
    add_run_flags(parser, leave_out=["scheme"], lists=True)


def _values(name: str, words: Any) -> Any:
    """A flag's one value, or its list."""
    kind = RunSettings.declared()[name].kind
    if not isinstance(words, list):
        return words
    # Here commas may join a pair, so they make a list only in a flag's single word.
    if kind.has_commas and len(words) == 1 and name not in ("trace", "radio"):
        words = notation.items(flag_of(name), words)
    elif kind.has_commas and name != "trace":
        words = [
            x
            for word in words
            for x in (notation.items(flag_of(name), [word]) if ":" in word else [word])
        ]
    return words if len(words) > 1 else words[0] if words else kind.bare


def run(options: argparse.Namespace) -> Report:
    given = {
        name: _values(name, words) for name, words in typed_values(options, RunSettings).items()
    }
    study = LinkStudy(options.schemes, options.seeds, given)
    try:
        result = study.run(
            options.out, shared.plot_format(options), options.workers, options.scheduler, True
        )
    except Interrupted as stop:
        return Report(stop.result, _text(stop.result), INTERRUPTED)
    return Report(result, f"{_text(result)}\n{shared.where_the_plot_is(options)}")


def _text(result: Result) -> str:
    seeds = result["parameters"]["seeds"]

    def shown(point: dict[str, Any], name: str, scale: float, digits: int) -> list[str | None]:
        mean, low, high = point[name], point.get(name + "_low", 0), point.get(name + "_high")
        return [
            None if mean is None else f"{mean * scale:.{digits}f}",
            f"{low * scale:.{digits}f} to {high * scale:.{digits}f}"
            if seeds > 1 and high is not None
            else None,
        ]

    rows: list[Any] = [
        (
            "scheme",
            flag_of(result["swept"])[2:],
            "kbit/s",
            "95 %",
            "bound",
            "loss %",
            "95 %",
            "delay ms",
            "95 %",
            "",
        )
    ]
    for p in result["points"]:
        rates = *shown(p, "throughput", 1e-3, 0), shown(p, "bound", 1e-3, 0)[0]
        x = f"{p['x']:g}" if isinstance(p["x"], float) else p["x"]
        remark = p["reason"].partition(";")[0]
        if p["locked"] < seeds:
            remark = f"no lock in {seeds - p['locked']} of {seeds} runs: {remark}"
        rows.append(
            (
                p["scheme"],
                x,
                *rates,
                *shown(p, "packet_loss", 100, 1),
                *shown(p, "delay", 1e3, 0),
                remark,
            )
        )
    over = (
        f"as means over {seeds} seeds" if seeds > 1 else "from one seed, which gives no intervals"
    )
    return f"{table(rows)}\n\nThe worst stream's figures, {over}."
