# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes that a study compares. To add one, write a `Scheme` and list it here."""

from dataclasses import replace
from typing import Any

from ...channels.fading import RAYLEIGH
from ..study import Study
from .any_design import AnyDesign
from .base import Scheme
from .designed import Farey, FullPower
from .orthogonal import Fdma, Tdma
from .sic import Sic
from .sic_counted import CountedSic
from .unaligned import ConstellationRotation, Unaligned

SCHEMES: dict[str, type[Scheme]] = {
    "farey": Farey,
    "tdma": Tdma,
    "fdma": Fdma,
    "cr": ConstellationRotation,
    "sic": Sic,
    "fullpower": FullPower,
    "unaligned": Unaligned,
}


def scheme_for(study: Study, name: str, noise_power: float) -> Scheme:
    """The estimator that suits the scheme on the study's channel."""
    if name == "sic" and (study.misaligned or not study.all_qam):
        return CountedSic(study, noise_power)
    if name not in ("farey", "fullpower"):
        return SCHEMES[name](study, noise_power)
    if name == "fullpower":
        study = replace(study, criterion="manual")
    as_in_the_paper = study.all_qam and study.fading == RAYLEIGH and study.csi_error is None
    if callable(study.criterion) or not as_in_the_paper:
        return AnyDesign(study, noise_power)
    # By hand, two transmitters are at full power, and that scheme knows where their sums collide.
    by_hand = study.criterion == "manual" and not study.layout.shared_power
    return (FullPower if by_hand else Farey)(study, noise_power)


def label(parameters: dict[str, Any], name: str) -> str:
    """A scheme's name in tables. "farey" stands for the design by whichever one criterion."""
    criterion = parameters["criterion"]
    return criterion if name == "farey" and criterion != "maxmin" else name
