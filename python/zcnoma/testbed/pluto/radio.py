# SPDX-License-Identifier: GPL-3.0-or-later
"""One Pluto, which its transmitter and its receiver share: its identity, rate and power."""

import errno
import gc
import math
import sys
import threading
import time
from contextlib import suppress
from typing import ClassVar

from .. import libiio
from ..device import Span
from .address import Address
from .attributes import GAIN_MODE, PHY, RX, TRACKING, TX, Side, choices
from .last_write import LastWrite
from .shared_context import SharedContext

#: In dB below full power: the most attenuation, and its step.
MUTED, _STEP = 89.75, 0.25
#: Only one context at a time can open a URI that starts so.
_EXCLUSIVE = "usb:"
#: In seconds. The watchdog lets go of a block that was dropped at its next poll.
_TO_LET_GO = 0.5
_HINTS = {
    errno.EBUSY: "; another program has it",
    errno.EACCES: "; this user lacks the permission for its USB device",
}
#: For the list of open Plutos and their users. Any thread may drop a block, and so release a side.
_lock = threading.RLock()


class Pluto:
    """Get it with `claim`, then `set_up` that side, and `release` it in the end."""

    _open: ClassVar[list["Pluto"]] = []

    @classmethod
    def claim(cls, address: Address, side: Side, name: str, rate: int) -> "Pluto":
        """Checks that this is the radio asked for, and that the side is free. Writes nothing."""
        deadline = time.monotonic() + _TO_LET_GO
        while True:
            with _lock:
                pluto = cls._at(address)
                if not (clash := pluto._clash(side, name, rate)):
                    pluto._users[side] = name
                    return pluto
            if time.monotonic() > deadline:
                raise ValueError(clash)
            gc.collect()  # The other user may be a block that its program has dropped.
            time.sleep(_TO_LET_GO / 5)

    @classmethod
    def _at(cls, address: Address) -> "Pluto":
        known = [
            each
            for each in cls._open
            if (each.uri == address.uri if address.uri else each.serial == address.serial)
        ]
        pluto = known[0] if known else cls(address.find())
        if address.serial not in ("", pluto.serial):
            pluto._close_if_unused()
            has = f"the serial {pluto.serial}" if pluto.serial else "no serial"
            raise LookupError(f"the Pluto at {pluto.uri} has {has}, not {address.serial}")
        # One Pluto has several addresses, and may already be open by another.
        if pluto.serial:
            first = next(each for each in cls._open if each.serial == pluto.serial)
            if first is not pluto:
                pluto._close_if_unused()
            return first
        return pluto

    def __init__(self, uri: str) -> None:
        try:
            context = libiio.Context(uri)
        except OSError as error:
            raise LookupError(
                f"{uri}: {error.strerror}{_HINTS.get(error.errno or 0, '')}"
            ) from None
        if not all(map(context.has, (PHY, TX.stream, RX.stream))):
            model = context.fact("hw_model") or "an IIO device"
            context.close()
            raise LookupError(f"{uri} is {model}, and has no AD936x transceiver as a Pluto does")
        self.uri = uri
        self.serial = (context.fact("hw_serial") or context.fact("usb,serial")).lower()
        self.context: libiio.Context | SharedContext = context
        self.frequencies = {side: _span(context, side.frequency) for side in (TX, RX)}
        self._ports: dict[Side, str] = {}
        self._users: dict[Side, str] = {}
        self._rate = 0
        self._last_write: LastWrite | None = None
        self._open.append(self)

    def set_up(self, side: Side, rate: int) -> None:
        """Makes a side ready for gr-iio. A transmitter is muted before anything else."""
        if side is TX:
            self._last_write = self._last_write or LastWrite(self.uri, TX.gain, f"{-MUTED}")
            self.attenuate(MUTED)
        # SoapySDR's driver powers the LOs down as it closes.
        self._set(RX.lo_off, 0)
        self.context.write(side.port, side.connector)
        if rate != self._rate:
            self._prepare(self._users[side], rate)
        if self.uri.startswith(_EXCLUSIVE) and isinstance(self.context, libiio.Context):
            self._ports = {each: self.port(each) for each in (TX, RX)}
            self.context.close()
            self.context = SharedContext(self.uri)

    def _clash(self, side: Side, name: str, rate: int) -> str:
        """Why this side cannot be claimed at this rate; empty if it can."""
        if side in self._users:
            return f"{name}.device: {self._users[side]} has this side of the Pluto"
        if (users := list(self._users.values())) and rate != self._rate:
            return (
                f"{name}.sample_rate: a Pluto has one rate, and {users[0]} runs it at "
                f"{self._rate} S/s, not {rate}; give both the same sample_rate and lo_offset"
            )
        return ""

    def release(self, side: Side) -> None:
        if side is TX and self._last_write:
            try:
                self.attenuate(MUTED)
                self._last_write.cancel()
                self._last_write = None
            except OSError as error:
                warning = f"{self._users[side]}: cannot mute {self.uri}: {error.strerror}"
                print(f"zcnoma: warning: {warning}", file=sys.stderr)
        with _lock:
            del self._users[side]
            self._close_if_unused()

    def attenuate(self, decibels: float) -> None:
        """Rounds to less power. If that fails, it silences the radio by any means, and raises."""
        try:
            self._set(TX.gain, _STEP * -math.ceil(decibels / _STEP))
            self._set(TX.lo_off, 0)
        except OSError:
            try:
                self._set(TX.gain, -MUTED)
            except OSError:
                with suppress(OSError):
                    self.context.write(TX.lo_off, "1")
            raise

    def port(self, side: Side) -> str:
        if isinstance(self.context, libiio.Context):
            return self.context.read(side.port)
        return self._ports[side]  # gr-iio can read only numbers

    def _prepare(self, name: str, rate: int) -> None:
        """The settings of both sides that need a context of our own."""
        context = self.context
        if not isinstance(context, libiio.Context):
            raise ValueError(
                f"{name}.sample_rate: over USB a Pluto stays at its first rate, {self._rate} S/s, "
                "until the program ends; use its ip: address"
            )
        self._rate = 0
        try:
            context.set_baseband_rate(PHY, rate)
        except OSError as error:
            cause = f"the radio refuses {rate} S/s: {error.strerror}"
            raise ValueError(f"{name}.sample_rate: {cause}") from None
        for side in TX, RX:
            # The last user may have left the FPGA's resampling on. The first choice is without it.
            # A board that has no such filter has no list, and `verify` checks the rate in any case.
            with suppress(OSError):
                context.write(side.rate, context.read(choices(side.rate)).partition(" ")[0])
        # A Pluto boots with its AGC on, which would change the gain in the middle of a frame.
        context.write(GAIN_MODE, "manual")
        if (mode := context.read(GAIN_MODE)) != "manual":
            raise ValueError(f"{name}.gain: the radio's AGC stays on {mode}")
        for attribute in TRACKING:
            self._set(attribute, 1)
        self._rate = rate

    def _set(self, attribute: libiio.Attribute, value: float) -> None:
        self.context.write(attribute, f"{value:g}")
        if (got := self.context.number(attribute)) != value:
            raise OSError(errno.EIO, f"its {attribute.name} reads {got:g}, not {value:g}")

    def _close_if_unused(self) -> None:
        if not self._users and isinstance(self.context, libiio.Context):
            self.context.close()
            self._open.remove(self)


def _span(context: libiio.Context, attribute: libiio.Attribute) -> list[Span]:
    """Reads "[lowest step highest]", which old firmware lacks."""
    try:
        low, _, high = map(float, context.read(choices(attribute)).strip("[]").split())
    except (OSError, ValueError):
        return []
    return [(low, high)]
