# SPDX-License-Identifier: GPL-3.0-or-later
"""A SoapySDR radio, through gr-soapy. Most cannot shift a signal digitally, so the host does."""

import math
import weakref
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from . import drivers, libiio, soapy_library
from .description import Node
from .device import (
    HALF_BAND,
    Device,
    Span,
    joined,
    pairs,
    require_among,
    require_serial,
    require_within,
    step_below,
)
from .offset_tuning import oversampling

#: libhackrf has four buffers under way, after those of the SoapySDR driver.
_HACKRF_BUFFER, _HACKRF_TRANSFERS = 131072, 4
#: Under which the Pluto's driver, LimeSuite and the others give a serial number.
_SERIAL_KEYS = "hw_serial", "serial", "boardSerialNumber"
#: LimeSuite may round its queue up to twice the size, and has USB transfers under way beyond it.
_LIME_TRANSFERS = 1 << 17
#: In S/s. Below these, with libad9361 and without, the Pluto's driver crashes as it closes.
_PLUTO_SLOWEST, _PLUTO_SLOWEST_UNAIDED = 25e6 / 48, 25e6 / 12


@dataclass(frozen=True)
class _Kind:
    fastest: float = 4e6  #: S/s up to which it oversamples unasked
    advised: float = 0  #: S/s from which its own filters are good enough
    queue: int = 1 << 22  #: samples; an unknown radio may hold as many as a LimeSDR
    transmit_args: str = ""
    full_duplex: bool = True


_KINDS = {
    # Its driver may queue only 16,384 samples to send, and takes no argument for more.
    "plutosdr": _Kind(fastest=1e6, queue=1 << 19),
    # These two drivers' usual queues would delay each command by a second or so.
    "hackrf": _Kind(fastest=12e6, advised=8e6, transmit_args="buffers=4", full_duplex=False),
    "lime": _Kind(transmit_args="bufferLength=262144"),
    "rtlsdr": _Kind(fastest=2.4e6),
}
#: The stream argument that sets a driver's queue, and the samples that the queue then holds.
_QUEUES: dict[str, tuple[str, Callable[[int], int]]] = {
    "hackrf": ("buffers", lambda count: (count + _HACKRF_TRANSFERS) * _HACKRF_BUFFER),
    "lime": ("bufferLength", lambda samples: 2 * samples + _LIME_TRANSFERS),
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


def _spans(ranges: Any) -> list[Span]:
    return [(each.minimum(), each.maximum()) for each in ranges]


def _from(lowest: float, spans: list[Span]) -> list[Span]:
    return [(max(low, lowest), high) for low, high in spans if high >= lowest]


def _serial_at(uri: str) -> str:
    """Of the Pluto there; empty if none answers."""
    try:
        with closing(libiio.Context(uri)) as context:
            return context.fact("hw_serial")
    except (ImportError, OSError):
        return ""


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
        key, samples = _QUEUES.get(self._driver, ("", int))
        if key in stream:
            if not stream[key].isdecimal() or not int(stream[key]):
                raise ValueError(f"{self.name}.stream_args: {key} must be 1 or more")
            self.queue = samples(int(stream[key]))

        make, blank = soapy.sink if transmits else soapy.source, [""] * len(nodes)
        self.block = radio = make(
            joined(self._arguments), "fc32", len(nodes), "", joined(stream), blank, blank
        )
        self._refuse_the_wrong_radio()
        # gr-soapy tags an overflow only if the radio keeps the time.
        self.tags_overflows = radio.has_hardware_time("")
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

    def _refuse_the_wrong_radio(self) -> None:
        """What SoapySDR discovers overrides the arguments, and the Pluto's driver ignores some."""
        asked, key = self._arguments, f"{self.name}.device"
        uri = asked.get("uri") or (asked.get("hostname") and f"ip:{asked['hostname']}")
        if not (uri or asked.get("serial")):
            return
        facts = soapy_library.facts_of_open(joined(asked))
        serial = next(filter(None, map(facts.get, _SERIAL_KEYS)), "")
        require_serial(key, serial, asked.get("serial"))
        if self._driver != "plutosdr" or (serial and asked.get("serial")):
            return
        if not uri:
            raise ValueError(f"{key}: SoapySDR cannot find a Pluto by its serial; use 'radio: iio'")
        # Over USB, one Pluto also has a network address.
        opened = facts.get("uri") or uri
        if opened != uri and not (serial and serial == _serial_at(uri)):
            raise ValueError(
                f"{key}: SoapySDR opened the Pluto at {opened}, not the one at {uri}; "
                f"use 'radio: iio' with 'device: {uri}'"
            )

    def _choose_rate(self, kind: _Kind) -> None:
        rates, offset = _spans(self.block.get_sample_rate_range(0)), self._common("lo_offset")
        if self._driver == "plutosdr":
            aided = not drivers.soapy_pluto_lacks_libad9361()
            rates = _from(_PLUTO_SLOWEST if aided else _PLUTO_SLOWEST_UNAIDED, rates)
        # "lo_offset: 0" asks for the lowest rate, as for a slow host.
        advised = _from(kind.advised, rates) if offset != 0 else []
        found = advised and oversampling(self.rate, offset, advised, kind.fastest)
        if not (found := found or oversampling(self.rate, offset, rates, kind.fastest)):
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
        if self.transmits:
            span = self.block.get_gain_range(port)
            gain = step_below(gain, span.minimum(), span.step())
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
