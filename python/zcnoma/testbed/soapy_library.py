# SPDX-License-Identifier: GPL-3.0-or-later
"""What gr-soapy does not tell Python, through the C interface of the SoapySDR that it uses."""

import ctypes
import importlib
from collections.abc import Iterator


class _Kwargs(ctypes.Structure):
    """SoapySDR's dictionary, in its C interface."""

    _fields_ = [
        ("size", ctypes.c_size_t),
        ("keys", ctypes.POINTER(ctypes.c_char_p)),
        ("values", ctypes.POINTER(ctypes.c_char_p)),
    ]

    def items(self) -> Iterator[tuple[str, str]]:
        for i in range(self.size):
            yield self.keys[i].decode(errors="replace"), self.values[i].decode(errors="replace")


def _library() -> ctypes.CDLL:
    library = ctypes.CDLL(importlib.import_module("gnuradio.soapy.soapy_python").__file__)
    library.SoapySDRDevice_enumerateStrArgs.restype = ctypes.POINTER(_Kwargs)
    library.SoapySDRDevice_makeStrArgs.restype = ctypes.c_void_p
    library.SoapySDRDevice_getHardwareInfo.restype = _Kwargs
    return library


def discovered(arguments: str) -> list[dict[str, str]]:
    """The radios that the drivers offer for these arguments. SoapySDR opens the first."""
    library, count = _library(), ctypes.c_size_t()
    results = library.SoapySDRDevice_enumerateStrArgs(arguments.encode(), ctypes.byref(count))
    found = [dict(results[i].items()) for i in range(count.value)]
    library.SoapySDRKwargsList_clear(results, count)
    return found


def facts_of_open(arguments: str) -> dict[str, str]:
    """What the radio that is open under these arguments says of itself, with how it was found.

    SoapySDR shares an open radio only if it was discovered, so any other gives nothing.
    """
    if not (found := discovered(arguments)):
        return {}
    library = _library()
    if not (device := ctypes.c_void_p(library.SoapySDRDevice_makeStrArgs(arguments.encode()))):
        return found[0]
    facts = library.SoapySDRDevice_getHardwareInfo(device)
    own = dict(facts.items())
    library.SoapySDRKwargs_clear(ctypes.byref(facts))
    library.SoapySDRDevice_unmake(device)
    return found[0] | own
