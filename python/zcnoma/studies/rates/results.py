# SPDX-License-Identifier: GPL-3.0-or-later
"""What sets rates.json, rates.csv and their plot apart from a BER study's."""

from typing import Any

import numpy as np

from ..results import Kind, Result

_FIGURES = ("rate", "outage")


def _is_sound(point: dict[str, Any]) -> bool:
    if "boundary" in point:
        rate1, rate2 = np.array(point["boundary"], float).T
        return bool(np.all(rate1 + rate2 >= 0)) and point["common_rate"] <= point["sum_rate"]
    ordered = all(point[f"{key}_low"] <= point[key] <= point[f"{key}_high"] for key in _FIGURES)
    return ordered and point["trials"] > 0 and point["converged"] in (True, False)


def _figure(result: Result) -> Any:
    from . import plots  # Matplotlib takes half a second to load

    return (plots.regions if result["parameters"]["gains"] else plots.fading)(result)


def _rows(result: Result) -> list[dict[str, Any]]:
    if not result["parameters"]["gains"]:
        return result["points"]
    return [
        {key: point[key] for key in ("scheme", "snr_db", "common_rate", "sum_rate")}
        | {"rate1": rate1, "rate2": rate2}
        for point in result["points"]
        for rate1, rate2 in point["boundary"]
    ]


RATES = Kind("rates", _is_sound, _figure, _rows)
