# SPDX-License-Identifier: GPL-3.0-or-later
"""The rates that a design allows a coded link."""

from typing import Any

from .. import arguments
from ..blocks.farey_design import current_design, farey_design
from ..scaling import rates
from ..scaling.design import Design
from ..streams import streams_of


def achievable_rates(design: Design | farey_design, noise_power: Any) -> dict[str, Any]:
    """The bits a symbol that a code can carry with the design's Gray labels and exact LLRs.

    "s1_d1" and "s2_d1" are each user's rate at D1 while the other is unknown, "s1_given_s2" and
    "s2_given_s1" once the other is cancelled, and "s2_d2" is S2's at D2 (in a downlink, while S1's
    stream is unknown). Like `exact_ber`, it assumes known gains and aligned phases. What needs an
    S1 or a D2 that the design leaves out has no entry.

    Args:
        design: from `design` or `farey_design`; for arrays of channels the results are arrays.
        noise_power: E|n|^2; one number, or a pair for (D1, D2).
    """
    design = current_design(design)
    found = rates.of_design(design, arguments.noise_powers(noise_power, allow_zero=True))
    at_d1 = [] if design.h11 is None else ["s2_d1", "s1_given_s2", "s2_given_s1"]
    return {
        name: rate if rate.ndim else float(rate)
        for name, rate in zip(rates.STREAMS, found, strict=True)
        if name in streams_of(design) or name in at_d1
    }
