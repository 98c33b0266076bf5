# SPDX-License-Identifier: GPL-3.0-or-later
"""The flags and the report that `run`, `tx` and `rx` share."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..link.traffic import outputs, sources
from ..settings.design import Sharing
from ..settings.link import check_scheme, checked_criterion
from ..settings.traffic import Destinations, Sources
from ..testbed.description import Testbed
from ..testbed.job import Job
from ..testbed.stations import Outcome
from . import traffic
from .flags import add_flags, settings_from, with_rules
from .report import FORMAT_VERSION, Report, file_lines, table


def add_sending(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Sources)
    text = "send the files over and over, so that later rounds fill the gaps"
    parser.add_argument("--repeat", action="store_true", help=text)


def add_receiving(parser: argparse.ArgumentParser) -> None:
    add_flags(parser, Destinations)
    text = "record the samples as SigMF; with two nodes, NAME_d1 and NAME_d2"
    parser.add_argument("--record", type=Path, metavar="NAME", help=text)
    text = f"{Sharing.declared()['criterion'].help}; in place of the file's, where d1 runs"
    parser.add_argument("--criterion", metavar="CRITERION", help=text)


def with_criterion(options: argparse.Namespace, testbed: Testbed, names: list[str]) -> Testbed:
    """With the typed criterion, if there is one, in place of the file's."""
    if options.criterion is None:
        return testbed
    if "d1" not in names or not testbed.feedback or testbed.nodes["d1"].radio == "file":
        raise ValueError(
            "--criterion is for the design block, which runs only with node d1 on a radio, "
            "and with the feedback"
        )
    criterion = Sharing.declared()["criterion"].parse(with_rules(options.criterion), "--criterion")
    checked_criterion(criterion, testbed.clock, testbed.fec)
    check_scheme(criterion, testbed.scheme)
    return replace(testbed, criterion=criterion)


def job(
    options: argparse.Namespace, testbed: Testbed, names: list[str], duration: float | None
) -> Job:
    """What the nodes are to do. A flag overrides the testbed file."""
    repeat, record = getattr(options, "repeat", False), getattr(options, "record", None)
    typed, receivers = settings_from(options, Destinations), [n for n in names if n.startswith("d")]
    if not receivers and (typed.out or record):
        raise ValueError("--out and --record need node d1 or d2")
    send = sources(settings_from(options, Sources), names, testbed.sources(names), repeat)
    ends = traffic.claim_stdout(options, outputs(typed, names, send, testbed.outputs(names)))
    out = Path(typed.out) if typed.out else None
    return Job(names, duration, send, repeat, out, _recordings(record, receivers), ends)


def _recordings(path: Path | None, receivers: list[str]) -> dict[str, Path]:
    if path and len(receivers) > 1:
        return {name: path.with_stem(f"{path.stem}_{name}") for name in receivers}
    return dict.fromkeys(receivers, path) if path else {}


def report(outcome: Outcome) -> Report:
    """Both sides fit one JSON object: their counts are keyed by node and by stream."""
    sides = [(_sent, outcome.sent), (_received, outcome.received)]
    parts = [describe(result) for describe, result in sides if result]
    data: dict[str, Any] = {"format_version": FORMAT_VERSION}
    for part in parts:
        data |= part.data | {k: data.get(k, {}) | part.data[k] for k in ("packets", "underruns")}
    data["failures"] = [cause for part in parts for cause in part.data["failures"]]
    data["failures"] += outcome.recording_failures + outcome.rule_failures
    data |= {"bad_feedback": outcome.bad_feedback, "feedback_reason": outcome.feedback_reason}
    text = "\n\n".join(filter(None, [*(part.text for part in parts), _feedback(outcome)]))
    return traffic.reported(Report(data, text, max(part.status for part in parts)))


def _feedback(outcome: Outcome) -> str:
    count = f"feedback: {outcome.bad_feedback} bad messages or connections dropped"
    return "\n".join(filter(None, [count if outcome.bad_feedback else "", outcome.feedback_reason]))


def _sent(result: dict[str, Any]) -> Report:
    underruns = {name: f", {n} underruns" if n else "" for name, n in result["underruns"].items()}
    lines = [f"{name}: {n} packets sent{underruns[name]}" for name, n in result["packets"].items()]
    if not result["complete"]:
        result["failures"].append("stopped before the end of the input")
    return Report(result, "\n".join(lines))


def _hurried(result: dict[str, Any]) -> list[str]:
    frames = {stream[-2:]: count for stream, count in result["hurried"].items() if count}
    return [
        f"{name}: this host was too slow for {count} frames, so the LDPC decoders gave up sooner "
        "there. Lower the sample rate, or free a core."
        for name, count in frames.items()
    ]


def _received(result: dict[str, Any]) -> Report:
    rows: list[Any] = [
        ("stream", "SNR dB", "offset Hz", "packets", "lost", "overflows", "underruns", "")
    ]
    for s, frames in result["frames"].items():
        if not frames:
            result["snr_db"][s] = result["evm"][s] = None
        snr = f"{result['snr_db'][s]:.1f}" if frames else None
        keys = "packets", "packets_lost", "overflows", "underruns", "reason"
        counts = (result[key][s] for key in keys)
        rows.append((s, snr, round(result["frequency_offset"][s]), *counts))
    text = "\n\n".join([table(rows), *_hurried(result), *file_lines(result["files"])])
    # One user is enough for a receiver: the other may be off the air on purpose.
    locked = {stream[-2:] for stream, frames in result["frames"].items() if frames}
    if deaf := sorted({stream[-2:] for stream in result["frames"]} - locked):
        text += f"\n\nNO LOCK at {' or '.join(deaf)}"
    return Report(result, text, 1 if deaf else 0)
