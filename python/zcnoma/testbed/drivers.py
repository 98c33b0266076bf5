# SPDX-License-Identifier: GPL-3.0-or-later
"""What each kind of radio needs on this host, and how to get what is missing.

It only looks at files. No driver is loaded, since drivers probe USB and the network as they start.
"""

import importlib.util
import os
import re
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from gnuradio import gr

from .description import Node
from .device import pairs

#: Where the system's folders are. Tests put a stand-in here.
ROOT = Path("/")
_RULE_FOLDERS = "etc/udev/rules.d", "lib/udev/rules.d", "usr/lib/udev/rules.d"
_B200_IMAGES = "usrp_b200_fw.hex", "usrp_b210_fpga.bin"
_RELOAD = "then plug the radio in again"


@dataclass(frozen=True)
class Kind:
    label: str
    radio: str  #: as in the testbed file
    debian: tuple[str, ...]  #: the driver's package first, and that of the udev rules last
    conda: str
    usb: tuple[str, ...] = ()  #: vendor:product
    driver: str = ""  #: SoapySDR's name for it
    module: str = ""  #: a part of the name of SoapySDR's module, if that is not the driver's


def _soapy(label: str, driver: str, rules: str, usb: str, module: str = "") -> Kind:
    name = module or driver
    debian = f"soapysdr0.8-module-{name}", *rules.split()
    conda = f"soapysdr-module-{name}"
    return Kind(label, "soapy", debian, conda, tuple(usb.split()), driver, name)


_B200_USB = "2500:0020", "2500:0021", "2500:0022", "3923:7813", "3923:7814"
USRP = Kind("USRP", "uhd", ("gnuradio", "uhd-host"), "gnuradio-uhd", _B200_USB)
#: libiio's udev rule calls iio_info, which is in libiio-utils.
PLUTO = Kind("Pluto", "iio", ("gnuradio", "libiio-utils"), "gnuradio-iio", ("0456:b673",))
KINDS = (
    USRP,
    PLUTO,
    _soapy("HackRF", "hackrf", "libhackrf0", "1d50:6089"),
    _soapy("RTL-SDR", "rtlsdr", "librtlsdr0", "0bda:2838 0bda:2832"),
    _soapy("LimeSDR", "lime", "limesuite-udev", "1d50:6108 0403:601f", "lms7"),
    _soapy("bladeRF", "bladerf", "libbladerf2", "2cf0:5246 2cf0:5250"),
)
#: Debian 12 has no package of this driver.
_SOAPY_PLUTO = Kind("Pluto", "soapy", (), "soapysdr-module-plutosdr", PLUTO.usb, "plutosdr")


@dataclass(frozen=True)
class Need:
    """A driver, a firmware or the USB permissions. ``fix`` is empty if it is in place."""

    name: str
    found: str
    fix: str = ""

    def __str__(self) -> str:
        return f"{self.found}; {self.fix}" if self.fix else self.found


def kind_of(node: Node) -> Kind:
    if node.radio != "soapy":
        return {"uhd": USRP, "iio": PLUTO}[node.radio]
    given, first = pairs(node.device), node.device.split(",")[0].strip()
    driver = given.get("driver", "plutosdr" if "uri" in given else "") if "=" in first else first
    known = {kind.driver: kind for kind in (*KINDS, _SOAPY_PLUTO) if kind.driver}
    return known.get(driver) or Kind(driver or "radio", "soapy", (), "", driver=driver)


def is_on_the_network(node: Node) -> bool:
    """Such a radio needs no USB permissions, and a USRP then holds its own firmware."""
    return bool(re.search(r"addr\d*=|ip:|hostname=|type=(usrp2|[xne]\d)|^\d+\.\d", node.device))


def needs(kind: Kind, over_usb: bool = True) -> list[Need]:
    firmware = [_firmware()] if kind is USRP and over_usb else []
    return [_driver(kind), *firmware, *([_permissions(kind)] if kind.usb and over_usb else [])]


def missing(node: Node) -> list[Need]:
    return [need for need in needs(kind_of(node), not is_on_the_network(node)) if need.fix]


def why_not(node: Node) -> str:
    """Why a node's radio did not open, and what to do, in a sentence or more."""
    kind = kind_of(node)
    if lacking := missing(node):
        return " ".join(f"Missing {need.name}: {need}." for need in lacking)
    if is_on_the_network(node):
        advice = "check its cable and address, and that no other program has it"
    elif kind.usb and not plugged(kind):
        advice = f"no {kind.label} is plugged in"
    else:
        advice = "another program may have the radio, or 'device' names another"
    return f"No driver, firmware or permission is missing: {advice}. Try `zcnoma radios`."


def _prefix() -> Path:
    return Path(gr.prefix())


def in_conda() -> bool:
    return (_prefix() / "conda-meta").is_dir()


def _install(debian: str, conda: str) -> str:
    if in_conda():
        return f"run: conda install -c conda-forge {conda}"
    return f"run: sudo apt-get install {debian}"


