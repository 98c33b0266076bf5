# SPDX-License-Identifier: GPL-3.0-or-later
"""argparse, taught the notation of the testbed file."""

import argparse
import re
import sys
from collections.abc import Callable
from typing import Any, NoReturn

from .. import notation

_UNIT = re.compile(r"dB|[kMG]?Hz|[kM]S/s|[kM]sps|ms|ppm|QAM", re.IGNORECASE)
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

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        # argparse would take -1+2j or -20dB for a flag.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan|[ij]$)", re.IGNORECASE)

    def parse_args(self, args: Any = None, namespace: Any = None) -> Any:
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words and _UNIT.fullmatch(word) and _ENDS_IN_NUMBER.fullmatch(words[-1]):
                words[-1] += word  # --snr 20 dB
            else:
                words.append(word)
        return super().parse_args(words, namespace)

    def _get_values(self, action: argparse.Action, words: list[str]) -> Any:
        takes_list = action.option_strings and action.nargs in ("+", "*")
        if takes_list and not getattr(action, "keeps_commas", False):
            try:
                words = notation.items(action.option_strings[0], words)
            except ValueError as error:
                self.error(str(error))
        if action.option_strings and action.choices:
            words = [notation.spelling(word, list(action.choices)) for word in words]
        return super()._get_values(action, words)

    def error(self, message: str) -> NoReturn:
        message = re.sub(r"^argument (\S+): must", r"\1 must", message)
        self.exit(2, f"{self.prog}: error: {message}\n")
