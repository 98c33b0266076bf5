# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands designs to the C++ blocks."""

from collections.abc import Sequence

import numpy as np

from .. import _native
from ..scaling import qam
from ..scaling.design import Design


def native_designs(design: Design, starts: Sequence[int] = (0,)) -> "_native.Designs":
    """One design for each start."""
    gains = [0 if h is None else h for h in (design.h11, design.h21, design.h22)]
    both = design.qam1, design.qam2
    return _native.Designs(
        starts,
        [(qam.order(each), 1) if isinstance(each, qam.Table) else each for each in both],
        np.stack(np.broadcast_arrays(*gains), -1).reshape(-1, 3),
        np.stack([design.w1, design.w2], -2).reshape(-1, 2, 2),
        np.stack([design.phase1, design.phase2], -1).reshape(-1, 2),
        design.topology == "downlink",
        [each.points.tolist() if isinstance(each, qam.Table) else [] for each in both],
    )