def soapy_modules(part: str) -> list[Path]:
    """The files with that in their name, among those that SoapySDR would load."""
    own = os.environ.get("SOAPY_SDR_ROOT")
    roots = [Path(own)] if own else [_prefix(), *([] if in_conda() else [ROOT / "usr/local"])]
    patterns = "lib*/SoapySDR/modules*", "lib/*/SoapySDR/modules*"
    folders = [folder for root in roots for each in patterns for folder in root.glob(each)]
    folders += map(Path, filter(None, os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(":")))
    return [path for f in folders for path in f.glob("*.so") if part.lower() in path.name.lower()]


def soapy_pluto_lacks_libad9361() -> bool:
    return any(b"ad9361_set_bb_rate" not in path.read_bytes() for path in soapy_modules("pluto"))


def _driver(kind: Kind) -> Need:
    if not importlib.util.find_spec(f"gnuradio.{kind.radio}"):
        fix = _install("gnuradio", f"gnuradio-{kind.radio}")
        return Need("driver", f"this GNU Radio has no gr-{kind.radio}", fix)
    if kind.radio != "soapy":
        return Need("driver", f"gr-{kind.radio}")
    if modules := soapy_modules(kind.module or kind.driver):
        return Need("driver", modules[0].name)
    if kind is _SOAPY_PLUTO:
        fix = "use 'radio: iio', which comes with GNU Radio, or build SoapyPlutoSDR"
    elif kind.debian:
        fix = _install(" ".join(kind.debian), kind.conda)
    else:
        fix = "check the driver's name, and install its SoapySDR module"
    return Need("driver", f"SoapySDR has no module for the {kind.label}", fix)


def _firmware() -> Need:
    usual = _prefix() / "share/uhd/images"
    folders = [*map(Path, filter(None, os.environ.get("UHD_IMAGES_DIR", "").split(":"))), usual]
    for folder in *folders, *usual.parent.glob("*/images"), ROOT / "usr/local/share/uhd/images":
        if all((folder / name).is_file() for name in _B200_IMAGES):
            return Need("firmware", str(folder))
    steps = [f"uhd_images_downloader -t b2xx -i {shlex.quote(str(folders[0]))}"]
    if not in_conda():
        steps = [
            *([] if shutil.which("uhd_images_downloader") else ["apt-get install uhd-host"]),
            *steps,
        ]
        steps = [f"sudo {step}" for step in steps]
    fix = f"with the internet, run: {' && '.join(steps)}"
    return Need("firmware", "UHD finds no B200 or B210 without its images", fix)


def plugged(kind: Kind) -> list[Path]:
    """The device file of each such radio on USB."""
    found = []
    for folder in sorted(ROOT.glob("sys/bus/usb/devices/*")):
        names = "idVendor", "idProduct", "busnum", "devnum"
        try:
            vendor, product, bus, number = ((folder / n).read_text().strip() for n in names)
        except OSError:  # An interface has no such files, and a device may just have left.
            continue
        if f"{vendor}:{product}" in kind.usb:
            found.append(ROOT / "dev/bus/usb" / bus.zfill(3) / number.zfill(3))
    return found


def _rules_in(folders: list[Path], kind: Kind) -> list[Path]:
    """The udev rules that name this kind. libiio's names none, and asks iio_info."""
    vendor, product = kind.usb[0].split(":")

    def fits(path: Path) -> bool:
        try:
            text = path.read_text(errors="replace")
        except OSError:
            return False
        asks = kind.usb == PLUTO.usb and "iio_info" in text and shutil.which("iio_info")
        return bool(asks) or (vendor in text and product in text)

    return [path for folder in folders for path in folder.glob("*.rules") if fits(path)]


def _permissions(kind: Kind) -> Need:
    name, devices = "USB permissions", plugged(kind)
    closed = [path for path in devices if not os.access(path, os.R_OK | os.W_OK)]
    if devices and not closed:
        return Need(name, f"you may open {devices[0]}")
    rules = _rules_in([ROOT / folder for folder in _RULE_FOLDERS], kind)
    if rules and not closed:
        return Need(name, rules[0].name)
    found = f"you may not open {closed[0]}" if closed else f"no udev rule admits the {kind.label}"
    if closed and not closed[0].exists():
        return Need(name, f"{closed[0]} does not exist", "pass it on to this container")
    if rules:
        return Need(name, found, f"run: sudo usermod -aG plugdev $USER, log in again, {_RELOAD}")
    if not in_conda():
        package = (kind.debian or PLUTO.debian)[-1]
        return Need(name, found, f"run: sudo apt-get install {package}, {_RELOAD}")
    own = _rules_in([_prefix() / "lib/udev/rules.d", _prefix() / "lib/uhd/utils"], kind)
    if not own:
        return Need(name, found, f"as root, install its maker's udev rule, {_RELOAD}")
    return Need(
        name, found, f"run: sudo cp {shlex.quote(str(own[0]))} /etc/udev/rules.d, {_RELOAD}"
    )
