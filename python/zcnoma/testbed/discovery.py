# SPDX-License-Identifier: GPL-3.0-or-later
"""Asks the drivers which radios there are. They probe USB and the network for that."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from . import drivers, libiio, soapy_library


@dataclass(frozen=True)
class Radio:
    label: str
    radio: str
    device: str

    def line(self) -> str:
        """A node's section of a testbed file."""
        return f'{{radio: {self.radio}, device: "{self.device}"}}'


def _usrps(hint: str = "") -> Iterator[Radio]:
    from gnuradio import uhd

    # In GNU Radio 3.10.5, uhd.find_devices() calls a function that does not exist.
    for address in uhd.find(uhd.uhd_python.device_addr_t(hint)):
        found = dict(re.findall(r"(\w+)=([^,]*)", address.to_string()))
        if hint or found.get("type") != "soapy":  # which SoapySDR lists itself
            key = "addr" if found.get("addr") else "serial"
            label = f"USRP {found.get('product', '')}".strip()
            yield Radio(label, "uhd", f"type={found.get('type')},{key}={found.get(key, '')}")


def _plutos() -> Iterator[Radio]:
    for uri, description in libiio.scan():
        if re.search("pluto|ad936", description, re.IGNORECASE):
            yield Radio(f"Pluto ({description})", "iio", uri)


def _soapy_radios() -> Iterator[Radio]:
    labels = {kind.driver: kind.label for kind in drivers.KINDS}
    for found in soapy_library.discovered(""):
        if (driver := found.get("driver", "")) not in ("uhd", "audio", "null"):
            key = next(filter(found.get, ("uri", "serial")), None)
            device = f"driver={driver}" + (f",{key}={found[key]}" if key else "")
            yield Radio(labels.get(driver) or found.get("label", driver), "soapy", device)


FINDERS: dict[str, Callable[[], Iterator[Radio]]] = {
    "uhd": _usrps,
    "iio": _plutos,
    "soapy": _soapy_radios,
}


def discover() -> tuple[list[Radio], list[str]]:
    """The radios, and why a driver could not be asked."""
    radios, failures = [], []
    for name, finder in FINDERS.items():
        try:
            radios += list(finder())
        except (ImportError, OSError, RuntimeError, ValueError) as error:
            failures.append(f"{name}: cannot look for radios: {' '.join(str(error).split())}")
    return radios, failures
