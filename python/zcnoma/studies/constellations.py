# SPDX-License-Identifier: GPL-3.0-or-later
"""How a study stores and names its constellations."""

import math
from typing import Any


def title(parameters: dict[str, Any]) -> str:
    """A user without an order has the best one."""
    stored = parameters["qam1"], parameters["qam2"]
    return " x ".join(str(math.prod(pam)) if pam else "best" for pam in stored) + "-QAM"
