# SPDX-License-Identifier: GPL-3.0-or-later
"""Non-orthogonal multiple access on the Z-channel, for GNU Radio.

The names in ``__all__`` are the public interface. The submodules are not part of it.
"""

from .analysis.exact import exact_ber
from .analysis.rates import achievable_rates
from .blocks import grc_runtime as _grc  # noqa: F401  (for the scripts that GRC generates)
from .blocks.ber_meter import ber_meter
from .blocks.channel import z_channel
from .blocks.farey_design import farey_design
from .blocks.ldpc import ldpc_decoder, ldpc_encoder
from .blocks.symbols import (
    demapper,
    joint_decoder,
    joint_demapper,
    mapper,
    soft_demapper,
    soft_joint_demapper,
)
from .emulator.air import emulated_air
from .emulator.feedback import feedback_delay
from .emulator.running import run_link
from .link.dashboard.block import link_dashboard
from .link.design_block import link_design
from .link.files import packet_source
from .link.frame_log import link_log
from .link.monitor import link_monitor
from .link.nodes import d1_receiver, d2_receiver, transmitter
from .link.saving import file_saver
from .link.sinks import pipe_sink
from .link.sockets import feedback_sink, feedback_source
from .link.sources import pipe_source
from .scaling.design import Design, design
from .scaling.farey import extended_farey_sequence, farey_sequence
from .studies.ber.sweep import ber_sweep
from .studies.link.sweep import link_sweep
from .testbed.hardware import radio_sink, radio_source

__all__ = [
    "Design",
    "achievable_rates",
    "ber_meter",
    "ber_sweep",
    "d1_receiver",
    "d2_receiver",
    "demapper",
    "design",
    "emulated_air",
    "exact_ber",
    "extended_farey_sequence",
    "farey_design",
    "farey_sequence",
    "feedback_delay",
    "feedback_sink",
    "feedback_source",
    "file_saver",
    "joint_decoder",
    "joint_demapper",
    "ldpc_decoder",
    "ldpc_encoder",
    "link_dashboard",
    "link_design",
    "link_log",
    "link_monitor",
    "link_sweep",
    "mapper",
    "packet_source",
    "pipe_sink",
    "pipe_source",
    "radio_sink",
    "radio_source",
    "run_link",
    "soft_demapper",
    "soft_joint_demapper",
    "transmitter",
    "z_channel",
]
