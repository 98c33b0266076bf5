# SPDX-License-Identifier: GPL-3.0-or-later
"""Which Pluto a `device` names. Given nothing, libiio would take whichever radio it finds."""

import re
from dataclasses import dataclass

from .. import libiio

_EXAMPLES = "such as ip:192.168.2.1, usb:1.5.5 or serial=NUMBER"


@dataclass(frozen=True)
class Address:
    uri: str = ""  #: empty to search by the serial number
    serial: str = ""  #: empty to take whichever Pluto has the URI

    def find(self) -> str:
        """The URI to open."""
        if self.uri:
            return self.uri
        seen = {uri: re.search(r"serial=(\w+)", text) for uri, text in libiio.scan()}
        serials = {uri: match[1].lower() for uri, match in seen.items() if match}
        for uri, serial in serials.items():
            if serial == self.serial:
                return uri
        others = ", ".join(sorted(set(serials.values()))) or "none"
        raise LookupError(f"no Pluto has the serial {self.serial}; found {others}")


def parse(key: str, device: str) -> Address:
    """Takes a URI, a host, or SoapySDR's spelling of either, and a serial number."""
    given: dict[str, str] = {}
    for part in filter(None, map(str.strip, device.split(","))):
        name, equals, value = (word.strip() for word in part.partition("="))
        if not equals:
            name, value = "driver" if part.lower() == "plutosdr" else "uri", part
        name = "uri" if name.lower() == "hostname" else name.lower()
        if (name, value.lower()) == ("driver", "plutosdr"):
            continue
        if name not in ("uri", "serial") or name in given or not value:
            raise ValueError(f"{key}: cannot use {part}; name one Pluto, {_EXAMPLES}")
        given[name] = value
    if not given:
        raise ValueError(f"{key}: must name a Pluto, {_EXAMPLES}")
    uri = _uri(key, given["uri"]) if "uri" in given else ""
    return Address(uri, given.get("serial", "").lower())


def _uri(key: str, text: str) -> str:
    uri = text.lower()
    if re.fullmatch(r"usb:\d+\.\d+(\.\d+)?|ip:[\w.:%\[\]-]+", uri):
        return uri
    if re.fullmatch(r"(?!usb:)[\w.-]+(:\d+)?", uri):
        return f"ip:{uri}"
    raise ValueError(f"{key}: {text} does not name one Pluto; give an address {_EXAMPLES}")
