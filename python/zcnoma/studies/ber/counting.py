# SPDX-License-Identifier: GPL-3.0-or-later
"""Counts a scheme's errors through the real blocks."""

from dataclasses import replace
from typing import Any

import numpy as np
from gnuradio import blocks, gr

from ...analysis.loopback import connect_link, run_to_end
from ...blocks.channel import z_channel
from ...scaling import qam
from ...scaling.rule import Rule, RuleError
from ...streams import SENDER
from .schemes import Scheme
from .study import Study

SYMBOLS_PER_TRIAL = 16


def _keeping_failures(study: Study, failures: list[RuleError]) -> Study:
    """The design block would only log a rule's error and go on, and the count would be wrong."""

    def rule(h11: Any, h21: Any, h22: Any, noise_power: np.ndarray) -> Any:
        noise, limits = (noise_power[0],) * 2, (study.p1, study.p2)
        try:
            return study.criterion.powers((h11, h21, h22), noise, limits, study.layout.shared_power)
        except RuleError as error:
            failures.append(error)
            return 0, 0

    return replace(study, criterion=rule)


def count_errors(scheme: Scheme, rng: np.random.Generator, count: int) -> np.ndarray:
    """Each stream's BER in ``count`` trials of one fading block each."""
    study = scheme.study
    failures: list[RuleError] = []
    if isinstance(study.criterion, Rule):
        scheme = type(scheme)(_keeping_failures(study, failures), scheme.noise_power)
    planner = scheme.design_block()
    assert planner is not None
    h11, h21, h22 = study.steady_gains()
    length, variances = (SYMBOLS_PER_TRIAL, study.variances) if study.variances else (0, (1, 1, 1))
    seed, streams = int(rng.integers(2**63)), study.layout.streams
    channel = z_channel(h11, h21, h22, scheme.noise_power, seed, length, variances, study.topology)
    orders = study.orders()
    sent = [rng.integers(order, size=count * SYMBOLS_PER_TRIAL) for order in orders]

    top, sinks = gr.top_block(), {name: blocks.vector_sink_b() for name in streams}
    top.msg_connect(channel, "csi", planner, "csi")
    sources = [blocks.vector_source_b(symbols.tolist()) for symbols in sent]
    for name, end in connect_link(top, planner, channel, sources, streams).items():
        top.connect(end, sinks[name])
    run_to_end(top)
    if failures:
        raise failures[0]

    def rate(name: str) -> np.ndarray:
        user = SENDER[name] - 1
        wrong = qam.count_ones(sent[user] ^ sinks[name].data())
        return wrong.reshape(count, -1).mean(axis=1) / qam.bits(orders[user])

    return np.array([rate(name) for name in streams])
