# SPDX-License-Identifier: GPL-3.0-or-later
"""The bring-up, step by step: the file, the feedback's ports, the radios, and each link in turn."""

import socket
from dataclasses import dataclass, field, replace
from urllib.parse import urlsplit

from .. import progress
from ..link.wiring import Sockets
from ..settings.run import RunSettings
from ..testbed import drivers
from ..testbed.description import HARDWARE, Testbed
from .findings import NEEDED, Finding, Measured, judge
from .forecast import Channel, Forecast, forecast, judge_forecast
from .measures import floor_of, link_of
from .radio_rig import RadioRig
from .sounding import Rig, Sounding


@dataclass
class Checkup:
    findings: list[Finding] = field(default_factory=list)
    measured: Measured = field(default_factory=Measured)
    channel: Channel | None = None
    forecast: Forecast | None = None
    interrupted: bool = False

    @property
    def has_faults(self) -> bool:
        return any(finding.fault for finding in self.findings)


def check(testbed: Testbed, names: list[str], wait: float, emulated: Rig | None = None) -> Checkup:
    """Of these nodes. Their receivers wait so many seconds for each transmitter on another host."""
    checkup = Checkup()
    radios = [name for name in names if (name, testbed.topology) != ("s2", "downlink")]
    senders = [name for name in radios if name.startswith("s")]
    soundings: dict[str | None, Sounding] = {}

    def sound_each(rig: Rig) -> None:
        for name in None, *senders:
            progress.tell(f"sounding {name}" if name else "listening to the noise floor")
            soundings[name] = rig.sound(name)

    def on_radios(rig: RadioRig) -> None:
        sound_each(rig)
        for name in _heard_from_elsewhere(testbed, radios) if wait else []:
            progress.tell(f"waiting {wait:g} s for {name}: on its host, check with --node {name}")
            if rig.await_other_host(name, wait):
                soundings[name] = rig.sound(name)
            else:
                fix = f"check {name} on its host meanwhile; if you did, its link is dead"
                checkup.findings.append(Finding("link", f"{name} was not heard in {wait:g} s", fix))

    checkup.findings += _file(testbed, names, emulated is not None)
    if emulated:
        testbed = replace(testbed, frequency=testbed.frequency or RunSettings.frequency)
        sound_each(emulated)
    elif checkup.has_faults:  # Otherwise a radio that does not open says what it lacks.
        checkup.findings += _drivers(testbed, radios) + _feedback(testbed, names)
    else:
        checkup.findings += _feedback(testbed, names)
        others_listen = any(n.startswith("d") and n not in names for n in testbed.nodes)
        try:
            rig = RadioRig(testbed, [testbed.node(name) for name in radios], others_listen)
            checkup.interrupted = rig.run(lambda: on_radios(rig))
        except (ValueError, OSError) as error:
            checkup.findings.append(Finding("radio", str(error), "mend that, and check again"))
    _evaluate(testbed, names, soundings, checkup)
    return checkup


def _heard_from_elsewhere(testbed: Testbed, here: list[str]) -> list[str]:
    senders = {sender for sender, receiver in NEEDED[testbed.topology] if receiver in here}
    return sorted(senders & set(testbed.nodes) - set(here))


def _file(testbed: Testbed, names: list[str], emulated: bool) -> list[Finding]:
    """An emulated radio needs no frequency or gain, so there their lack is only worth a word."""
    nodes = [testbed.nodes[name] for name in names]
    radios = [node for node in nodes if node.radio in HARDWARE]
    lacking = ["frequency"] if radios and testbed.frequency is None else []
    lacking += [f"{node.name}.gain" for node in radios if node.transmits and node.gain is None]
    findings = []
    if lacking:
        fix = "fill in what you may use, or give --frequency and --gain"
        findings.append(Finding("file", f"the file lacks {', '.join(lacking)}", fix, not emulated))
    for node in [] if emulated else [node for node in nodes if node.radio == "file"]:
        found = f"{node.name} is a file, which cannot be sounded"
        findings.append(Finding("file", found, "leave it out with --node"))
    return findings


def _drivers(testbed: Testbed, names: list[str]) -> list[Finding]:
    nodes = [testbed.nodes[name] for name in names if testbed.nodes[name].radio in HARDWARE]
    needs = dict.fromkeys(need for node in nodes for need in drivers.missing(node))
    return [Finding("radio", need.found, need.fix) for need in needs]


def _feedback(testbed: Testbed, names: list[str]) -> list[Finding]:
    """D1's host must be able to bind the ports, and any other host to reach D1's."""
    findings = []
    for key, address in (testbed.feedback or {}).items():
        binds = "d1" in names
        try:
            block, _ = Sockets(testbed.key_file).source(address, binds)
            block.stop()
        except (ValueError, OSError) as error:
            fix = "stop the program that has the port, or correct the feedback section"
            findings.append(Finding("feedback", f"feedback.{key}: {error}", fix))
            continue
        if not binds and (cause := _unreachable(address)):
            fix = "check the address of D1's host, and its firewall"
            findings.append(Finding("feedback", f"feedback.{key}: {address}: {cause}", fix))
    return findings


def _unreachable(address: str) -> str:
    """A refusal is no fault: the host has answered, and D1 is not running yet."""
    parts = urlsplit(address)
    try:
        socket.create_connection((parts.hostname, parts.port or 0), timeout=3).close()
    except ConnectionRefusedError:
        pass
    except OSError as error:
        return error.strerror or "no answer"
    return ""


def _evaluate(
    testbed: Testbed, names: list[str], soundings: dict[str | None, Sounding], checkup: Checkup
) -> None:
    measured, rate = checkup.measured, testbed.sample_rate
    for sender, sounding in soundings.items():
        if sender is None:
            measured.floors = {
                n: floor_of(c, rate) for n, c in sounding.captures.items() if n in names
            }
            continue
        backoff, underruns = testbed.nodes[sender].backoff, sounding.underruns
        measured.underruns[sender] = underruns
        for name in measured.floors:
            capture = sounding.captures[name]
            measured.links[sender, name] = link_of(
                capture, int(sender[1]), rate, backoff, underruns
            )
    checkup.findings += judge(testbed, measured)
    checkup.channel = Channel.of(testbed, measured)
    is_whole = set(NEEDED[testbed.topology]) <= set(measured.heard())
    if checkup.channel and is_whole and not checkup.interrupted:
        progress.tell("emulating the link on the measured gains")
        checkup.forecast = forecast(testbed, checkup.channel)
        checkup.findings += judge_forecast(testbed, checkup.forecast, names)
