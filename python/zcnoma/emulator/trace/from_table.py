# SPDX-License-Identifier: GPL-3.0-or-later
"""A trace from a table with the columns time, h11, h21 and h22."""

import math
from array import array

import numpy as np

from ...settings.design import GAINS
from .model import PlayedLink
from .text import Table

#: As for the emulator's fixed gains.
LARGEST_GAIN = 1e6


def links_of_table(table: Table) -> dict[str, PlayedLink]:
    columns = {name: table.column(name) for name in GAINS if name in table.headings}
    times, gains = array("d"), {name: array("f") for name in columns}
    time_column, last = table.column("time"), -math.inf
    for row in table.rows():
        times.append(last := table.time(row, time_column, last))
        for name, column in columns.items():
            if abs(gain := table.number(row, column)) > LARGEST_GAIN:
                raise table.error(f"{name} must be at most {LARGEST_GAIN:g} in magnitude")
            gains[name].extend((gain.real, gain.imag))
    if not times:
        raise table.error("no rows follow the headings")
    seconds = np.frombuffer(times) - times[0]
    return {
        name: PlayedLink(seconds, np.frombuffer(parts, np.complex64)[:, None])
        for name, parts in gains.items()
    }
