# SPDX-License-Identifier: GPL-3.0-or-later
"""The ``zcnoma`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NoReturn

from . import ber, design, doctor, link, loopback, rates, run, rx, tx

COMMANDS = {
    "design": design,
    "loopback": loopback,
    "ber": ber,
    "rates": rates,
    "link": link,
    "run": run,
    "tx": tx,
    "rx": rx,
    "doctor": doctor,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take the gain -1+2j for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|[ij]$)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}\n")


@contextmanager
def _stdout_to_stderr() -> Iterator[int]:
    """GNU Radio and the radio drivers log to stdout, which belongs to the result. Gives that."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield saved
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="zcnoma", description="NOMA on the Z-channel, for GNU Radio.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON value")
    options = parser.parse_args(argv, argparse.Namespace(stdout_is_sink=False))
    try:
        with _stdout_to_stderr() as options.stdout:
            report = COMMANDS[options.command].run(options)
    except (ValueError, TypeError, OSError) as error:
        print(f"zcnoma {options.command}: error: {error}", file=sys.stderr)
        return 2
    except ImportError as error:
        print(f"zcnoma {options.command}: {error}; run zcnoma doctor", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"zcnoma {options.command}: interrupted", file=sys.stderr)
        return 130
    text = json.dumps(report.data, indent=2, allow_nan=False) if options.json else report.text
    print(text, file=sys.stderr if options.stdout_is_sink else sys.stdout)
    return report.status
