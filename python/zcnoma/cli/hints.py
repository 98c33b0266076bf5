# SPDX-License-Identifier: GPL-3.0-or-later
"""What to type in place of a word that a command does not know."""

import difflib
import re
from collections.abc import Collection, Mapping

#: The flags that stand for what people guess. Of several, the first that the command has counts.
_GUESSES = {
    r"mod(ulation)?|order|constellation|m|psk": ["--qam"],
    r"mcs": ["--qam"],
    r"(es-?n[0o]|snr-db|snrs|noise(-power)?)": ["--snr"],
    r"cfo": ["--ppm1", "--ppm"],
    r"freq|fc|carrier|center-freq(uency)?": ["--frequency"],
    r"fs|samp-rate|bandwidth|bw": ["--sample-rate"],
    r"rate": ["--code-rate"],
    r"code|coding|ldpc": ["--fec"],
    r"arq": ["--reliable"],
    r"o|output|out-?dir|save": ["--out"],
    r"j|jobs|cores|threads": ["--workers"],
    r"n|trials|packets|samples": ["--max-trials", "--frames", "--symbols"],
    r"design|rule": ["--criterion"],
    r"channel": ["--fading"],
}
_EB_N0 = (
    "use --snr, which is Es/N0 at full power through a gain of 1. "
    "Add 10 log10(bits a symbol x code rate) to Eb/N0: 6 dB for uncoded 16-QAM"
)


def for_command(word: str, commands: Collection[str]) -> str:
    guess = difflib.get_close_matches(word.lower(), commands, 1)
    return f"did you mean {guess[0]}?" if guess else f"use one of {', '.join(commands)}"


def for_flag(flag: str, value: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    """``flags`` has those of each command. ``value`` is the word after this one, if any."""
    own, name = flags[command], flag.lstrip("-").lower().replace("_", "-")
    if re.fullmatch(r"eb[-/]?n[0o](-db)?", name) and "--snr" in own:
        return _EB_N0
    meant = [f"--{name}"]
    meant += (f for words, each in _GUESSES.items() if re.fullmatch(words, name) for f in each)
    if found := next((each for each in meant if each in own), None):
        return f"write {found} {value}".strip()
    if others := [other for other in flags if flag in flags[other]]:
        near = difflib.get_close_matches(flag, own, 1, 0.9)
        return f"it belongs to zcnoma {', '.join(others)}" + "".join(
            f"; or did you mean {n}?" for n in near
        )
    near = difflib.get_close_matches(flag, own, 1, 0.7)
    return f"did you mean {near[0]}?" if near else f"zcnoma {command} --help lists the flags"


def for_several(flag: str, values: str, command: str, flags: Mapping[str, Collection[str]]) -> str:
    """For a flag that takes one value, and was given a list."""
    other = "sweep" if command in ("link", "check") else "ber" if flag == "--snr" else ""
    if other and flag in flags[other]:
        return f"{flag} must be a number here. For a curve, write zcnoma {other} {flag} {values}"
    return f"{flag} must be one value, not {values}"
