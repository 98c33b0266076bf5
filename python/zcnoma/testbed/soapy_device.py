# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR radio, through gr-soapy. Most cannot shift a signal digitally, so the host does."""

import math
import weakref
from dataclasses import dataclass
from typing import Any

from .description import Node
from .device import HALF_BAND, Device, Span, joined, pairs, require_among, require_within, within

#: A radio's filters are flat up to this share of its sample rate, either side.
_FLAT = 0.4
#: The least oversampling that puts the LO a whole link rate aside, and the most that is tried.
_USUAL_FACTOR, _MOST_FACTOR = 4, 128
#: libhackrf has four buffers under way, after those of the SoapySDR driver.
_HACKRF_BUFFER, _HACKRF_TRANSFERS = 131072, 4


@dataclass(frozen=True)
class _Kind:
    fastest: float = 4e6  #: S/s up to which it oversamples unasked
    queue: int = 1 << 21  #: samples; an unknown radio may hold as many as a HackRF
    transmit_args: str = ""
    full_duplex: bool = True


_KINDS = {
    "plutosdr": _Kind(queue=1 << 18),
    # The driver's 15 buffers would delay each command by half a second or more.
    "hackrf": _Kind(fastest=10e6, transmit_args="buffers=4", full_duplex=False),
    "rtlsdr": _Kind(fastest=2.4e6),
}


def device_arguments(device: str) -> dict[str, str]:
    """SoapySDR would ignore a bare "hackrf", and open whichever radio it finds first."""
    first = device.split(",")[0]
    found = pairs(device if "=" in first else f"driver={device.strip()}")
    if "uri" in found:
        found.setdefault("driver", "plutosdr")
    if found.get("driver") == "":
        raise ValueError("device must name a SoapySDR driver, such as hackrf")
    return found


def oversampling(
    rate: float, offset: float | None, rates: list[Span], fastest: float
) -> tuple[int, float] | None:
    """The factor and the LO's offset in Hz, or None if the radio has no sample rate for them."""
    usable = [k for k in range(1, _MOST_FACTOR + 1) if within(k * rate, rates)]

    def room(factor: int) -> float:
        return (factor * _FLAT - HALF_BAND) * rate

    if offset is not None:
        return next(((k, offset) for k in usable if abs(offset) <= room(k) + 1), None)
    # At a factor of 2 the LO would lie on the filter's edge, where it cannot be removed.
    for factor in *range(_USUAL_FACTOR, _MOST_FACTOR + 1), _USUAL_FACTOR - 1:
        if factor in usable and factor * rate <= fastest:
            return factor, min(rate, room(factor))
    return (usable[0], 0.0) if usable else None


def _spans(ranges: Any) -> list[Span]:
    return [(each.minimum(), each.maximum()) for each in ranges]


class SoapyDevice(Device):
    _open: "weakref.WeakSet[SoapyDevice]" = weakref.WeakSet()

    def __init__(self, nodes: list[Node], transmits: bool, frequency: float, rate: float) -> None:
        from gnuradio import soapy

        super().__init__(nodes, transmits, frequency, rate)
        if [node.channel for node in nodes] != list(range(len(nodes))):
            raise ValueError(f"{self.name}.channel: SoapySDR channels must count from 0")
        self._arguments = device_arguments(nodes[0].device)
        self._driver = self._arguments.get("driver", "")
        kind = _KINDS.get(self._driver, _Kind())
        self._refuse_clashes(kind)
        stream = pairs(kind.transmit_args if transmits else "")
        stream |= pairs(self._common("stream_args") or "")
        self.queue = kind.queue
        if self._driver == "hackrf" and "buffers" in stream:
            if not stream["buffers"].isdecimal() or not int(stream["buffers"]):
                raise ValueError(f"{self.name}.stream_args: buffers must be 1 or more")
            self.queue = (int(stream["buffers"]) + _HACKRF_TRANSFERS) * _HACKRF_BUFFER

        make, blank = soapy.sink if transmits else soapy.source, [""] * len(nodes)
        self.block = radio = make(
            joined(self._arguments), "fc32", len(nodes), "", joined(stream), blank, blank
        )
        if source := nodes[0].clock_source:
            require_among(f"{self.name}.clock_source", source, radio.list_clock_sources())
            radio.set_clock_source(source)
        self._choose_rate(kind)
        for port, node in enumerate(nodes):
            radio.set_sample_rate(port, self.factor * rate)
            self._set_bandwidth(port)
            if node.antenna:
                require_among(f"{node.name}.antenna", node.antenna, radio.list_antennas(port))
                radio.set_antenna(port, node.antenna)
            # An AGC would change the gain in the middle of a frame.
            if not transmits and radio.has_gain_mode(port):
                radio.set_gain_mode(port, False)
            if not transmits and radio.has_dc_offset_mode(port):
                radio.set_dc_offset_mode(port, True)
        self._tune_and_set_gains()
        self._open.add(self)

    def _refuse_clashes(self, kind: _Kind) -> None:
        for other in [other for other in self._open if other._driver == self._driver]:
            same = other._arguments == self._arguments
            if self._driver == "plutosdr" and not same:
                raise ValueError(
                    f"{self.name}.device: SoapySDR reaches one Pluto in a process, and "
                    f"{other.name} names another; run each Pluto's nodes in a command of their own"
                )
            if same and other.transmits != self.transmits and not kind.full_duplex:
                raise ValueError(
                    f"{self.name}.device: {other.name} has this radio, which cannot send and "
                    "receive at once"
                )

    def _choose_rate(self, kind: _Kind) -> None:
        rates, offset = _spans(self.block.get_sample_rate_range(0)), self._common("lo_offset")
        if not (found := oversampling(self.rate, offset, rates, kind.fastest)):
            require_within(f"{self.name}.sample_rate", self.rate, rates, "S/s")
            raise ValueError(
                f"{self.name}.lo_offset: the radio has no sample rate for {offset:.10g} Hz"
            )
        self.factor, self.shift = found

    def _set_bandwidth(self, port: int) -> None:
        """The narrowest filter that passes the signal. A Pluto keeps its last user's."""
        if not (spans := _spans(self.block.get_bandwidth_range(port))):
            return
        needed, wanted = (2 * (abs(self.shift) + half * self.rate) for half in (HALF_BAND, 0.5))
        widest = max(high for _, high in spans)
        fitting = [max(low, wanted) for low, high in spans if high >= wanted]
        self.block.set_bandwidth(port, math.ceil(min(fitting, default=widest)))
        if 0 < (got := self.block.get_bandwidth(port)) < needed:
            raise ValueError(
                f"{self.name}.sample_rate: needs a filter of {needed:.10g} Hz, "
                f"and the radio gives {got:.10g}"
            )

    def _write_gain(self, port: int, gain: float) -> None:
        self.block.set_gain(port, gain)

    def _gain_span(self, port: int) -> Span:
        return _spans([self.block.get_gain_range(port)])[0]

    def _frequencies(self, port: int) -> list[Span]:
        return _spans(self.block.get_frequency_range(port))

    def _tune(self, port: int, frequency: float) -> None:
        self.block.set_frequency(port, frequency)

    def _read(self, port: int) -> tuple[float, float, float, str]:
        radio = self.block
        rate, frequency = radio.get_sample_rate(port), radio.get_frequency(port)
        return rate, frequency, radio.get_gain(port), radio.get_antenna(port)
