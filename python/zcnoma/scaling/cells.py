# SPDX-License-Identifier: GPL-3.0-or-later
"""Picks the best interval of scaling ratios: Theorems 1 to 3 of the paper, as one table.

Measure both users' amplitudes at D1 in units of the distance d that the design achieves:
x = |h11| w1 / d and y = |h21| w2 / d. In each interval of y / x, the pairs that keep all sums a
unit apart form a cell with a lowest corner. D2 adds y >= r, where r = |h21| / |h22|. The power
limits allow d = 1 / max(x / a, y / b), where a = |h11| W1 and b = |h21| W2.

Which cells can win depends on r alone, and only a few ever do. The table lists them by range of r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

#: Costs this close count as equal, so that rounding never decides a tie.
TIE = 1e-12


def snapped(r: np.ndarray) -> np.ndarray:
    """r, made whole where rounding alone keeps it from that: the cases part at whole numbers."""
    whole = np.rint(r)
    return np.where(np.abs(r - whole) <= TIE * whole, whole, r)


@dataclass(frozen=True)
class Cell:
    """The lowest corner (x, y), and walls (n, m) that demand n x - m y >= 1 above it."""

    x: float
    y: float
    walls: tuple[tuple[float, float], ...]

    def kinks(self) -> list[float]:
        """The values of y at which another wall may take over."""
        crossings = [
            (n - n0) / (m * n0 - m0 * n)
            for (n0, m0), (n, m) in combinations(self.walls, 2)
            if m * n0 != m0 * n
        ]
        return [self.y, *(y for y in crossings if y > self.y)]


class CellTable:
    def __init__(self, cells: Sequence[Cell]) -> None:
        # The last cell nests S1 inside S2. It has x = 1, so it beats every cell with a higher y.
        top = cells[-1].y
        rivals = [cell for cell in cells if cell.y < top * (1 - TIE)] + [cells[-1]]
        self._edges = np.unique([y for cell in rivals for y in cell.kinks() if y <= top])
        # With Farey intervals the range is the paper's L = ceil(r), and needs no search.
        self._whole_edges = bool(np.all(self._edges % 1 == 0))
        if self._whole_edges:
            self._edges = np.arange(1, top + 1)
        corners = np.array([(cell.x, cell.y) for cell in rivals], dtype=float)
        most = max(len(cell.walls) for cell in rivals)
        walls = np.array([(cell.walls * most)[:most] for cell in rivals], dtype=float)
        rows = [
            _contenders(corners, walls, low, high)
            for low, high in pairwise([0, *self._edges, top + 1])
        ]
        self._width = max(map(len, rows))
        padded = [np.pad(row, ((0, self._width - len(row)), (0, 0)), "edge") for row in rows]
        #: Slope, offset and y, with `_width` contenders for each range of r.
        self._columns = np.concatenate(padded).T.copy()

    def solve(self, a: np.ndarray, b: np.ndarray, r: np.ndarray) -> tuple[np.ndarray, ...]:
        """The winner's x and y. Among equal optima, the one with the lowest x wins."""
        first, balance = self._row(r) * self._width, a / b

        def needs(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            slope, offset, y = (column[index] for column in self._columns)
            return slope * r + offset, np.maximum(y, r)

        def cost_of(index: np.ndarray) -> np.ndarray:
            x, y = needs(index)
            return np.maximum(x, np.multiply(y, balance, out=y), out=x)

        # Arithmetic in place of np.where, whose branches the CPU cannot predict.
        cost, winner = cost_of(first), np.zeros(r.shape, np.uint16)
        for rank in range(1, self._width):
            rival = cost_of(first + rank)
            np.maximum(winner, (rival < cost * (1 - TIE)) * np.uint16(rank), out=winner)
            np.minimum(cost, rival, out=cost)
        return needs(first + winner)

    def _row(self, r: np.ndarray) -> np.ndarray:
        if self._whole_edges:
            above = np.minimum(np.maximum(r - 1, 0), self._edges[-1])
            return np.ceil(above, out=above).astype(np.intp)
        return np.searchsorted(self._edges, r)


def _contenders(corners: np.ndarray, walls: np.ndarray, low: float, high: float) -> np.ndarray:
    """Rows (slope, offset, y) of the cells that no other beats throughout low < r <= high."""
    middle = (low + high) / 2
    active = np.argmax((walls[..., 1] * middle + 1) / walls[..., 0], axis=1)
    n, m = walls[np.arange(len(walls)), active].T
    x, y = corners.T
    rows = np.column_stack([np.where(middle > y, m / n, 0), np.where(middle > y, 1 / n, x), y])
    needs = np.column_stack(
        [rows[:, 0] * high + rows[:, 1], rows[:, 0] * low + rows[:, 1], np.maximum(y, middle)]
    )
    left, kept = np.lexsort(needs.T[::-1]), []
    while left.size:
        kept.append(left[0])
        left = left[np.any(needs[left] < needs[left[0]] * (1 - TIE), axis=1)]
    return rows[kept]
