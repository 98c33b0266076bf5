# SPDX-License-Identifier: GPL-3.0-or-later
"""Importance sampling of the channels on which two aligned users' sums collide.

At high SNR, most errors of a power rule can come from thin sheets of channels, on which the ratio
of the users' received scales makes two sums coincide. Plain draws miss them, and an interval would
then be narrow and wrong. A rule is any function, so the sheets are searched for: a short line is
laid through each draw and halved again and again, with a preference for the half that crosses one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...scaling import qam
from ...scaling.design import Design
from .deep_fades import DeepFades

#: How often the half with a collision is taken, if the other has none.
_PREFERENCE = 0.95
#: The line's length in nepers and radians, for Rayleigh fading. A longer one meets more
#: sheets, but the density changes more along it, and the weights with it.
_LENGTH = 0.8
#: Most collisions are at gains of the usual size, so this share of the draws should be plain.
PLAIN = 0.6
#: Sums are confused while their scales are this near a collision, in units of the rms noise.
_NEAR = 2.0
#: Differences of points count as parallel within this many radians.
_PARALLEL = 0.01


def colliding_ratios(alphabet1: qam.Alphabet, alphabet2: qam.Alphabet) -> np.ndarray:
    """The ratios of S1's received scale to S2's at which two sums coincide, rising."""

    def differences(alphabet: qam.Alphabet) -> tuple[np.ndarray, np.ndarray]:
        points = qam.points(alphabet, np.ones(2))
        steps = np.unique(np.subtract.outer(points, points).round(6))
        steps = steps[steps != 0]
        return np.abs(steps), np.rint(np.angle(steps) / _PARALLEL)

    (lengths1, angles1), (lengths2, angles2) = differences(alphabet1), differences(alphabet2)
    ratios = [
        np.divide.outer(lengths2[angles2 == angle], lengths1[angles1 == angle]).ravel()
        for angle in np.intersect1d(angles1[angles1 >= 0], angles2)
    ]
    return np.unique(np.concatenate([np.empty(0), *ratios]).round(9))


def may_collide(criterion: Any) -> bool:
    """The other criteria keep the sums apart."""
    return callable(criterion) or criterion == "manual"


def _passed(designs: Design, ratios: np.ndarray) -> np.ndarray:
    """How many colliding ratios lie below each design's, without and with those that are near."""
    assert designs.noise_power is not None
    x = np.abs(designs.h11) * designs.w1.max(axis=-1)
    y = np.abs(designs.h21) * designs.w2.max(axis=-1)
    margin = _NEAR * np.sqrt(designs.noise_power[0])
    return np.searchsorted(ratios, [(x - margin) / y, (x + margin) / y])


def towards_collisions(
    rng: np.random.Generator,
    fades: DeepFades,
    gains: np.ndarray,
    designs: Callable[[np.ndarray], Design],
    ratios: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Moves each draw, and returns the new gains and the factors that keep their weights unbiased.

    ``designs`` gives those for columns of gains, and ``ratios`` are their `colliding_ratios`.
    """
    count = gains.shape[1]
    direction = rng.uniform(-1, 1, (*gains.shape, 2)).view(complex)[..., 0]
    direction *= _LENGTH * fades.fading.spread
    # The draw lies anywhere on its line, so a move is as likely as the move back.
    start, length, factors = -rng.random(count), 1.0, np.ones(count)

    def at(place: np.ndarray) -> np.ndarray:
        return gains * np.exp(direction * place)

    def passed(place: np.ndarray) -> np.ndarray:
        return _passed(designs(at(place)), ratios)

    def collides(one_end: np.ndarray, other_end: np.ndarray) -> np.ndarray:
        return np.minimum(one_end[0], other_end[0]) < np.maximum(one_end[1], other_end[1])

    first, last = passed(start), passed(start + length)
    # A sheet is about as thick as the noise is strong, and the knee is the noise's power.
    for _ in range(int(-np.log2(fades.knee.min()) / 2) + 1):
        length /= 2
        middle = passed(start + length)
        lean = np.subtract(collides(middle, last), collides(first, middle), dtype=float)
        chance = 0.5 + (_PREFERENCE - 0.5) * lean
        upper = rng.random(count) < chance
        factors *= 0.5 / np.where(upper, chance, 1 - chance)
        start = start + np.where(upper, length, 0)
        first, last = np.where(upper, middle, first), np.where(upper, last, middle)
    moved = at(start + length * rng.random(count))
    # The line is straight in the logarithm of a gain, whose density has a factor of |h|^2.
    change = fades.log_density(moved) - fades.log_density(gains) + 2 * np.log(np.abs(moved / gains))
    return moved, factors * np.exp(np.minimum(change.sum(axis=0), 300))
