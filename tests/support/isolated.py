# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs a command, but only where a radio driver can find nothing except the virtual radio."""

import ctypes
import os
import socket
import sys
from pathlib import Path


def soapy_modules():
    """The files that SoapySDR would load. Listing them loads none."""
    listed = ctypes.CDLL("libSoapySDR.so").SoapySDR_listModules
    listed.restype, count = ctypes.POINTER(ctypes.c_char_p), ctypes.c_size_t()
    return [Path(os.fsdecode(path)).name for path in listed(ctypes.byref(count))[: count.value]]


if __name__ == "__main__":
    outside = os.environ["ZCNOMA_OUTER_NETWORK"]
    interfaces = [name for _, name in socket.if_nameindex()]
    if os.readlink("/proc/self/ns/net") == outside or interfaces != ["lo"]:
        sys.exit(f"not in a network namespace of our own with loopback alone: {interfaces}")
    if (modules := soapy_modules()) != ["libzcnoma_virtual_radio.so"]:
        sys.exit(f"SoapySDR must find the virtual radio and no other module: {modules}")
    os.execvp(sys.argv[1], sys.argv[1:])
