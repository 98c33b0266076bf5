# SPDX-License-Identifier: GPL-3.0-or-later
"""Times blocks against their peers, in one run."""

import argparse
import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks, gr

Rate = Callable[[], float]


def block_rate(
    make: Callable[[], Any], data: np.ndarray, seconds: float = 0.4, buffer: int = 0
) -> Rate:
    """Million items a second in vector_source -> head -> block -> null_sink.

    ``buffer`` sets the least size of all three buffers, in items.
    """
    source = blocks.vector_source_c if np.iscomplexobj(data) else blocks.vector_source_b
    count = 20_000

    def run() -> float:
        top, block = gr.top_block(), make()
        inputs, outputs = block.input_signature(), block.output_signature()
        head = blocks.head(inputs.sizeof_stream_item(0), count)
        repeating = source(data.tolist(), True)
        for writer in (repeating, head, block) if buffer else ():
            writer.set_min_output_buffer(0, buffer)
        top.connect(repeating, head)
        for port in range(inputs.min_streams()):
            top.connect(head, (block, port))
        for port in range(max(outputs.min_streams(), min(outputs.max_streams(), 2))):
            top.connect((block, port), blocks.null_sink(outputs.sizeof_stream_item(port)))
        return timed(top.run)

    def rate() -> float:
        nonlocal count
        while (elapsed := run()) < seconds / 2:
            count = int(count * min(30, seconds / elapsed))
        return count / elapsed / 1e6

    return rate


def timed(action: Callable[[], Any]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def heading(title: str, unit: str = "M/s") -> None:
    print(f"\n| {title} | ours, {unit} | peer, {unit} | ratio | target |\n|---|---|---|---|---|")


def compare(name: str, ours: Rate, peer: Rate, target: float | None, rounds: int = 5) -> None:
    """Prints the medians of alternating rounds, so that both sides see the same machine."""
    pairs = [(ours(), peer()) for _ in range(rounds)]
    own, other = (statistics.median(side) for side in zip(*pairs, strict=True))
    goal = "" if target is None else f"{target:g}" + ("" if own >= target * other else ", missed")
    print(f"| {name} | {own:.3g} | {other:.3g} | {own / other:.1f} | {goal} |", flush=True)


def main(description: str, *parts: Callable[[], None]) -> None:
    """Runs the parts that the command line names, or else all."""
    by_name = {part.__name__: part for part in parts}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(by_name)} (default: all)")
    for name in parser.parse_args().parts or by_name:
        if name not in by_name:
            parser.error(f"{name} is not one of {', '.join(by_name)}")
        by_name[name]()
