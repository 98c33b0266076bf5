# SPDX-License-Identifier: GPL-3.0-or-later
"""Farey sequences."""

from .. import arguments

_MAX_ORDER = 1024


def extended_farey_sequence(order: int, denominators: int | None = None) -> list[tuple[int, int]]:
    """The irreducible fractions from 0/1 to 1/0, ascending, as (numerator, denominator).

    Numerators go up to ``order``; denominators too, unless ``denominators`` sets their own limit.
    """
    top = arguments.integer("order", order, 1, _MAX_ORDER)
    bottom = top
    if denominators is not None:
        bottom = arguments.integer("denominators", denominators, 1, _MAX_ORDER)
    # Walk the Stern-Brocot tree: two fractions are neighbours when their mediant does not fit.
    done, ahead = [(0, 1)], [(1, 0)]
    while ahead:
        n, m = done[-1][0] + ahead[-1][0], done[-1][1] + ahead[-1][1]
        if n <= top and m <= bottom:
            ahead.append((n, m))
        else:
            done.append(ahead.pop())
    return done


def farey_sequence(order: int) -> list[tuple[int, int]]:
    """The irreducible fractions from 0/1 to 1/1 with denominators up to ``order``, ascending."""
    return [(n, m) for n, m in extended_farey_sequence(order) if n <= m]
