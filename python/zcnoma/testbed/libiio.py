# SPDX-License-Identifier: GPL-3.0-or-later
"""The calls of libiio and libad9361 that gr-iio does not offer: scans, and checked settings.

They go to the copies that gr-iio is linked to. The process of `pluto/last_write.py` imports this
file by itself, so it must import nothing from the package.
"""

import ctypes
import errno
import functools
import os
import threading
from ctypes import POINTER, byref, c_bool, c_char_p, c_int, c_size_t, c_ssize_t, c_uint, c_void_p
from typing import Any, NamedTuple

_LONGEST_VALUE = 1024  # bytes
#: The result of each function, then its arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "iio_create_scan_context": (c_void_p, c_char_p, c_uint),
    "iio_scan_context_get_info_list": (c_ssize_t, c_void_p, POINTER(POINTER(c_void_p))),
    "iio_context_info_get_uri": (c_char_p, c_void_p),
    "iio_context_info_get_description": (c_char_p, c_void_p),
    "iio_context_info_list_free": (None, POINTER(c_void_p)),
    "iio_scan_context_destroy": (None, c_void_p),
    "iio_create_context_from_uri": (c_void_p, c_char_p),
    "iio_context_destroy": (None, c_void_p),
    "iio_context_get_attr_value": (c_char_p, c_void_p, c_char_p),
    "iio_context_find_device": (c_void_p, c_void_p, c_char_p),
    "iio_device_find_channel": (c_void_p, c_void_p, c_char_p, c_bool),
    "iio_channel_attr_read": (c_ssize_t, c_void_p, c_char_p, c_char_p, c_size_t),
    "iio_channel_attr_write": (c_ssize_t, c_void_p, c_char_p, c_char_p),
    "iio_device_reg_read": (c_int, c_void_p, ctypes.c_uint32, POINTER(ctypes.c_uint32)),
    "iio_device_reg_write": (c_int, c_void_p, ctypes.c_uint32, ctypes.c_uint32),
    "ad9361_set_bb_rate": (c_int, c_void_p, ctypes.c_ulong),
}


class Attribute(NamedTuple):
    """A setting of one channel of an IIO device."""

    device: str
    channel: str
    name: str
    filename: str  #: in the radio's sysfs; gr-iio writes by this name

    @property
    def output(self) -> bool:
        return self.filename.startswith("out_")


def gr_iio_file() -> str:
    """gr-iio's extension module. A symbol is looked up in it and in all that it is linked to."""
    try:
        from gnuradio.iio import iio_python
    except ImportError as error:
        raise ImportError(f"GNU Radio's gr-iio, or its libiio, is missing ({error})") from None
    return str(iio_python.__file__)


@functools.cache
def _library(file: str) -> ctypes.CDLL:
    library = ctypes.CDLL(file, use_errno=True)
    for name, (result, *arguments) in _SIGNATURES.items():
        if not hasattr(library, name):
            needed = "libiio 0.x" if name.startswith("iio") else "libad9361"
            raise ImportError(f"GNU Radio's gr-iio was built without {needed}")
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library


def scan() -> list[tuple[str, str]]:
    """The URI and description of each IIO context found. Raises ImportError without gr-iio."""
    library, found = _library(gr_iio_file()), []
    # One at a time, since a back end that fails, as "ip" does without Avahi, spoils a whole scan.
    for backend in b"usb", b"ip", b"local":
        if not (scanner := library.iio_create_scan_context(backend, 0)):
            continue
        entries = POINTER(c_void_p)()
        count = library.iio_scan_context_get_info_list(scanner, byref(entries))
        for index in range(count):
            uri = library.iio_context_info_get_uri(entries[index])
            description = library.iio_context_info_get_description(entries[index])
            found.append((uri.decode(errors="replace"), description.decode(errors="replace")))
        if count >= 0:
            library.iio_context_info_list_free(entries)
        library.iio_scan_context_destroy(scanner)
    return found


def _checked(result: int) -> None:
    if result < 0:
        raise OSError(-result, os.strerror(-result))


class Context:
    """A connection to one radio, for any thread. Whatever fails raises OSError."""

    def __init__(self, uri: str, file: str = "") -> None:
        self._library, self._lock = _library(file or gr_iio_file()), threading.RLock()
        ctypes.set_errno(0)
        self._handle = self._library.iio_create_context_from_uri(uri.encode())
        if not self._handle:
            # A name that does not resolve leaves a number that is no errno.
            number = ctypes.get_errno()
            _checked(-number if number in errno.errorcode else -errno.ENXIO)

    def close(self) -> None:
        with self._lock:
            if self._handle:
                self._library.iio_context_destroy(self._handle)
            self._handle = None

    def fact(self, name: str) -> str:
        """An attribute of the context, such as hw_serial; empty if there is none."""
        with self._lock:
            value = self._library.iio_context_get_attr_value(self._open(), name.encode())
            return (value or b"").decode(errors="replace")

    def has(self, device: str) -> bool:
        with self._lock:
            return bool(self._library.iio_context_find_device(self._open(), device.encode()))

    def read(self, attribute: Attribute) -> str:
        value = ctypes.create_string_buffer(_LONGEST_VALUE)
        with self._lock:
            channel, name = self._channel(attribute), attribute.name.encode()
            _checked(self._library.iio_channel_attr_read(channel, name, value, len(value)))
        return value.value.decode(errors="replace").strip()

    def number(self, attribute: Attribute) -> float:
        """The value without its unit."""
        return float(self.read(attribute).partition(" ")[0])

    def write(self, attribute: Attribute, value: str) -> None:
        with self._lock:
            channel, name = self._channel(attribute), attribute.name.encode()
            _checked(self._library.iio_channel_attr_write(channel, name, value.encode()))

    def read_register(self, device: str, address: int) -> int:
        value = ctypes.c_uint32()
        with self._lock:
            _checked(self._library.iio_device_reg_read(self._device(device), address, byref(value)))
        return value.value

    def write_register(self, device: str, address: int, value: int) -> None:
        with self._lock:
            _checked(self._library.iio_device_reg_write(self._device(device), address, value))

    def set_baseband_rate(self, device: str, rate: int) -> None:
        """Sets an AD936x's sample rate, with the FIR filter that gr-iio calls "Auto"."""
        with self._lock:
            _checked(self._library.ad9361_set_bb_rate(self._device(device), rate))

    def _open(self) -> int:
        if not self._handle:
            _checked(-errno.ENOTCONN)
        return int(self._handle)

    def _device(self, name: str) -> int:
        if not (device := self._library.iio_context_find_device(self._open(), name.encode())):
            _checked(-errno.ENODEV)
        return int(device)

    def _channel(self, attribute: Attribute) -> int:
        device, name = self._device(attribute.device), attribute.channel.encode()
        if not (channel := self._library.iio_device_find_channel(device, name, attribute.output)):
            _checked(-errno.ENOENT)
        return int(channel)
