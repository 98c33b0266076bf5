# SPDX-License-Identifier: GPL-3.0-or-later
"""What is said of drivers, firmware and USB permissions, on a stand-in for the system's folders."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from gnuradio.zcnoma.cli import diagnosis
from gnuradio.zcnoma.testbed import description, drivers, packages
from gnuradio.zcnoma.testbed.description import Node
from harness import ROOT
from virtual_bench import Bench

HACKRF, B210 = Node("s1", "soapy", "hackrf"), Node("s1", "uhd", "type=b200")


@pytest.fixture
def put(tmp_path, monkeypatch):
    """Writes a file of a system that starts out with no driver at all."""
    monkeypatch.setattr(drivers, "ROOT", tmp_path)
    monkeypatch.setattr(drivers, "_prefix", lambda: tmp_path / "usr")
    for name in "SOAPY_SDR_ROOT", "SOAPY_SDR_PLUGIN_PATH", "UHD_IMAGES_DIR":
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("PATH", str(tmp_path / "usr/bin"))

    def write(path, text=""):
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(text)
        (tmp_path / path).chmod(0o755)

    return write


def plug_in(put, vendor, product):
    for name, text in {"idVendor": vendor, "idProduct": product, "busnum": 1, "devnum": 7}.items():
        put(f"sys/bus/usb/devices/1-2/{name}", f"{text}\n")
    put("sys/bus/usb/devices/1-2:1.0/bInterfaceNumber")
    put("dev/bus/usb/001/007")


def test_each_step_towards_a_hackrf_is_named_with_its_fix(put, monkeypatch):
    assert "Missing driver" in drivers.why_not(HACKRF)
    assert "sudo apt-get install soapysdr0.8-module-hackrf" in drivers.why_not(HACKRF)
    put("usr/lib/x86_64-linux-gnu/SoapySDR/modules0.8/libHackRFSupport.so")
    assert re.fullmatch("Missing USB permissions: .* install libhackrf0.*", drivers.why_not(HACKRF))
    put("lib/udev/rules.d/60-hackrf.rules", 'ATTR{idVendor}=="1d50", ATTR{idProduct}=="6089"')
    assert "no HackRF is plugged in" in drivers.why_not(HACKRF)
    plug_in(put, "1d50", "6089")
    assert "another program may have the radio" in drivers.why_not(HACKRF)
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may open anything.
    assert re.search("may not open .*001/007; .*usermod -aG plugdev", drivers.why_not(HACKRF))


def test_a_b210_needs_images_which_a_usrp_on_the_network_does_not(put, tmp_path):
    command = f"sudo uhd_images_downloader -t b2xx -i {tmp_path}/usr/share/uhd/images"
    assert "Missing firmware" in drivers.why_not(B210) and command in drivers.why_not(B210)
    assert drivers.missing(Node("s1", "uhd", "addr=127.0.0.1")) == []
    for name in "usrp_b200_fw.hex", "usrp_b210_fpga.bin":
        assert "firmware" in [need.name for need in drivers.missing(B210)]
        put(f"usr/share/uhd/images/{name}")
    assert [need.name for need in drivers.missing(B210)] == ["USB permissions"]


def test_the_pluto_is_sent_to_gr_iio_whose_udev_rule_needs_a_tool(put):
    assert "use 'radio: iio'" in drivers.why_not(Node("s1", "soapy", "uri=ip:127.0.0.1"))
    put("lib/udev/rules.d/90-libiio0.rules", 'PROGRAM=="/usr/bin/iio_info -S usb"')
    assert "install libiio-utils" in drivers.why_not(Node("s1", "iio", "usb:1.7.5"))
    put("usr/bin/iio_info")
    assert drivers.missing(Node("s1", "iio", "usb:1.7.5")) == []


def test_under_conda_no_fix_uses_apt(put):
    put("usr/conda-meta/history")
    fixes = " ".join(need.fix for kind in drivers.KINDS for need in drivers.needs(kind))
    assert "conda install -c conda-forge soapysdr-module-lms7" in fixes and "apt" not in fixes


def test_doctor_tells_what_is_not_set_up_and_faults_once_it_is_plugged_in(put):
    assert re.match("NOT SET UP for USRP, .*RTL-SDR", diagnosis._radios())
    plug_in(put, "0bda", "2838")
    with pytest.raises(diagnosis.Fault, match="RTL-SDR is plugged in.*soapysdr0.8-module-rtlsdr"):
        diagnosis._radios()
    assert [kind.label for kind in packages.kinds_for(["radios"])] == ["RTL-SDR"]


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ("run b210.yml", "uhd-host"),
        ("check hackrfs.yml --node d1", "soapysdr0.8-module-rtlsdr librtlsdr0"),
        ("run --send1 ../README.md downlink.yml", "soapysdr0.8-module-rtlsdr librtlsdr0"),
        ("check hackrfs.yml --emulate", ""),
        ("run absent.yml", ""),
    ],
)
def test_the_packages_of_a_command(put, monkeypatch, capsys, words, wanted):
    monkeypatch.chdir(ROOT / "examples")
    packages.main(words.split())
    printed = capsys.readouterr()
    assert printed.out.split() == wanted.split()
    assert ("uhd_images_downloader" in printed.err) == ("b210" in words)


def test_the_deb_recommends_every_driver():
    text = (ROOT / "cmake" / "Packaging.cmake").read_text()
    recommended = re.search(r"RECOMMENDS #.*\n([^)]*)", text)[1].split()
    # A driver's own library comes with it, and so does GNU Radio.
    needed = {p for kind in drivers.KINDS for p in kind.debian if not re.match(r"lib.*\d$|gnu", p)}
    assert set(recommended) == needed


@pytest.mark.skipif(drivers.in_conda() or not shutil.which("dpkg-query"), reason="it needs apt")
def test_run_installs_the_drivers_of_a_testbed_file(tmp_path):
    scripts = {
        "apt-get": f'echo "$@" >>{tmp_path}/asked',
        "sudo": 'exec "$@"',
        "dpkg-query": 'for p; do case $p in soapysdr0.8*) ;; *) echo "installed $p";; esac; done',
    }
    for name, script in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    changes = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SOAPY_SDR_ROOT": str(tmp_path)}
    words = [ROOT / "run", "zcnoma", "run", ROOT / "examples" / "hackrfs.yml"]
    done = subprocess.run(words, env=os.environ | changes, capture_output=True, text=True)
    assert "frequency: is missing" in done.stderr  # so no driver was loaded
    asked = (tmp_path / "asked").read_text()
    assert re.search("install .*soapysdr0.8-module-hackrf soapysdr0.8-module-rtlsdr$", asked)


#: UHD and libiio are asked for the virtual radios alone.
LISTING = """
import sys
from gnuradio.zcnoma.cli import main
from gnuradio.zcnoma.testbed import discovery, libiio
discovery.FINDERS["uhd"] = lambda: discovery._usrps("type=soapy,driver=b210,serial=ONE")
libiio.scan = lambda: [("usb:1.7.5", "0456:b673 (PlutoSDR)"), ("local:", "coretemp")]
sys.exit(main(["radios"]) or main(["radios", "--json"]))
"""


def test_radios_lists_lines_that_a_testbed_file_takes():
    with Bench() as bench:
        (bench.folder / "plugged").write_text("hackrf 0a1b\nrtlsdr 00000001\nrtlsdr 00000001\n")
        printed = bench.finish(bench.launch(sys.executable, "-c", LISTING))[0]
    text, _, data = printed.partition("\n{\n")
    nodes = [
        description.parse(f"d1: {line}".encode()).nodes["d1"] for line in re.findall("{.*", text)
    ]
    assert [(node.radio, node.device) for node in nodes] == [
        ("uhd", "type=soapy,serial=ONE"),
        ("iio", "usb:1.7.5"),
        ("soapy", "driver=hackrf,serial=0a1b"),
        *[("soapy", "driver=rtlsdr,serial=00000001")] * 2,
    ]
    assert "rtl_eeprom" in text and re.search(r"LimeSDR +0 +MISSING", text)
    assert len(json.loads("{" + data)["radios"]) == 5
