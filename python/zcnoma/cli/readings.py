# SPDX-License-Identifier: GPL-3.0-or-later
"""Says how a value was read, where its writer may well have meant something else."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from .. import notation

_FILE_TYPES = ("png", "pdf", "svg", "jpg", "eps", "json", "csv", "txt", "bin", "dat", "npy")


def _bare_number(text: str) -> float | None:
    with suppress(ValueError):
        return float(text)
    return None


def _carrier(flag: str, text: str) -> str:
    if (value := _bare_number(text)) and 0 < value < 1e5:
        unit = "GHz" if value < 30 else "MHz"
        return f"{flag} {text} is read as {text} Hz. For {text} {unit}, write {flag} {text}{unit}"
    return ""


def _rate(flag: str, text: str) -> str:
    if (value := _bare_number(text)) and 0 < value < 1e4:
        unit = "MS/s" if value < 100 else "kS/s"
        return (
            f"{flag} {text} is read as {text} samples a second. For more, write {flag} {text}{unit}"
        )
    return ""


def _short_time(flag: str, text: str) -> str:
    if (value := _bare_number(text)) and value > 2:
        return f"{flag} {text} is read as {text} seconds. For milliseconds, write {flag} {text}ms"
    return ""


def _gain(flag: str, text: str) -> str:
    if (value := _bare_number(text)) and value < -1:
        return (
            f"{flag} {text} is read as an amplitude of {-value:g}, turned by 180 degrees. "
            f"For decibels, write {flag} {text}dB"
        )
    return ""


def _level(flag: str, text: str) -> str:
    if (value := _bare_number(text)) and 0 < value < 1:
        return f"{flag} {text} is read as +{text} dB, not as a ratio. A ratio of 0.01 is {flag} -20"
    return ""


def _pam_sizes(flag: str, text: str) -> str:
    with suppress(ValueError):
        sizes = notation.order(flag, text)
        if isinstance(sizes, tuple) and len(sizes) == 2 and min(sizes) > 1:
            one, two = sizes
            return (
                f"{flag} {text} is read as {one} levels on I and {two} on Q, or {one * two} points"
                f". For each user's QAM order, write --qam1 {one} --qam2 {two}"
            )
    return ""


def _folder(flag: str, text: str) -> str:
    path = Path(text)
    if (kind := path.suffix[1:].lower()) not in _FILE_TYPES:
        return ""
    plot = f". For a plot in that format, add --plot {kind}" if kind in ("pdf", "svg") else ""
    return f"{flag} {text} is read as a folder, which holds the files{plot}"


#: By the flag, and then by the name that the help gives its value.
_READINGS: dict[str, Callable[[str, str], str]] = {
    r"--frequency HZ": _carrier,
    r"--(sample|recording)-rate RATE": _rate,
    r"--(feedback-delay|tx-buffer|burst-length|burst-period|gain-step-period) SECONDS": _short_time,
    r"--h\d\d GAIN": _gain,
    r"--(csi-error|tone|burst|dc) DB": _level,
    r"--qam\d? CONSTELLATION": _pam_sizes,
    r"--out DIR": _folder,
}


def reading(flag: str, metavar: object, words: list[str]) -> str:
    """A remark on the first of a flag's values that needs one, or else nothing."""
    for pattern, remark in _READINGS.items():
        if re.fullmatch(pattern, f"{flag} {metavar}"):
            return next(filter(None, (remark(flag, word) for word in words)), "")
    return ""
