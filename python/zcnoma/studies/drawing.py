# SPDX-License-Identifier: GPL-3.0-or-later
"""Names the settings that keep Matplotlib from drawing.

This file imports the standard library alone, so that the diagnosis can run it by its path.
"""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_VARIABLES = ("MPLBACKEND", "MPLCONFIGDIR", "MATPLOTLIBRC")


def settings() -> str:
    """The user's own settings of Matplotlib that are in force."""
    found = [f"{name}={os.environ[name]}" for name in _VARIABLES if os.environ.get(name)]
    # Matplotlib takes the first of these. It cannot be asked if it does not load.
    config = Path(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"))
    named = os.environ.get("MATPLOTLIBRC", "")
    folders = ["", named, os.environ.get("MPLCONFIGDIR") or config / "matplotlib"]
    files = [Path(folder, "matplotlibrc") for folder in folders]
    files.insert(1, Path(named))
    found += [os.path.abspath(file) for file in files if os.path.isfile(file)][:1]
    return ", ".join(found)


def trial() -> str:
    """Draws a small figure, and returns what went wrong, if anything."""
    try:
        from matplotlib.figure import Figure

        figure = Figure((2, 2))
        figure.subplots().plot([0, 1], "C1o-")
        figure.savefig(io.BytesIO(), format="png", dpi=50)
    except Exception as error:  # A setting can break it in any way.
        return _first_clause(error)
    return ""


@contextmanager
def with_matplotlib(consolation: str = "") -> Iterator[None]:
    """For code that loads Matplotlib or draws. ``consolation`` is added to an error."""

    advice = f"check {own}" if (own := settings()) else "run zcnoma doctor"

    def refusal(cause: str) -> ValueError:
        return ValueError(f"Matplotlib cannot draw: {cause}; {advice}{consolation}")

    if cause := trial():
        raise refusal(cause)
    try:
        yield
    except RuntimeError as error:  # as from LaTeX or FreeType, on a text that the trial lacks
        raise refusal(_first_clause(error)) from None


def _first_clause(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].partition(";")[0] or type(error).__name__


if __name__ == "__main__":
    import json
    import logging

    warnings = io.StringIO()
    logging.getLogger("matplotlib").addHandler(logging.StreamHandler(warnings))
    in_force = settings()  # As it loads, Matplotlib replaces an MPLCONFIGDIR that it cannot use.
    failure = trial()
    told = [line for line in warnings.getvalue().splitlines() if line and "font cache" not in line]
    json.dump([failure or "".join(told[:1]).partition(";")[0], in_force], sys.stdout)
