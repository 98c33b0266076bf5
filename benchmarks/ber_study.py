# SPDX-License-Identifier: GPL-3.0-or-later
"""The time to a BER near 1e-5 within 5 %, against counting errors in plain NumPy."""

import numpy as np
from common import main, timed
from gnuradio import zcnoma
from gnuradio.zcnoma.scaling import qam

SNR_DB, PRECISION = 54, 0.05


def count_errors(rng: np.random.Generator, count: int) -> np.ndarray:
    """The mean BER in each of `count` trials: a fresh channel and one real 4-PAM symbol per user.

    The second branch is left out, since a fresh channel is worth more than a second symbol.
    """
    h = np.sqrt(rng.standard_exponential((3, count)))
    design = zcnoma.design(*h)
    x, y, at_d2 = h[0] * design.w1[:, 0], h[1] * design.w2[:, 0], h[2] * design.w2[:, 0]
    sent, level, label = rng.integers(4, size=(2, count)), qam.levels(4), qam.labels(4)
    noise = rng.normal(scale=np.sqrt(10 ** (-SNR_DB / 10) / 2), size=(2, count))

    def slice_(z: np.ndarray, scale: np.ndarray) -> np.ndarray:
        return np.clip(np.rint((z / scale + 3) / 2), 0, 3).astype(int)

    rest = x * level[sent[0]] + y * level[sent[1]] + noise[0] - np.outer(level, x)
    inner = slice_(rest, y)
    outer = np.argmin(np.abs(rest - y * level[inner]), axis=0)
    got = outer, inner[outer, np.arange(count)], slice_(at_d2 * level[sent[1]] + noise[1], at_d2)
    return qam.count_ones(label[np.array(got)] ^ label[sent[[0, 1, 1]]]).sum(axis=0) / 6


def counted() -> float:
    rng, trials, total, squares = np.random.default_rng(0), 0, 0.0, 0.0
    while not total or 1.96 * np.sqrt(squares) > PRECISION * total:
        rates = count_errors(rng, 1 << 15)
        trials, total, squares = trials + rates.size, total + rates.sum(), squares + rates @ rates
    return total / trials


def ours() -> float:
    return zcnoma.ber_sweep("farey", SNR_DB, precision=PRECISION, workers=1)["points"][0]["ber"]


def measure() -> None:
    ours()  # loads SciPy
    found: list[float] = []
    own, peer = (timed(lambda f=f: found.append(f())) for f in (ours, counted))
    print("| BER to 5 %, one core | ours | counting | ratio | target |\n|---|---|---|---|---|")
    print(
        f"| {found[0]:.2e}, {found[1]:.2e} | {own:.3f} s | {peer:.1f} s | {peer / own:.0f} | 100 |"
    )


if __name__ == "__main__":
    main(__doc__, measure)
