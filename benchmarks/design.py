# SPDX-License-Identifier: GPL-3.0-or-later
"""design() against Lemma 1 of the paper on every Farey interval, and against a dense search."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from common import compare, heading, main, timed
from gnuradio import zcnoma
from gnuradio.zcnoma._native import Mcs
from gnuradio.zcnoma.control.link_adaptation.rate_plan import Channel, plan


def every_interval(h: np.ndarray, size: int) -> np.ndarray:
    """The best distance. Gives no scaling factors or phases, which favours the peer."""
    h11, h21, h22 = np.abs(h) * np.sqrt(3 / (2 * size**2 - 2))
    cross, best = h21 / h22, np.zeros(h.shape[1])
    for (n0, m0), (n, m) in pairwise(zcnoma.extended_farey_sequence(size - 1)):
        at_mediant = np.minimum(h21 / (n0 + n), h11 / (m0 + m))
        held_by_d2 = np.minimum(h22, n * h11 / (m * cross + 1))
        best = np.maximum(best, np.where(cross <= n0 + n, at_mediant, held_by_d2))
    return best


def dense_search(gains: tuple[float, ...], noise_power: float) -> float:
    """The best code rate for 16 x 16-QAM. One scale for I and Q favours the peer."""
    ratios = np.geomspace([0.01, 0.01], [100, 100], 1000)
    w1, w2 = np.minimum([ratios, 1 / ratios], 1) * 0.1**0.5
    r = zcnoma.achievable_rates(replace(zcnoma.design(*gains), w1=w1, w2=w2), noise_power)
    at_d1 = np.minimum([r["s1_d1"], r["s2_d1"]], [r["s2_given_s1"], r["s1_given_s2"]])
    return np.minimum(at_d1, r["s2_d2"]).max() / 4


def rate_designs() -> None:
    gains, noise_power = (1, 1.5, 1), 0.1
    channel = Channel(*(np.full(88, h / noise_power**0.5) for h in gains))
    heading("16 x 16-QAM at 10 dB", "1/s")
    for name, ours in {
        '`design(criterion="rate")`': partial(
            zcnoma.design, *gains, criterion="rate", noise_power=noise_power
        ),
        "the link's plan for 88 subcarriers": partial(plan, channel, (Mcs(4, 120),) * 2, False),
    }.items():
        compare(
            f"{name} / a search of 1,000 shares",
            lambda ours=ours: 1 / timed(ours),
            lambda: 1 / timed(partial(dense_search, gains, noise_power)),
            None,
            21,
        )


def measure() -> None:
    h = np.random.default_rng(0).normal(size=(3, 1_000_000, 2)).view(complex)[..., 0]
    ours = zcnoma.design(*h, 64, 64)
    np.testing.assert_allclose(np.minimum(ours.d1, ours.d2), every_interval(h, 8), rtol=1e-9)
    heading("a million channels")
    compare(
        "`design()`, 64-QAM / every Farey interval",
        lambda: 1 / timed(lambda: zcnoma.design(*h, 64, 64)),
        lambda: 1 / timed(lambda: every_interval(h, 8)),
        5,
    )

    rate_designs()

    print("\n| one channel, ms | maxmin | anyphase | ber |\n|---|---|---|---|")
    for order in 4, 16, 64, 256:
        times = [
            np.median(
                [
                    timed(partial(zcnoma.design, *one, order, order, 1, 1, name, "average", 1e-3))
                    for one in h.T[:21]
                ]
            )
            for name in ("maxmin", "anyphase", "ber")
        ]
        print(f"| {order} x {order}-QAM | " + " | ".join(f"{1e3 * t:.3g}" for t in times) + " |")


if __name__ == "__main__":
    main(__doc__, measure)
