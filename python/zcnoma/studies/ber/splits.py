# SPDX-License-Identifier: GPL-3.0-or-later
"""The BER against the power split, and where each criterion lands. The powers add up to 1."""

from dataclasses import replace
from typing import Any

import numpy as np

from ... import arguments
from ...analysis.exact import exact_ber
from ...scaling import qam, rates
from ...scaling.design import Design, design
from ...topology import split_powers
from ..results import Result
from .estimate import estimate
from .results import BER
from .study import Study

#: The most SNRs, each with a panel of its own, and the most splits.
MOST_SNRS, _MOST_SPLITS = 6, 1000
#: A criterion's split is found on grids of this size, each around the best of the last.
_GRID, _ZOOMS = 401, 3
_WIDEST_DB = 50.0

#: A split on the curve, a criterion to mark, or None for a baseline.
Place = float | str | None


def _from_db(ratio_db: np.ndarray) -> np.ndarray:
    return 1 / (1 + 10 ** (-ratio_db / 10))


#: Even in the ratio of the powers, since a far user calls for splits near 0.
DEFAULT_SPLITS = tuple(np.round(_from_db(np.linspace(-30, 30, 121)), 5).tolist())


def checked_splits(splits: Any) -> list[float]:
    values = arguments.numbers("splits", splits).ravel()
    if not 1 <= values.size <= _MOST_SPLITS:
        raise ValueError(f"splits must hold 1 to {_MOST_SPLITS} values, not {values.size}")
    return sorted({split_powers("splits", value)[0] for value in values.tolist()})


def places(study: Study, name: str, splits: list[float]) -> list[Place]:
    if name != "farey":
        return [None]
    # In fading, "rate" would search on every draw, only to show errors that its code would mend.
    return [*splits, "maxmin", "ber", *(["rate"] if study.gains else [])]


def split_point(study: Study, name: str, snr_db: float, place: Place) -> dict[str, Any]:
    """In fading a criterion follows the channel, so it has no one split."""
    mark = place if isinstance(place, str) else None
    split = None if isinstance(place, str) else place
    if mark and study.gains:
        split = _landing(study, mark, 10 ** (-snr_db / 10))
    # One sends at a time in TDMA, so each may have all the power.
    if name == "tdma" or (study.layout.shared_power and (mark or split is None)):
        study = replace(study, criterion=mark or "maxmin")
    elif split is None:
        study = replace(study, p1=0.5, p2=0.5, criterion=mark or "maxmin")
    else:
        study = replace(study, p1=split, p2=1 - split, criterion="manual")
    return estimate(study, name, snr_db) | {"split": split, "mark": mark}


def _landing(study: Study, criterion: str, noise_power: float) -> float:
    """The split that is best by the criterion's own measure."""
    assert study.gains is not None
    gains, given = study.layout.with_all_gains(study.gains), study.design_arguments(noise_power)
    if study.layout.shared_power:
        found = design(*gains, **given | {"criterion": criterion})
        return float(qam.mean_power(found.qam1, found.w1))
    centre, reach = 0.0, _WIDEST_DB
    for _ in range(_ZOOMS):
        grid = centre + np.linspace(-reach, reach, _GRID)
        manual: dict[str, Any] = {
            "p1": _from_db(grid),
            "p2": _from_db(-grid),
            "criterion": "manual",
        }
        merits = _merit(design(*gains, **given | manual), criterion, noise_power)
        centre, reach = grid[np.argmax(merits)], grid[1] - grid[0]
    return float(_from_db(np.array(centre)))


def _merit(designs: Design, criterion: str, noise_power: float) -> np.ndarray:
    distance = np.minimum(designs.d1, designs.d2)
    if criterion == "maxmin":
        return distance
    if criterion == "ber":
        merit = -np.mean(list(exact_ber(designs, noise_power).values()), axis=0)
    else:
        merit = rates.best_decoding(designs, (noise_power, noise_power)).code_rate.round(6)
    # Without errors to tell splits apart, the distance does.
    return np.where(merit == merit.max(), distance, -1)


def _figure(result: Result) -> Any:
    from . import plots  # Matplotlib takes half a second to load

    return plots.split_curves(result)


SPLITS = replace(BER, figure=_figure, inner_axis=("splits", lambda p: p["mark"] or p["split"]))
