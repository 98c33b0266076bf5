# SPDX-License-Identifier: GPL-3.0-or-later
"""``design()``: checks the arguments, applies a criterion and packs the result."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import arguments
from ..topology import named
from . import any_points, anyphase, downlink, highest_rate, lowest_ber, manual, maxmin, qam, rates
from .cells import snapped
from .problem import Branch, Problem
from .rule import Rule, is_in_a_file

CRITERIA: dict[str, Callable[[Problem], list[Branch]]] = {
    "maxmin": maxmin.solve,
    "anyphase": anyphase.solve,
    "ber": lowest_ber.solve,
    "rate": highest_rate.solve,
    "manual": manual.solve,
}

#: Channels solved at a time, so that the temporaries stay in the CPU's cache.
_BATCH = 1 << 14


@dataclass(frozen=True, eq=False)
class Design:
    """The result of `design`. S_k sends ``exp(j phase_k) (w_k[0] s_I + j w_k[1] s_Q)``.

    For arrays of channels, the gains and results have the shape that the arguments broadcast to.
    The gains may then be views of the arguments, not copies.
    """

    h11: Any  #: None without S1
    h21: Any  #: in a downlink, h11
    h22: Any  #: None without D2
    qam1: Any  #: (M_I, M_Q), or a table of points, which takes the place of s_I + j s_Q
    qam2: Any
    criterion: str  #: or a rule's name
    w1: np.ndarray  #: last axis (I, Q); 0 on a branch without data
    w2: np.ndarray
    phase1: Any  #: pre-rotation, radians
    phase2: Any
    d1: Any  #: half the minimum distance at D1; for "anyphase", at the worst phase
    d2: Any  #: half the minimum distance at D2; infinite without D2
    noise_power: tuple[float, float] | None = None  #: at (D1, D2), if one was given
    #: In a downlink both streams reach D2 through h22, and each distance is between the sums that
    #: differ in that receiver's own symbol.
    topology: str = "z"

    def __str__(self) -> str:
        one, two = (a if isinstance(a, qam.Table) else math.prod(a) for a in (self.qam1, self.qam2))
        return f"{one} x {two} {self.criterion}"

    def points(self, user: int) -> np.ndarray:
        """What user 1 or 2 sends for each symbol, which is the last axis."""
        first = arguments.integer("user", user, 1, 2) == 1
        own = (self.qam1, self.w1, self.phase1) if first else (self.qam2, self.w2, self.phase2)
        return qam.points(own[0], own[1]) * np.exp(1j * np.asarray(own[2]))[..., None]

    @property
    def _has_points(self) -> bool:
        return isinstance(self.qam1, qam.Table) or isinstance(self.qam2, qam.Table)

    @property
    def scenario(self) -> Any:
        """The cross link: "weak" to |h21 / h22| = 1, "very strong" from 2 M, else "strong".

        None in a downlink, which has no cross link.
        """
        if self.topology == "downlink":
            return None
        cross = snapped(np.abs(self.h21) / (np.inf if self.h22 is None else np.abs(self.h22)))
        side = qam.order(self.qam1) ** 0.5 if isinstance(self.qam1, qam.Table) else max(self.qam1)
        index = np.add(cross > 1, cross >= 2 * side, dtype=int)
        names = np.array(["weak", "strong", "very strong"])[index]
        return names if names.ndim else str(names)

    @property
    def first(self) -> Any:
        """The user, 1 or 2, whose codeword D1 should decode first; None without a noise_power."""
        if self.noise_power is None:
            return None
        users = rates.best_decoding(self, self.noise_power).first
        return users if users.ndim else int(users)


def design(
    h11: Any,
    h21: Any = None,
    h22: Any = None,
    qam1: Any = 16,
    qam2: Any = 16,
    p1: Any = 1.0,
    p2: Any = 1.0,
    criterion: Any = "maxmin",
    power: str = "average",
    noise_power: Any = None,
    topology: str = "z",
) -> Design:
    """Scales two constellations so that D1 can decode their sum.

    Args:
        h11, h21, h22: complex gains S1-D1, S2-D1 and S2-D2; numbers or arrays. ``h11=None``
            leaves S1 out, and ``h22=None`` leaves D2 out.
        qam1, qam2: 2, 4, 8, ... 256, or a pair of PAM sizes (M_I, M_Q). Or any constellation:
            PSK by name, as "8PSK"; complex points, indexed by symbol; or a GNU Radio constellation
            object. "maxmin" then searches the scales and the rotation between the users.
        p1, p2: each transmitter's limit on complex power.
        criterion: "maxmin" for the largest minimum distance; "anyphase" for the largest at the
            worst phase between the users; "ber" for the lowest mean `exact_ber` at noise_power;
            "rate" for the highest code rate that `achievable_rates` allows all streams at
            noise_power, when D1 decodes the user `Design.first`, cancels it and decodes the other;
            "manual" for exactly the powers p1 and p2; or a rule of your own, which is a function
            ``rule(h11, h21, h22, noise_power)`` of arrays that returns the powers ``p1, p2``.
        power: whether p1 and p2 limit the "average" or the "peak" power.
        noise_power: E|n|^2; one number, or a pair for (D1, D2).
        topology: "z"; "uplink", which takes no h22; or "downlink", which takes no h21. There one
            transmitter sends the sum with a mean power of 1, to D1 through h11 and to D2 through
            h22. Only "manual" then takes p1 and p2, which must not add up to more than 1.
    """
    pam1, pam2 = qam.alphabet("qam1", qam1), qam.alphabet("qam2", qam2)
    criterion = checked_criterion("criterion", criterion)
    arguments.choice("power", power, qam.POWER_LIMITS)
    noise = None if noise_power is None else arguments.noise_powers(noise_power)
    given = {"h11": h11, "h21": h21, "h22": h22}
    chosen = named(topology)
    chosen.refuse_other_gains(given)
    gains = {
        name: arguments.complex_numbers(name, h)
        for name, h in given.items()
        if h is not None or chosen.needs(name)
    }
    powers = {"p1": arguments.positives("p1", p1), "p2": arguments.positives("p2", p2)}
    shape = _common_shape(gains | powers)

    def flattened(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: np.broadcast_to(a, shape).reshape(-1) for name, a in arrays.items()}

    flat = flattened(gains)
    if chosen.shared_power:
        _check_downlink(p1, p2, criterion, power)
    if isinstance(criterion, Rule):
        _sizes(flat)  # A bad gain is not the rule's fault.
        limit1, limit2 = flattened(powers).values()
        own = flat.get("h11"), flat.get("h21"), flat.get("h22")
        found = criterion.powers(own, noise, (limit1, limit2), chosen.shared_power)
        powers = dict(zip(powers, found.reshape(2, *shape), strict=True))
    scales = zip(powers.items(), (pam1, pam2), strict=True)
    flat |= flattened({name: qam.largest_scale(pam, p, power) for (name, p), pam in scales})

    def shaped(array: np.ndarray | None) -> Any:
        return None if array is None else array.reshape(shape) if shape else array.item()

    name = "manual" if isinstance(criterion, Rule) else criterion
    if isinstance(pam1, qam.Table) or isinstance(pam2, qam.Table):
        w, phases, distances = _for_points((pam1, pam2), flat, name)
    elif chosen.shared_power:
        w, phases, distances = _for_downlink((pam1, pam2), flat, name, noise)
    else:
        w, phases, distances = _for_qam((pam1, pam2), flat, name, noise)
    return Design(
        h11=shaped(flat.get("h11")),
        h21=shaped(flat["h11" if chosen.shared_power else "h21"]),
        h22=shaped(flat.get("h22")),
        qam1=pam1,
        qam2=pam2,
        criterion=str(criterion),
        w1=w[0].reshape(*shape, 2),
        w2=w[1].reshape(*shape, 2),
        phase1=shaped(phases[0]),
        phase2=shaped(phases[1]),
        d1=shaped(distances[0]),
        d2=shaped(distances[1]),
        noise_power=noise,
        topology=topology,
    )


#: The scales w, the pre-rotations, and d1 and d2. Their axes are the user and the channel.
_Solved = tuple[np.ndarray, np.ndarray, np.ndarray]
#: A value for each channel of each gain that there is, and under p1 and p2 the largest scales.
_Flat = dict[str, np.ndarray]


def _sizes(flat: _Flat, at: slice = slice(None)) -> _Flat:
    return {name: arguments.magnitudes(name, flat[name][at]) for name in flat if name[0] == "h"}


def _aligning(flat: _Flat) -> np.ndarray:
    """The pre-rotations that line the users up at D1. One transmitter needs none."""
    phases = np.zeros((2, flat["p1"].size))
    for user, name in enumerate(("h11", "h21") if "h21" in flat else ()):
        if name in flat:
            phases[user] -= np.angle(flat[name])  # A negation would give -0.
    return phases


def _for_points(both: tuple[qam.Alphabet, qam.Alphabet], flat: _Flat, criterion: str) -> _Solved:
    w, turn, d1, d2 = any_points.solve(both, _sizes(flat), (flat["p1"], flat["p2"]), criterion)
    return w, _aligning(flat) + np.outer([0, 1], turn), np.array([d1, d2])


def _for_downlink(
    pams: tuple[qam.Pam, qam.Pam], flat: _Flat, criterion: str, noise: Any
) -> _Solved:
    link = downlink.Downlink(*pams, np.array(list(_sizes(flat).values())))
    if criterion == "manual":
        w = np.array([flat["p1"], flat["p2"]])[..., None] * link.used()[:, None]
    else:
        w = downlink.solve(link, criterion, noise)
    return w, _aligning(flat), np.array(downlink.distances(link, w))


def _for_qam(pams: tuple[qam.Pam, qam.Pam], flat: _Flat, criterion: str, noise: Any) -> _Solved:
    count, (pam1, pam2) = flat["p1"].size, pams
    w, distances = np.empty((2, count, 2)), np.empty((2, count))
    for first in range(0, count, _BATCH):
        at = slice(first, first + _BATCH)
        size = _sizes(flat, at)
        full1, full2, size22 = flat["p1"][at], flat["p2"][at], size.get("h22", np.inf)
        on_i, on_q = CRITERIA[criterion](
            Problem(
                pam1=pam1 if "h11" in flat else (1, 1),
                pam2=pam2,
                reach1=size.get("h11", 1) * full1,
                reach2=size["h21"] * full2,
                cross=snapped(size["h21"] / size22),
                noise_power=noise,
            )
        )
        for axis, branch in enumerate((on_i, on_q)):
            np.multiply(branch.share1, full1, out=w[0, at, axis])
            np.multiply(branch.share2, full2, out=w[1, at, axis])
        np.minimum(on_i.d1, on_q.d1, out=distances[0, at])
        used = [w[1, at, axis] for axis in (0, 1) if pam2[axis] > 1]
        np.multiply(size22, np.minimum(used[0], used[-1]), out=distances[1, at])
    return w, _aligning(flat), distances


def checked_criterion(name: str, criterion: Any, also: tuple[str, ...] = ()) -> Any:
    """A built-in criterion's name, or a `Rule`. Text never stands for code here."""
    if callable(criterion):
        return Rule.of(criterion)
    if is_in_a_file(criterion):
        raise ValueError(
            f"{name}: only the command line takes a rule by its name, as {criterion!r:.60}, "
            "so that no stored file makes code run. In Python, give the function itself"
        )
    return arguments.choice(name, criterion, [*also, *CRITERIA])


def _check_downlink(p1: Any, p2: Any, criterion: Any, power: str) -> None:
    if criterion == "anyphase":
        raise ValueError('criterion "anyphase" is for two transmitters; a downlink has one')
    if power != "average":
        raise ValueError(
            'power must be "average" in a downlink: its limit is on the mean of the sum'
        )
    if criterion == "manual":
        if np.any(np.add(p1, p2) > 1 + 1e-9):
            raise ValueError("p1 and p2 add up to more than 1, a downlink's total power")
    elif np.any(np.not_equal(p1, 1)) or np.any(np.not_equal(p2, 1)):
        raise ValueError(
            'p1 and p2 limit nothing in a downlink, whose total power is 1; criterion "manual" '
            "sends them"
        )


def _common_shape(arrays: dict[str, np.ndarray]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(np.shape(array) for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(a)}" for name, a in arrays.items() if np.ndim(a))
        raise ValueError(f"these shapes do not broadcast: {shapes}") from None
