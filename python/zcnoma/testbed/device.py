# SPDX-License-Identifier: GPL-3.0-or-later
"""What UHD and SoapySDR radios share: no setting is trusted until it has been read back.

Both drivers clip or ignore a value that is out of range, and carry on.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from .description import Node

#: From, to.
Span = tuple[float, float]

#: Half the width of the signal, with its guard subcarriers, in link sample rates.
HALF_BAND = 0.4
#: In dB. Transmitters have steps of up to 1 dB, and receivers coarser ones.
_TRANSMIT_GAIN_SLACK, _RECEIVE_GAIN_SLACK = 1.0, 4.0
_ROUNDING = 0.01  # dB
#: In link sample rates; a twentieth of the offset that receivers follow.
_FREQUENCY_SLACK = 0.002
#: In Hz. A Pluto truncates twice on the way, so that 1,000,000 comes back as 999,999.
_RATE_SLACK = 2


def pairs(text: str) -> dict[str, str]:
    """Reads a driver's "key=value,key=value"."""
    split = (part.partition("=") for part in text.split(",") if part.strip())
    return {key.strip(): value.strip() for key, _, value in split}


def joined(values: dict[str, str]) -> str:
    return ",".join(f"{key}={value}" for key, value in values.items())


def within(value: float, spans: Sequence[Span]) -> bool:
    """A driver that names no range may take any value."""
    return not spans or any(low <= value <= high for low, high in spans)


def require_within(key: str, value: float, spans: Sequence[Span], unit: str) -> None:
    if not within(value, spans):
        parts = [f"{a:.10g}" if a == b else f"{a:.10g} to {b:.10g}" for a, b in spans]
        shown = ", ".join(parts if len(parts) < 5 else [*parts[:2], "...", parts[-1]])
        raise ValueError(f"{key}: the radio takes {shown} {unit}, not {value:.10g}")


def require_among(key: str, value: str, options: Sequence[str]) -> None:
    if value not in options:
        raise ValueError(f"{key}: the radio has {', '.join(options) or 'no choice'}, not {value}")


def _require_near(key: str, got: float, wanted: float, slack: float, unit: str) -> None:
    if not abs(got - wanted) <= slack:
        raise ValueError(f"{key}: the radio gives {got:.10g} {unit}, not {wanted:.10g}")


def step_below(gain: float, lowest: float, step: float) -> float:
    """Some drivers take the nearest step, which may be above the power that was asked for."""
    step = step or 1
    return lowest + step * math.floor((gain - lowest) / step + 1e-6)


def require_serial(key: str, got: str, wanted: str | None) -> None:
    """Drivers pad serial numbers, and take a part of one for the whole."""
    plain = [text.lower().removeprefix("0x").lstrip("0") for text in (got, wanted or "")]
    if got and not plain[0].endswith(plain[1]):
        raise ValueError(
            f"{key}: the driver opened the radio with the serial number {got}, not {wanted}; "
            "`zcnoma radios` lists those that are here"
        )


class Device(ABC):
    """One direction of one radio, with a node on each port of the driver's `block`."""

    block: Any
    factor = 1  #: the block's samples for each of the link's
    shift = 0.0  #: Hz from the signal up to the middle of the block's samples
    queue = 0  #: the most samples that a transmitter may have taken but not yet sent
    tags_overflows = True  #: whether the block marks the first sample after one with ``rx_time``
    has_async_messages = False  #: whether the block reports underruns on a port ``async_msgs``

    def __init__(self, nodes: list[Node], transmits: bool, frequency: float, rate: float) -> None:
        self.nodes, self.transmits, self.rate = nodes, transmits, rate
        self.name = nodes[0].name
        self._frequency, self._gains = frequency, [node.gain for node in nodes]
        self._ppm = self._common("ppm") or 0.0

    def stream(self) -> Any:
        """What to connect complex samples to, or take them from."""
        return self.block

    def check(self, running: bool, warning: str) -> str:
        """The cause, if the radio has failed. The watchdog gives the driver's last warning."""
        return ""

    def gaps(self) -> int | None:
        """The underruns or overflows that the radio itself has noted; None if it notes none."""
        return None

    def tune(self, frequency: float) -> None:
        for port, node in enumerate(self.nodes):
            spans = self._frequencies(port)
            require_within(f"{node.name}.frequency", frequency, spans, "Hz")
            require_within(f"{node.name}.lo_offset", self._aim(frequency), spans, "Hz")
        self._frequency = frequency
        for port in range(len(self.nodes)):
            self._tune(port, self._aim(frequency))

    def set_gain(self, port: int, gain: float) -> None:
        require_within(f"{self.nodes[port].name}.gain", gain, [self._gain_span(port)], "dB")
        self._gains[port] = gain
        self._write_gain(port, gain)

    def verify(self) -> None:
        """Reads all back. One channel's setting can move another's, so this comes last."""
        gain_slack = _TRANSMIT_GAIN_SLACK if self.transmits else _RECEIVE_GAIN_SLACK
        for port, (node, gain) in enumerate(zip(self.nodes, self._gains, strict=True)):
            rate, frequency, got_gain, antenna = self._read(port)
            wanted = self.factor * self.rate
            slack = _RATE_SLACK + 1e-6 * wanted
            _require_near(f"{node.name}.sample_rate", rate, wanted, slack, "S/s")
            slack = _FREQUENCY_SLACK * self.rate
            aim = self._aim(self._frequency)
            _require_near(f"{node.name}.frequency", frequency, aim, slack, "Hz")
            if gain is not None:
                _require_near(f"{node.name}.gain", got_gain, gain, gain_slack, "dB")
                if self.transmits and got_gain > gain:
                    _require_near(f"{node.name}.gain", got_gain, gain, _ROUNDING, "dB")
            if node.antenna and antenna != node.antenna:
                raise ValueError(f"{node.name}.antenna: the radio stays on {antenna}")

    def _tune_and_set_gains(self) -> None:
        # A radio may leak at its last user's gain, and its gain range may follow the frequency.
        if self.transmits:
            for port in range(len(self.nodes)):
                self._write_gain(port, self._gain_span(port)[0])
        self.tune(self._frequency)
        for port, gain in enumerate(self._gains):
            if gain is not None:
                self.set_gain(port, gain)

    def _aim(self, frequency: float) -> float:
        """What to ask of an oscillator that runs fast by the node's ppm."""
        return frequency / (1 + 1e-6 * self._ppm) + self.shift

    def _common(self, key: str) -> Any:
        """A setting that the device has once. One node may give it for both."""
        given = {getattr(node, key) for node in self.nodes} - {None, ""}
        if len(given) > 1:
            other = self.nodes[-1].name
            raise ValueError(f"{other}.{key}: must equal that of {self.name}, on the same radio")
        return given.pop() if given else None

    @abstractmethod
    def _write_gain(self, port: int, gain: float) -> None: ...

    @abstractmethod
    def _gain_span(self, port: int) -> Span: ...

    @abstractmethod
    def _frequencies(self, port: int) -> list[Span]: ...

    @abstractmethod
    def _tune(self, port: int, frequency: float) -> None: ...

    @abstractmethod
    def _read(self, port: int) -> tuple[float, float, float, str]:
        """The sample rate, frequency, gain and antenna."""
