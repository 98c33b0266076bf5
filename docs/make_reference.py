# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes python.md and commands.md from the code. Run it when a docstring or a flag changes."""

import argparse
import dataclasses
import inspect
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gnuradio import zcnoma
from gnuradio.zcnoma import cli

DOCS = Path(__file__).parent
#: It has the keys that each command printed at the last release, and a test holds the code to it.
SURFACE = DOCS.parent / "tests" / "stored" / "surface.txt"
NOTE = "<!-- docs/make_reference.py writes this page. Change the code, and run it again. -->"
#: Keys that stand for a stream or a node, which the page leaves out.
NAMES = {"s1_d1", "s2_d1", "s2_d2", "s1", "s2", "d1", "d2"}
#: Results that a command shares with others.
SAME_AS = {"ber": "`ber_sweep`", "link": "`run_link`", "sweep": "`link_sweep`"}


def signature(name: str, function: Any) -> str:
    try:
        given = inspect.signature(function).parameters.values()
    except ValueError:  # written in C++
        return f"{name}(...)"
    plain = [p.replace(annotation=p.empty) for p in given if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def docstring(thing: Any) -> Iterator[str]:
    """With the lines under ``Args:`` as a list."""
    text, _, arguments = (inspect.getdoc(thing) or "").replace("``", "`").partition("Args:\n")
    yield text.strip()
    if arguments:
        yield ""
    for line in arguments.splitlines():
        name, colon, rest = line.strip().partition(": ")
        starts_one = colon and line.startswith("    ") and not line.startswith("     ")
        yield f"- `{name}`: {rest}" if starts_one else line.removeprefix("      ")


def members(kind: type) -> list[str]:
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gnuradio.zcnoma")]
    of_gnu_radio = {name for base in kind.__mro__ if base not in ours for name in vars(base)}
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    found = [name for name in fields if not name.startswith("_")]
    for name in sorted(
        names - of_gnu_radio - {*fields, "general_work", "nitems_read", "nitems_written"}
    ):
        member = getattr(kind, name)
        found.append(signature(name, member) if callable(member) else name)
    return found


def python_page() -> Iterator[str]:
    yield f"# Python reference\n\n{NOTE}\n"
    yield "These are all the public names of `from gnuradio import zcnoma`. Its submodules are"
    yield "private. [Blocks](blocks.md) has the conventions that they share."
    for name in zcnoma.__all__:
        thing = getattr(zcnoma, name)
        is_block = isinstance(thing, type) and not dataclasses.is_dataclass(thing)
        yield f"\n## {name}\n"
        if not dataclasses.is_dataclass(thing):
            yield f"`{signature(name, thing.__init__ if is_block else thing)}`\n"
        yield from docstring(thing)
        if isinstance(thing, type) and (own := members(thing)):
            yield f"\nMembers: {', '.join(f'`{each}`' for each in own)}."
        for command in (c for c, function in SAME_AS.items() if function == f"`{name}`"):
            yield f"\nThe result has the JSON keys of [`zcnoma {command}`](commands.md#{command})."


def json_keys(command: str) -> Iterator[str]:
    by_parent = defaultdict[str, list[str]](list)
    for line in SURFACE.read_text().splitlines():
        if line.startswith(f"json: {command}."):
            *parents, key = line.split(".")[1:]
            place = ".".join("*" if each in NAMES else each for each in parents)
            if not (parents and key in NAMES and place not in ("points", "design")):
                by_parent[place].append(key)
    for place, keys in by_parent.items():
        listed = ", ".join(f"`{key}`" for key in dict.fromkeys(keys))
        if place == "settings" or (command, place) == ("sweep", "parameters"):
            listed = "the flags, with `_` in place of `-`"
        yield f"| {f'`{place}`' if place else 'the result'} | {listed} |"


def flag_row(action: argparse.Action) -> str:
    value = action.metavar or (
        r"\|".join(action.choices) if action.choices else action.dest.upper()
    )
    value = "" if action.nargs == 0 else " ".join(value) if isinstance(value, tuple) else value
    spelling = " ".join(filter(None, [", ".join(action.option_strings), value]))
    return f"| `{spelling}` | {(action.help or '').replace('%%', '%')} |"


def commands_page() -> Iterator[str]:
    yield f"# Command reference\n\n{NOTE}\n"
    yield "`zcnoma help COMMAND` prints the same. Every command takes `--json`, and reads values"
    yield "in [these spellings](blocks.md#the-command-line). A figure of a stream or a node is"
    yield "keyed by its name, shown here as `*`. [Formats](formats.md#results-and-recordings) says"
    yield "what the JSON keys mean."
    first_in: dict[str, str] = {}
    for command, parser in cli.make_parser().commands.items():
        yield f"\n## {command}\n\n{parser.description}\n"
        rows, shared = [], defaultdict[str, list[str]](list)
        for action in parser._actions:
            if action.dest in ("help", "json") or action.help == argparse.SUPPRESS:
                continue
            if (owner := first_in.setdefault(row := flag_row(action), command)) == command:
                rows.append(row)
            else:
                shared[owner].append((action.option_strings or [action.dest.upper()])[0])
        rows += (f"| `{' '.join(flags)}` | as in [`{c}`](#{c}) |" for c, flags in shared.items())
        if rows:
            yield "\n".join(["| flag | meaning |\n|---|---|", *rows, ""])
        if keys := list(json_keys(command)):
            yield "\n".join(["| in | JSON keys |\n|---|---|", *keys])
        else:
            yield "The JSON has the keys of `tx` and of `rx`, for the nodes that run."


def pages() -> dict[Path, str]:
    made = {"python.md": python_page(), "commands.md": commands_page()}
    return {DOCS / name: "\n".join(lines) + "\n" for name, lines in made.items()}


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    for path, text in pages().items():
        path.write_text(text)
