# SPDX-License-Identifier: GPL-3.0-or-later
"""argparse, taught the notation of the testbed file."""

import argparse
import re
import sys
from collections.abc import Callable
from itertools import takewhile
from typing import Any, NoReturn

from .. import notation
from . import hints
from .readings import reading

_UNIT = re.compile(r"dB|[kMG]?Hz|[kM]S/s|[kM]sps|ms|ppm|QAM", re.IGNORECASE)
_NUMBER = r"-?\d+(\.\d*)?(dB)?"
#: A range, or a list. One comma between whole numbers may be meant as a decimal point.
_SEVERAL = re.compile(
    rf"(?!0,\d+$){_NUMBER}([,:]{_NUMBER})+|{_NUMBER}(-|\.\.){_NUMBER}", re.IGNORECASE
)
_ONE_NUMBER = ("DB", "HZ", "GAIN", "POWER", "SECONDS", "FRACTION", "K", "N")
_ENDS_IN_NUMBER = re.compile(r"(--[\w-]+=)?[-+\N{MINUS SIGN}\d.,:e]*\d")


def typed(reader: notation.Reader) -> Callable[[str], Any]:
    """A reader as a flag's ``type``."""

    def read(text: str) -> Any:
        try:
            return reader("", text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error).lstrip()) from None

    return read


class Parser(argparse.ArgumentParser):
    """Any flag with several values takes commas and ranges, and any choice its other spellings."""

    def __init__(self, commands: dict[str, "Parser"] | None = None, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        #: The parser of each command. They share this, so that one can point to another.
        self.commands = {} if commands is None else commands
        # argparse would take -1+2j or -20dB for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|[ij]$)", re.IGNORECASE)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words and _UNIT.fullmatch(word) and _ENDS_IN_NUMBER.fullmatch(words[-1]):
                words[-1] += word  # --snr 20 dB
            else:
                words.append(word)
        if words and not words[0].startswith("-"):
            words = self._with_command(words[0].lower(), words[1:])
        options, unknown = self.parse_known_args(words, namespace)
        if unknown:
            self.commands.get(options.command, self)._refuse(unknown, words)
        return options

    def _with_command(self, first: str, rest: list[str]) -> list[str]:
        if first == "help":
            return self._with_command(rest[0].lower(), ["--help"]) if rest else ["--help"]
        if first == "version":
            return ["--version"]
        if first not in self.commands:
            self.error(f"{first!r:.60} is not a command; {hints.for_command(first, self.commands)}")
        return [first, *rest]

    def _known(self) -> tuple[str, dict[str, Any]]:
        """This command's name, and the flags of each."""
        flags = {name: each._option_string_actions for name, each in self.commands.items()}
        return self.prog.split()[-1], flags

    def _refuse(self, unknown: list[str], words: list[str]) -> NoReturn:
        word, (command, flags) = unknown[0], self._known()
        hint = "the command comes first, as in zcnoma link --snr 20"
        command = command if words[0] in flags else ""
        if command and word.startswith("-") and not self._negative_number_matcher.match(word):
            flag, _, value = word.partition("=")
            value = value or next((w for w in unknown[1:2] if not w.startswith("--")), "")
            hint = hints.for_flag(flag, value, command, flags)
        elif command:
            at = len(words) - 1 - words[::-1].index(word)
            flag, first = words[at - 2 : at] if at > 2 else ("", "")
            hint = f"zcnoma {command} --help lists the flags"
            if flag in flags[command] and flags[command][flag].nargs is None:
                values = ",".join([first, *takewhile(lambda w: not w.startswith("--"), words[at:])])
                hint = hints.for_several(flag, values, command, flags)
        self.error(f"unrecognized arguments: {' '.join(unknown)}; {hint}")

    def note(self, text: str) -> None:
        print(f"{self.prog}: note: {text}", file=sys.stderr)

    def _get_values(self, action: argparse.Action, words: list[str]) -> Any:
        takes_list = action.option_strings and action.nargs in ("+", "*")
        keeps_commas = getattr(action, "keeps_commas", False)
        takes_one = action.nargs is None and action.metavar in _ONE_NUMBER and not keeps_commas
        if takes_one and words and _SEVERAL.fullmatch(words[0]):
            values = notation.as_range(words[0]) or words[0]
            self.error(hints.for_several(action.option_strings[0], values, *self._known()))
        if takes_list and not keeps_commas:
            try:
                words = notation.items(action.option_strings[0], words)
            except ValueError as error:
                self.error(str(error))
        if action.option_strings and action.choices:
            words = [notation.spelling(word, list(action.choices)) for word in words]
        if action.option_strings and (
            text := reading(action.option_strings[0], action.metavar, words)
        ):
            self.note(text)
        return super()._get_values(action, words)

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"^argument (\S+): must", r"\1 must", message)
        self.exit(2, f"{self.prog}: error: {message}\n")
