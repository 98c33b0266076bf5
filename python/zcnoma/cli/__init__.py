# SPDX-License-Identifier: GPL-3.0-or-later
"""The ``zcnoma`` command. Each subcommand is a module with ``add_arguments`` and ``run``."""

import argparse
import errno
import json
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from .. import progress
from . import ber, check, design, doctor, home, link, loopback, radios, rates, run, rx, sweep, tx
from .parser import Parser
from .report import INTERRUPTED, version

COMMANDS = {
    "design": design,
    "loopback": loopback,
    "ber": ber,
    "rates": rates,
    "link": link,
    "sweep": sweep,
    "radios": radios,
    "check": check,
    "run": run,
    "tx": tx,
    "rx": rx,
    "doctor": doctor,
}
_NEED_FLOWGRAPH = ("loopback", "check", "run", "tx", "rx")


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
    with progress.signals_as_ctrl_c() as received:
        try:
            status = _flushed(argv)
        except KeyboardInterrupt:
            status = INTERRUPTED
    # After a hang-up, printing the results fails too; the signal is still the cause.
    if received and (status == INTERRUPTED or (status and received[0] == signal.SIGHUP)):
        return 128 + received[0]
    return status


def _flushed(argv: Sequence[str] | None) -> int:
    try:
        try:
            return _main(argv)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        # Python flushes both again as it exits, and would complain.
        for descriptor in 1, 2:
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        return 128 + signal.SIGPIPE
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        with suppress(OSError):  # The terminal may have closed.
            os.write(2, os.fsencode(f"zcnoma: error: {error}\n"))
        if error.errno == errno.EIO:
            os.dup2(1, 2)
        return 2


def make_parser() -> Parser:
    parser = Parser(prog="zcnoma", description="NOMA on the Z-channel, for GNU Radio.")
    parser.epilog = "zcnoma help COMMAND lists a command's flags."
    parser.add_argument("--version", action="version", version=version())
    commands = parser.add_subparsers(dest="command")
    for name, module in COMMANDS.items():
        text = module.__doc__
        command = commands.add_parser(name, help=text, description=text, commands=parser.commands)
        parser.commands[name] = command
        module.add_arguments(command)
        command.add_argument("--json", action="store_true", help="print one JSON value")
    return parser


def _main(argv: Sequence[str] | None) -> int:
    parser = make_parser()
    options = parser.parse_args(argv, argparse.Namespace(stdout_is_sink=False))
    if options.command is None:
        parser.exit(2, parser.format_help())
    try:
        with _stdout_to_stderr() as options.stdout:
            if options.command in _NEED_FLOWGRAPH or getattr(options, "processes", False):
                home.try_flowgraph()
            report = COMMANDS[options.command].run(options)
    except (ValueError, TypeError, OSError, RuntimeError) as error:
        if not (cause := home.explained(error)) and isinstance(error, RuntimeError):
            raise
        print(f"zcnoma {options.command}: error: {cause or error}", file=sys.stderr)
        return 2
    except ImportError as error:
        print(f"zcnoma {options.command}: {error}; run zcnoma doctor", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"zcnoma {options.command}: interrupted", file=sys.stderr)
        return INTERRUPTED
    if report.status == INTERRUPTED:
        print(f"zcnoma {options.command}: interrupted; the results so far:", file=sys.stderr)
    text = json.dumps(report.data, indent=2, allow_nan=False) if options.json else report.text
    print(text, file=sys.stderr if options.stdout_is_sink else sys.stdout)
    return report.status
