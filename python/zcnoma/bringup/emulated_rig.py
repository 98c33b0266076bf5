# SPDX-License-Identifier: GPL-3.0-or-later
"""Emulated radios of the kinds that a testbed file names."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat
from typing import Any

import numpy as np

from .. import _native
from ..emulator.setup import Setup
from ..link.files import Feed
from ..link.pace import Backlog
from ..settings.profiles import PROFILES, air_settings
from ..settings.run import RunSettings
from ..streams import NODES
from ..testbed import drivers
from ..testbed.description import HARDWARE, Testbed
from .sounding import FRAMES, Capture, Rig, Sounding, probe, probe_command

_PROFILE_OF = {"Pluto": "pluto", "HackRF": "hackrf", "RTL-SDR": "rtlsdr"}


def impairments(testbed: Testbed) -> dict[str, Any]:
    """Settings of the emulator for the file's kinds of radio. Any other counts as a B210."""
    profiles = []
    for side in "sd":
        own = [n for n in testbed.nodes.values() if n.name[0] == side and n.radio in HARDWARE]
        label = drivers.kind_of(own[0]).label if own else ""
        if own and side == "s" and label == "RTL-SDR":
            raise ValueError(f"{own[0].name}.device: an RTL-SDR cannot transmit")
        profile = PROFILES[_PROFILE_OF.get(label, "b210")]
        if (
            label == "HackRF" and own[0].lo_offset != 0
        ):  # Offset tuning takes these out of the band.
            profile = replace(profile, image_rejection=None, lo_leakage=None, dc=None)
        profiles.append(profile)
    return air_settings(profiles[0], profiles[1], testbed.sample_rate) | {"tx_buffer": 0}


class EmulatedRig(Rig):
    """``given`` are flags of `zcnoma link`. Without ``ppm``, the file's values are true."""

    def __init__(self, testbed: Testbed, given: dict[str, Any], ppm: list[float] | None) -> None:
        self._testbed = testbed
        common = {key: getattr(testbed, key) for key in ("sample_rate", "topology")}
        common["frequency"] = testbed.frequency or RunSettings.frequency
        setup = Setup.of(RunSettings.of(**impairments(testbed) | common | given))
        stated = [getattr(testbed.nodes.get(name), "ppm", None) or 0.0 for name in NODES]
        errors = np.subtract(ppm or stated, stated).tolist()
        clock = "free" if errors[0] != errors[1] else testbed.clock
        self._setup = replace(setup, scene=replace(setup.scene, ppm=errors, clock=clock))

    def sound(self, transmitter: str | None) -> Sounding:
        air = self._setup.air()
        links = [(*ends, air.paths[name]) for name, ends in air.links.items()]
        stepped = _native.SteppedAir(air.transmitters, air.receivers, links, 0)
        frames = {transmitter: self._frames(transmitter)} if transmitter else {}
        silence = repeat(np.zeros(_native.FRAME_LENGTH, np.complex64))
        heard: list[list[np.ndarray]] = [[] for _ in air.receivers]
        for _ in range(FRAMES * _native.FRAME_LENGTH // _native.STEP_LENGTH):
            for port in range(len(air.transmitters)):
                while stepped.is_hungry(port):
                    stepped.feed(port, next(frames.get(f"s{port + 1}", silence)))
            stepped.step()
            for port, pieces in enumerate(heard):
                pieces.append(stepped.heard(port))
        return Sounding(
            {
                f"d{port + 1}": Capture(np.concatenate(pieces) / air.full_scales[port])
                for port, pieces in enumerate(heard)
                if f"d{port + 1}" in self._testbed.nodes
            }
        )

    def _frames(self, name: str) -> Iterator[np.ndarray]:
        user, feed = int(name[1]), Feed()
        chain = _native.TransmitChain(probe(self._testbed, name).checked(user), user)
        chain.take_command(probe_command(user))
        while True:
            for packet in feed.due(Backlog.from_dict(chain.status())):
                chain.take_packet(packet)
            yield chain.next_frame()
