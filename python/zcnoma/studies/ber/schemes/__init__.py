# SPDX-License-Identifier: GPL-3.0-or-later
"""The schemes that a study compares. To add one, write a `Scheme` and list it here."""

from .base import Scheme
from .designed import Farey, FullPower
from .orthogonal import Fdma, Tdma
from .sic import Sic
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
