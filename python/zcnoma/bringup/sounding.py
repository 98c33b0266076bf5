# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check asks of the radios, be they real or emulated."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from .. import _native
from ..link.nodes import Sending
from ..testbed.description import Testbed

#: The frames of each capture: a second at 1 MS/s.
FRAMES = 56
LENGTH = FRAMES * _native.FRAME_LENGTH


@dataclass(frozen=True)
class Capture:
    """A receiver's samples, with 1 as its converter's full scale."""

    samples: np.ndarray
    overflows: int = 0  #: that its driver reported meanwhile


@dataclass(frozen=True)
class Sounding:
    captures: dict[str, Capture] = field(default_factory=dict)  #: by receiver
    underruns: int = 0  #: that the transmitter's driver reported meanwhile


def probe(testbed: Testbed, name: str) -> Sending:
    """Uncoded QPSK at the file's back-off, which is a user's full power and never more."""
    return Sending(qam=4, fec="none", harq=False, backoff_db=testbed.nodes[name].backoff)


def probe_command(user: int) -> bytes:
    command = _native.Command()
    command.user, command.send = user, True
    command.now.scale = np.ones(len(_native.DATA_CARRIERS))
    return bytes(command)


class Rig(ABC):
    """The radios of some nodes. They send only while they are sounded."""

    @abstractmethod
    def sound(self, transmitter: str | None) -> Sounding:
        """What the receivers hear of one transmitter alone, or of none."""
