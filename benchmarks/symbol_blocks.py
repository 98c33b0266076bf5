# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbol blocks against GNU Radio's own. Arguments: the orders to run (default 16 4 64)."""

import argparse
from functools import partial
from typing import Any

import numpy as np
from common import block_rate, compare, heading
from gnuradio import blocks, channels, digital, zcnoma
from gnuradio.zcnoma import _native

RNG = np.random.default_rng(0)


def sum_points(design: zcnoma.Design, turn: complex = 1) -> np.ndarray:
    return (design.h11 * design.points(1)[:, None] + turn * design.h21 * design.points(2)).ravel()


def received(points: np.ndarray) -> np.ndarray:
    noise = RNG.normal(size=(2, 16384)) * 0.01
    return RNG.choice(points, 16384) + noise[0] + 1j * noise[1]


def generic(points: np.ndarray) -> Any:
    return digital.constellation_calcdist(points, [], 1, 1, digital.constellation.NO_NORMALIZATION)


def compare_blocks(
    name: str,
    ours: Any,
    peer: Any,
    data: np.ndarray,
    target: float | None,
    with_target: bool,
    buffer: int = 0,
) -> None:
    rates = (block_rate(make, data, buffer=buffer) for make in (ours, peer))
    compare(name, *rates, target if with_target else None)


def hard_rows(order: int) -> None:
    row = partial(compare_blocks, with_target=order == 16)
    nested, mixed = (zcnoma.design(*h, order, order) for h in [(1, 0.5, 1), (1, 1, 0.2)])
    rectangular = digital.qam_constellation(order**2, False, "none")
    for note, target, buffer in ("", 1.5, 0), (", 65536-item buffers for both", None, 1 << 16):
        row(
            f"joint demapper, nested / rectangular decoder{note}",
            lambda: zcnoma.joint_demapper(nested),
            lambda: digital.constellation_decoder_cb(rectangular.base()),
            received(sum_points(nested)),
            target,
            buffer=buffer,
        )
    for name, turn in ("interleaved", 1), ("rotated", np.exp(0.3j)):
        points = sum_points(mixed, turn)
        row(
            f"joint demapper, {name} / `calcdist` decoder",
            lambda turn=turn: zcnoma.joint_demapper(mixed, h21=turn),
            lambda points=points: digital.constellation_decoder_cb(generic(points)),
            received(points),
            60,
        )
    own = zcnoma.design(1, 1, 1, *RNG.normal(size=(2, order, 2)) @ [1, 1j], criterion="manual")
    row(
        "joint demapper, any points / `calcdist` decoder",
        lambda: zcnoma.joint_demapper(own),
        lambda: digital.constellation_decoder_cb(generic(sum_points(own))),
        received(sum_points(own)),
        20,
    )
    row(
        "mapper / `chunks_to_symbols_bc`",
        lambda: zcnoma.mapper(nested, 1),
        lambda: digital.chunks_to_symbols_bc(nested.points(1)),
        RNG.integers(order, size=65536),
        1,
    )
    if order == 16:
        row(
            "joint demapper, nested / `complex_to_real`, which does next to nothing",
            lambda: zcnoma.joint_demapper(nested),
            blocks.complex_to_real,
            received(sum_points(nested)),
            None,
        )
        row(
            "`z_channel`, both outputs / one `channel_model`",
            lambda: zcnoma.z_channel(1, 0.5, 1, 0.01),
            lambda: channels.channel_model(0.1),
            received(sum_points(nested)),
            2,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", nargs="*", type=int, default=[16, 4, 64], help="of both users")
    for order in parser.parse_args().orders:
        heading(f"{order} x {order}-QAM, {_native.simd_path()}")
        hard_rows(order)
