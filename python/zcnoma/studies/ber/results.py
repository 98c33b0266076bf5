# SPDX-License-Identifier: GPL-3.0-or-later
"""What sets ber.json, ber.csv and their plot apart from other studies' files."""

from typing import Any

from ..results import Kind, Result


def _figure(result: Result) -> Any:
    from . import plots  # Matplotlib takes half a second to load

    return plots.ber_curves(result)


BER = Kind("ber", lambda p: p["ber_low"] <= p["ber_high"], _figure, lambda r: r["points"])
