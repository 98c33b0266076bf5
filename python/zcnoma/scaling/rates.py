# SPDX-License-Identifier: GPL-3.0-or-later
"""The rates of a design's streams, and the decoding order that they call for."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from . import point_rates, qam
from .information import pam_rate, sum_rates

if TYPE_CHECKING:
    from .design import Design

#: The order of the streams in every array of rates.
STREAMS = ("s1_d1", "s2_d1", "s1_given_s2", "s2_given_s1", "s2_d2")
#: Code rates this close count as equal, so that rounding never picks the decoding order.
_TIE = 1e-6
#: A downlink's orders often give the same rate by two integrals, which err by less than this.
_DOWNLINK_TIE = 1e-3


@dataclass(frozen=True)
class Decoding:
    first: np.ndarray  #: the user that D1 should decode first
    code_rate: np.ndarray  #: the highest that all streams can then have, with an ideal code


def on_branch(size1: int, size2: int, x: np.ndarray, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    """From the scales of S1 and S2 at D1, and of S2 at D2, in standard deviations of the noise."""
    return np.array(
        [*sum_rates(size1, size2, x, y), pam_rate(size1, x), *pam_rate(size2, np.array([y, z]))]
    )


def on_downlink_branch(size1: int, size2: int, *scales: np.ndarray) -> np.ndarray:
    """From the scales of S1 and S2 at D1, and then of both at D2, which hears the sum too."""
    x, y, *at_d2 = scales
    alone = pam_rate(size1, x), pam_rate(size2, y)
    return np.array([*sum_rates(size1, size2, x, y), *alone, sum_rates(size1, size2, *at_d2)[1]])


def of_design(design: "Design", noise_power: tuple[float, float]) -> np.ndarray:
    """Bits a symbol; 0 for a stream that the design leaves out."""
    if design._has_points:
        return _of_points(design, noise_power)
    scales = _scales(design, noise_power)
    pam1 = (1, 1) if design.h11 is None else design.qam1
    sizes_i, sizes_q = zip(pam1, design.qam2, strict=True)
    each: Callable[..., np.ndarray] = on_branch
    if design.topology == "downlink":
        each = on_downlink_branch
    on_i = each(*sizes_i, *scales[..., 0])
    if sizes_i == sizes_q and np.array_equal(scales[..., 0], scales[..., 1]):
        return 2 * on_i
    return on_i + each(*sizes_q, *scales[..., 1])


def best_decoding(design: "Design", noise_power: tuple[float, float]) -> Decoding:
    """If both orders do as well, the user who is stronger at D1 goes first."""
    s1, s2, s1_alone, s2_alone, at_d2 = of_design(design, noise_power)
    bits1, bits2 = qam.bits(design.qam1), qam.bits(design.qam2)
    if design.h11 is None:
        first, at_d1 = np.full(np.shape(s2), 2), s2 / bits2
    else:
        s1_first = s1 / bits1
        if design.topology != "downlink":  # There, D1 has no use for S2's stream but to cancel it.
            s1_first = np.minimum(s1_first, s2_alone / bits2)
        s2_first = np.minimum(s2 / bits2, s1_alone / bits1)
        at_d1 = np.maximum(s1_first, s2_first)
        x, y, *_ = _scales(design, noise_power)
        stronger = qam.mean_power(design.qam1, x) > qam.mean_power(design.qam2, y) * (1 + _TIE)
        tie = _DOWNLINK_TIE if design.topology == "downlink" else _TIE
        tied = np.abs(s1_first - s2_first) <= tie * at_d1
        first = np.where(np.where(tied, stronger, s1_first > s2_first), 1, 2)
    return Decoding(first, at_d1 if design.h22 is None else np.minimum(at_d1, at_d2 / bits2))


def _of_points(design: "Design", noise_power: tuple[float, float]) -> np.ndarray:
    rms1, rms2 = np.sqrt(np.maximum(noise_power, 1e-30))
    h11, h21, h22 = (
        np.asarray(0 if h is None else h)[..., None] for h in (design.h11, design.h21, design.h22)
    )
    one, two = design.points(1), design.points(2)
    h12 = h22 if design.topology == "downlink" else 0
    heard = h11 * one / rms1, h21 * two / rms1, h12 * one / rms2, h22 * two / rms2
    shape = one.shape[:-1]
    rates = np.empty((len(STREAMS), *shape))
    for at in np.ndindex(shape):
        a, b, c, d = (points[at] for points in heard)
        rates[(slice(None), *at)] = point_rates.of_streams((a, b), (c, d))
    return rates


def _scales(design: "Design", noise_power: tuple[float, float]) -> np.ndarray:
    # The floor stands for no noise.
    sigma1, sigma2 = np.sqrt(np.maximum(noise_power, 1e-150) / 2)
    h11, h21, h22 = (
        np.abs(0 if h is None else h)[..., None] for h in (design.h11, design.h21, design.h22)
    )
    heard = [design.w1, design.w2] if design.topology == "downlink" else [design.w2]
    at_d2 = [h22 * w / sigma2 for w in heard]
    return np.array([h11 * design.w1 / sigma1, h21 * design.w2 / sigma1, *at_d2])
