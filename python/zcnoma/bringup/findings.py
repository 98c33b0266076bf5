# SPDX-License-Identifier: GPL-3.0-or-later
"""What the measurements say is wrong, and what to change."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from .. import _native
from ..testbed.description import Testbed
from ..testbed.radios import identity
from .measures import Floor, Link, decibels

#: The links that each topology needs, as (transmitter, receiver). A downlink's radio is in s1.
NEEDED = {
    "z": [("s1", "d1"), ("s2", "d1"), ("s2", "d2")],
    "uplink": [("s1", "d1"), ("s2", "d1")],
    "downlink": [("s1", "d1"), ("s1", "d2")],
}
#: The largest carrier frequency offset that receivers follow, as a share of the sample rate.
_MOST_OFFSET = 6 / _native.FFT_SIZE
#: In ppm. Less is not worth a line in the file, and may be what a radio drifts by as it warms up.
_WORTH_SETTING = 2
#: In ppm. Transmitters on one reference read closer than this, even on a receiver that drifts.
_SAME_CLOCK = 0.5
#: In dBFS. Above this, clipping distorts OFDM by more than -42 dB.
_LOUDEST = -8
#: In dBFS. A 12-bit converter's own noise is at -74, so below this it adds much to the radio's.
_QUIETEST_FLOOR = -71
#: Clipping that distorts by about -25 dB takes the kurtosis from 2 to this.
_FLATTENED = 1.88
#: In dB: a tone or burst that matters, a level that surely is not the floor, and a weak link.
_INTERFERER, _ABOVE_THE_FLOOR, _WEAK = 15, 6, 5
#: In dB. Swapped cables are suspected if a needed link is this much weaker than S1's leak to D2.
_SWAPPED = 10
_SWAPS = {
    ("s1", "d1"): "the cables of d1 and d2 seem swapped",
    ("s2", "d2"): "the cables of s1 and s2 seem swapped",
    ("s2", "d1"): "the cables of s1 and s2, and those of d1 and d2, seem swapped",
}


@dataclass(frozen=True)
class Finding:
    """A fault keeps the link from working. Anything else is advice."""

    topic: str
    found: str
    fix: str
    fault: bool = True


@dataclass
class Measured:
    floors: dict[str, Floor] = field(default_factory=dict)
    links: dict[tuple[str, str], Link] = field(default_factory=dict)
    underruns: dict[str, int] = field(default_factory=dict)  #: as the transmitters' drivers report

    def heard(self) -> dict[tuple[str, str], Link]:
        return {ends: link for ends, link in self.links.items() if link.frames}


def judge(testbed: Testbed, measured: Measured) -> list[Finding]:
    checks = _floors, _levels, _cabling, _frequencies, _host
    return [finding for check in checks for finding in check(testbed, measured)]


def _floors(testbed: Testbed, measured: Measured) -> Iterator[Finding]:
    elsewhere = "choose another frequency, shield the bench, or use 'fec: ldpc'"
    for name, floor in measured.floors.items():
        if floor.frames:
            found = f"{name} hears frames while this host sends none"
            yield Finding("noise", found, "stop the other transmitters, and check again")
        elif floor.tone_db > _INTERFERER:
            where = f"{floor.tone_db:.0f} dB above the floor at {floor.tone_hertz / 1e3:+.0f} kHz"
            is_central = abs(floor.tone_hertz) < _MOST_OFFSET * testbed.sample_rate
            leakage = "it may be a transmitter's LO: set each ppm, or an lo_offset other than 0"
            fix = leakage if is_central else elsewhere
            yield Finding("noise", f"{name} hears a tone {where}", fix, fault=False)
        elif floor.burst_db > _INTERFERER:
            found = f"{name} hears bursts {floor.burst_db:.0f} dB above the floor"
            yield Finding("noise", found, elsewhere, fault=False)


def _levels(testbed: Testbed, measured: Measured) -> Iterator[Finding]:
    for name, floor in measured.floors.items():
        own = {sender: link for (sender, to), link in measured.links.items() if to == name}
        powers = [10 ** (link.level_dbfs / 10) for link in own.values()]
        level = decibels(sum(powers) or 10 ** (floor.level_dbfs / 10))
        excess = level + _native.BACKOFF_DB
        if level > _LOUDEST:
            found = f"{name} clips: with all users on, it is at {level:.0f} dBFS"
            fix = f"lower {name}'s gain by {excess:.0f} dB, or add that much attenuation"
            yield Finding("clipping", found, fix)
            continue
        for sender, link in own.items():
            is_clean = link.level_dbfs - floor.level_dbfs > _INTERFERER
            if is_clean and link.kurtosis and link.kurtosis < _FLATTENED:
                found = f"the peaks of {sender} are clipped before {name}'s converter"
                fix = f"raise {sender}'s backoff or lower its gain by 6 dB, or else {name}'s gain"
                yield Finding("clipping", found, fix)
        room = min(-excess, _QUIETEST_FLOOR + 10 - floor.level_dbfs)
        if floor.level_dbfs < _QUIETEST_FLOOR and room >= 3 and own:
            found = f"{name}'s noise floor is near that of its converter"
            yield Finding("level", found, f"raise {name}'s gain by {room:.0f} dB", fault=False)


def _snr(link: Link) -> float:
    return -math.inf if link.snr_db is None else link.snr_db


def _cabling(testbed: Testbed, measured: Measured) -> Iterator[Finding]:
    links, heard = measured.links, measured.heard()
    if testbed.topology == "z" and len(links) == 4:
        weakest, *others = sorted(links, key=lambda ends: _snr(links[ends]))
        leak = _snr(links["s1", "d2"])
        if all(ends in heard for ends in others) and _snr(links[weakest]) < leak - _SWAPPED:
            found = f"{_SWAPS[weakest]}: d2 hears s1, and {weakest[1]} hardly hears {weakest[0]}"
            yield Finding("cables", found, "swap them back, or swap those sections of the file")
            return
    for sender, name in filter(links.__contains__, NEEDED[testbed.topology]):
        link = links[sender, name]
        if not link.frames:
            yield _dead(sender, name, measured)
        elif _snr(link) < _WEAK:
            found = f"{name} hears {sender} at only {link.snr_db:.0f} dB"
            yield Finding("level", found, f"raise {sender}'s gain, as far as you may", fault=False)
    if testbed.topology == "z" and ("s1", "d2") in heard and ("s2", "d2") in heard:
        margin = _snr(links["s2", "d2"]) - _snr(links["s1", "d2"])
        found = f"s1 leaks to d2, where s2 is {margin:+.0f} dB against it"
        yield Finding("cables", found, "shield d2 from s1, or use 'qam: auto'", fault=False)


def _dead(sender: str, name: str, measured: Measured) -> Finding:
    link, heard = measured.links[sender, name], measured.heard()
    found = f"the link from {sender} to {name} is dead"
    if (rise := link.level_dbfs - measured.floors[name].level_dbfs) > _ABOVE_THE_FLOOR:
        found += f": the level rises by {rise:.0f} dB, but no frame can be read"
        return Finding("link", found, "mend any clipping; compare both ends' frequency and rate")
    suspects = [n for n in (sender, name) if not any(n in ends for ends in heard)]
    if not suspects:
        return Finding("link", found, "both radios work, so check the splitter, pads and combiner")
    fix = f"check the cable, the antenna port and the gain of {' and '.join(suspects)}"
    return Finding("link", found, fix)


def _frequencies(testbed: Testbed, measured: Measured) -> Iterator[Finding]:
    heard, nodes = measured.heard(), testbed.nodes
    offsets = {e: heard[e].offset_hertz or 0.0 for e in NEEDED[testbed.topology] if e in heard}
    if not offsets:
        return
    per_ppm = (testbed.frequency or 0) * 1e-6
    (sender, name), worst = max(offsets.items(), key=lambda item: abs(item[1]))
    too_far = abs(worst) > 0.9 * _MOST_OFFSET * testbed.sample_rate
    found = f"{name} hears {sender} with a frequency offset of {worst / 1e3:+.1f} kHz"
    found += f", and follows {_MOST_OFFSET * testbed.sample_rate / 1e3:.0f}"
    errors = _errors({ends: hertz / per_ppm for ends, hertz in offsets.items()}) if per_ppm else {}
    if testbed.clock == "shared" and {"s1", "s2"} <= set(errors):
        if (apart := abs(errors["s1"] - errors["s2"])) > _SAME_CLOCK:
            fix = "give them one reference and one ppm, or set 'clock: free'"
            yield Finding("clock", f"s1 and s2 are {apart:.1f} ppm apart, but share a clock", fix)
        else:
            errors["s2"] = errors["s1"]
    changes: dict[str, list[str]] = {}
    for node in errors:
        # The nodes of one radio have one oscillator, and must be given the same value.
        first = next(n for n in errors if identity(nodes[n]) == identity(nodes[node]))
        ppm = (nodes[first].ppm or 0) + errors[first]
        if abs(ppm - (nodes[node].ppm or 0)) >= (_SAME_CLOCK if too_far else _WORTH_SETTING):
            changes.setdefault(f"{round(ppm, 1) + 0:g}", []).append(node)
    fixes = [f"set `ppm: {ppm}` for {' and '.join(names)}" for ppm, names in changes.items()]
    if fixes or too_far:
        yield Finding("ppm", found, ", and ".join(fixes) or "check the frequency", fault=too_far)


def _errors(offsets: dict[tuple[str, str], float]) -> dict[str, float]:
    """By how much each oscillator runs fast, if that of the first receiver is taken as right."""
    errors: dict[str, float] = {}
    for (sender, name), offset in offsets.items():
        if sender in errors:
            errors.setdefault(name, errors[sender] - offset)
        else:
            errors[sender] = errors.setdefault(name, 0.0) + offset
    return errors


def _host(testbed: Testbed, measured: Measured) -> Iterator[Finding]:
    counts = {(name, "overflows"): floor.overflows for name, floor in measured.floors.items()}
    counts |= {(name, "underruns"): count for name, count in measured.underruns.items()}
    for (sender, name), link in measured.links.items():
        counts[name, "overflows"] += link.overflows
        counts[sender, "underruns"] = max(counts.get((sender, "underruns"), 0), link.underruns)
    if faults := [f"{name} had {n} {what}" for (name, what), n in counts.items() if n]:
        fix = "lower sample_rate, set 'lo_offset: 0', or give each radio a USB bus of its own"
        yield Finding("host", f"the host or its USB is too slow: {', '.join(faults)}", fix)
