# SPDX-License-Identifier: GPL-3.0-or-later
"""The testbed file: one YAML description of all four nodes."""

import codecs
import difflib
import os
import re
from collections.abc import Collection
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import yaml

from .. import _native, arguments, notation
from ..control.coordinator import Designing
from ..link import endpoints
from ..link.nodes import Sending
from ..link.sockets import checked_address
from ..link.traffic import Outputs
from ..notation import Reader, one_of, yes_or_no
from ..settings.declaration import named_as_keywords
from ..settings.design import Sharing
from ..settings.link import (
    MOST_THREADS,
    Coordination,
    Transmission,
    checked_code_rate,
    checked_criterion,
    checked_harq,
    checked_order,
    checked_powers,
    default_fec,
)
from ..streams import NODES, readable_size

VERSION = 1
_LARGEST = 65536  # bytes

#: What each kind of radio must be given. A receiver's gain may be left to the driver.
_NEEDS = {
    "uhd": (),
    "soapy": ("device",),
    "iio": ("device",),
    "zmq": ("address",),
    "file": ("path",),
}
HARDWARE = ("uhd", "soapy", "iio")
MOST_PPM = 1000


@dataclass(frozen=True)
class Node:
    name: str
    radio: str
    device: str = ""
    channel: int = 0
    gain: float | None = None
    antenna: str | None = None
    clock_source: str | None = None
    time_source: str | None = None
    lo_offset: float | None = None
    address: str = ""
    path: Path = Path()
    qam: int | str = 16
    backoff: float = _native.BACKOFF_DB
    code_rate: float | None = None  #: None for the testbed's
    ppm: float | None = None  #: how fast the radio's oscillator runs
    stream_args: str = ""
    send: endpoints.Endpoint | None = None
    receive1: endpoints.Endpoint | None = None
    receive2: endpoints.Endpoint | None = None
    log: Path | None = None
    log_gains: bool = False
    threads: int = 0  #: of a receiver; 0 leaves it to the block

    @property
    def transmits(self) -> bool:
        return self.name.startswith("s")


@dataclass(frozen=True, kw_only=True)
class Testbed(Coordination, Transmission, Sharing):
    __test__ = False  # keeps pytest from collecting it

    frequency: float | None = None
    sample_rate: float = 1e6
    p1: float = 1.0  #: for the criterion "manual", like p2
    p2: float = 1.0
    #: The design block's addresses for "reports" and "commands"; None to run open loop.
    feedback: dict[str, str] | None = None
    key_file: Path | None = None  #: the feedback's; only the sockets read it
    nodes: dict[str, Node] = field(default_factory=dict)

    def node(self, name: str) -> Node:
        """A node that is about to run, once it has all that its radio needs."""
        if name not in self.nodes:
            raise ValueError(f"{name}: the testbed file has no such section")
        node = self.nodes[name]
        if node.radio in HARDWARE and self.frequency is None:
            raise ValueError(f"frequency: is missing, and the radio of {name} has no default")
        if node.radio in HARDWARE and node.transmits and node.gain is None:
            raise ValueError(f"{name}.gain: is missing; nothing transmits without it")
        return node

    def sending(self, name: str) -> Sending:
        node = self.nodes[name]
        return Sending.within(
            self,
            qam=node.qam,
            backoff_db=node.backoff,
            code_rate=node.code_rate or self.code_rate,
            downlink=self.topology == "downlink",
        )

    def designing(self) -> Designing:
        return Designing(**{each.name: getattr(self, each.name) for each in fields(Designing)})

    def sources(self, names: Collection[str]) -> dict[int, endpoints.Endpoint]:
        return {int(n.name[1]): n.send for n in self.nodes.values() if n.name in names and n.send}

    def outputs(self, names: Collection[str]) -> Outputs:
        here = [node for node in self.nodes.values() if node.name in names]
        given = {f"s{u}_{n.name}": to for n in here for u, to in [(1, n.receive1), (2, n.receive2)]}
        return Outputs(
            {stream: to for stream, to in given.items() if to},
            {node.name: node.log for node in here if node.log},
            any(node.log_gains for node in here),
        )

    def together(self, names: Collection[str]) -> set[str]:
        """The nodes that run with these: a downlink's one radio sends both users."""
        both = self.topology == "downlink" and {"s1", "s2"} & set(names)
        return {*names, "s1", "s2"} if both else set(names)


def _within(read: Reader, low: float, high: float) -> Reader:
    return lambda key, text: arguments.real(key, read(key, text), low, high)


def _integer(key: str, text: str) -> int:
    return arguments.integer(key, notation.whole_number(key, text), 0, 999_999)


def _threads(key: str, text: str) -> int:
    number = 0 if text.lower() == "auto" else notation.whole_number(key, text)
    return arguments.integer(key, number, 0, MOST_THREADS)


def _order(key: str, text: str) -> int | str:
    return checked_order(key, notation.order(key, text))


def _version(key: str, text: str) -> int:
    if _integer(key, text) != VERSION:
        raise ValueError(f"version is {text}; this release reads {VERSION}")
    return VERSION


def _text(key: str, text: str) -> str:
    if not text.isprintable():
        raise ValueError(f"{key} holds a control character")
    return text


def _key_file(key: str, text: str) -> Path:
    if not text:
        raise ValueError(f"{key} is empty; name a file, or leave the line out")
    return Path(os.path.expanduser(_text(key, text)))


_TOP: dict[str, Reader] = {
    "version": _version,
    "frequency": _within(notation.hertz, 1e6, 1e11),
    "sample_rate": _within(notation.sample_rate, 1e4, 1e9),
    "qam": _order,
    **{name: each.kind.parse for name, each in Testbed.declared().items()},
    # A radio has no power to give beyond its full one.
    **dict.fromkeys(("p1", "p2"), _within(notation.power, 1e-6, 1)),
    "split": _within(notation.power, 1e-6, 1 - 1e-6),
}
_RADIO: dict[str, Reader] = {
    "radio": one_of(_NEEDS),
    "device": _text,
    "channel": _integer,
    "gain": _within(notation.decibels, -100, 150),
    "antenna": _text,
    "clock_source": _text,
    "time_source": _text,
    "lo_offset": _within(notation.hertz, -1e9, 1e9),
    "ppm": _within(notation.ppm, -MOST_PPM, MOST_PPM),
    "stream_args": _text,
    "address": checked_address,
    "path": _text,
}
_D2: dict[str, Reader] = _RADIO | {
    "receive2": endpoints.sink,
    "log": lambda key, text: Path(os.path.expanduser(_text(key, text))),
    "log_gains": yes_or_no,
    "threads": _threads,
}
_D1: dict[str, Reader] = _D2 | {"receive1": endpoints.sink}
_TRANSMITTER: dict[str, Reader] = _RADIO | {
    "send": endpoints.source,
    "qam": _order,
    "code_rate": _TOP["code_rate"],
    "backoff": _within(notation.decibels, 0, 100),
}
_FEEDBACK: dict[str, Reader] = {
    "reports": checked_address,
    "commands": checked_address,
    "key_file": _key_file,
}
_DEFAULT_FEEDBACK = {"reports": "tcp://127.0.0.1:5601", "commands": "tcp://127.0.0.1:5602"}


def _section(
    prefix: str, tree: Any, readers: dict[str, Reader], sections: Collection[str] = ()
) -> dict[str, Any]:
    """Reads the values of one mapping, and leaves its inner sections as they are."""
    if not isinstance(tree, yaml.MappingNode):
        raise ValueError(f"{prefix.rstrip('.') or 'the file'} must hold lines of 'key: value'")
    found: dict[str, Any] = {}
    seen = set()
    for key_node, value in tree.value:
        key = key_node.value.strip().lower() if isinstance(key_node, yaml.ScalarNode) else "?"
        try:
            if key in seen:
                raise ValueError(f"{prefix}{key} is given twice")
            seen.add(key)
            if key in sections:
                found[key] = value
            elif key not in readers:
                known = [*readers, *sections]
                guess = difflib.get_close_matches(key[:60], known, 1)
                hint = f"did you mean {guess[0]}?" if guess else f"use {', '.join(known)}"
                raise ValueError(f"{prefix}{key[:60]!r} is not a key; {hint}".replace("'", ""))
            elif not isinstance(value, yaml.ScalarNode):
                raise ValueError(f"{prefix}{key} must be one value")
            elif not value.tag.endswith(":null"):
                found[key] = readers[key](prefix + key, value.value.strip())
        except ValueError as error:
            raise ValueError(f"line {key_node.start_mark.line + 1}: {error}") from None
    return found


def _decode(content: bytes) -> str:
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _with_plain_spaces(text: str) -> str:
    """Text from a web page has no-break spaces around its keys, where YAML takes none."""
    start_of_line = r"(?m)^[ \xa0]*(\w+[ \xa0]*:[ \xa0]*)?"
    return re.sub(start_of_line, lambda found: found[0].replace("\xa0", " "), text)


def _read_powers(top: dict[str, Any]) -> None:
    """Turns a split into the criterion and the powers that it stands for."""
    if "split" in top:
        if {"p1", "p2"} & set(top) or top.get("criterion", "auto") not in ("auto", "manual"):
            raise ValueError("split sets the criterion manual, p1 and p2; leave those out")
        split = top.pop("split")
        top |= {"criterion": "manual", "p1": split, "p2": 1 - split}
    if {"p1", "p2"} & set(top) and top.get("criterion") != "manual":
        raise ValueError("p1 and p2 need 'criterion: manual'")
    if top.get("criterion") == "manual":
        checked_powers(
            top.get("p1", 1), top.get("p2", 1), top.get("topology", "z"), top.get("scheme", "noma")
        )


def _second_user(nodes: dict[str, Node], given: dict[str, Any]) -> Node:
    """In a downlink, S2 has the radio and, unless it says otherwise, the mode of S1."""
    if "s1" not in nodes or set(given) - {"qam", "code_rate", "send"}:
        raise ValueError(
            "s2: a downlink's one radio belongs in s1; s2 takes qam, code_rate and send"
        )
    return replace(replace(nodes["s1"], name="s2", send=None), **given)


def parse(content: bytes, folder: Path = Path()) -> Testbed:
    """Paths in the file are relative to ``folder``."""
    try:
        tree = yaml.compose(_with_plain_spaces(_decode(content)), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cause = "it has a tab; use spaces" if r"'\t'" in str(error.problem) else error.problem
        raise ValueError(f"line {line} is not valid YAML: {cause}") from None
    except (yaml.YAMLError, RecursionError, OverflowError) as error:
        raise ValueError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    # The version comes first, because a later one may have keys that this release does not know.
    for key, value in tree.value if isinstance(tree, yaml.MappingNode) else []:
        text = value.value.strip() if isinstance(value, yaml.ScalarNode) else ""
        if str(key.value if isinstance(key, yaml.ScalarNode) else "").lower() == "version" and text:
            _version("version", text)
    top = _section("", tree, _TOP, (*NODES, "feedback"))
    top.pop("version", None)
    both = {"qam": top.pop("qam")} if "qam" in top else {}

    _read_powers(top)
    downlink = top.get("topology") == "downlink"
    if downlink and top.get("clock") == "free":
        raise ValueError("clock: a downlink has one transmitter, so it cannot be free")
    if top.get("topology") == "uplink" and "d2" in top:
        raise ValueError("d2: an uplink has one receiver, d1")

    nodes: dict[str, Node] = {}
    for name in [name for name in NODES if name in top]:
        given = _section(f"{name}.", top.pop(name), {"d1": _D1, "d2": _D2}.get(name, _TRANSMITTER))
        given |= {key: folder / value for key, value in given.items() if isinstance(value, Path)}
        if name == "s2" and downlink:
            nodes[name] = _second_user(nodes, given)
            continue
        for key in ("radio", *_NEEDS.get(given.get("radio", ""), ())):
            if not given.get(key):
                raise ValueError(f"{name}.{key}: is missing")
        if "path" in given:
            given["path"] = folder / os.path.expanduser(given["path"])
        nodes[name] = Node(name, **(both | given if name in ("s1", "s2") else given))

    if downlink and "s1" in nodes and "s2" not in nodes:
        nodes["s2"] = _second_user(nodes, {})

    tree, feedback = top.pop("feedback", None), dict(_DEFAULT_FEEDBACK)
    open_loop = isinstance(tree, yaml.ScalarNode) and notation.is_none(tree.value)
    if tree is not None and not open_loop:
        given = _section("feedback.", tree, _FEEDBACK)
        if "key_file" in given:
            top["key_file"] = folder / given.pop("key_file")
        feedback |= given
    if feedback["reports"] == feedback["commands"]:
        raise ValueError("feedback.reports and feedback.commands must differ")
    top.setdefault("fec", default_fec([*both.values(), *(node.qam for node in nodes.values())]))
    testbed = Testbed(**top, feedback=None if open_loop else feedback, nodes=nodes)
    checked_criterion(testbed.criterion, testbed.clock, testbed.fec)
    for rate in testbed.code_rate, *(node.code_rate or 0.5 for node in nodes.values()):
        checked_code_rate("code_rate", rate, testbed.fec)
    return _with_checked_orders(testbed)


def _with_checked_orders(testbed: Testbed) -> Testbed:
    with named_as_keywords():
        checked_harq(
            testbed.harq, testbed.reliable, (n.qam for n in testbed.nodes.values() if n.transmits)
        )
    for node in testbed.nodes.values():
        checked_order(f"{node.name}.qam", node.qam, testbed.fec)
        if testbed.feedback is None and (node.qam == "auto" or testbed.reliable):
            raise ValueError("'qam: auto' and 'reliable' need the feedback")
    return testbed


def with_orders(testbed: Testbed, orders: dict[str, int | str]) -> Testbed:
    """With these orders, by transmitter, in place of the file's."""
    nodes = {n: replace(node, qam=orders.get(n, node.qam)) for n, node in testbed.nodes.items()}
    return _with_checked_orders(replace(testbed, nodes=nodes))


def with_tuning(testbed: Testbed, frequency: str | None, gain: str | None) -> Testbed:
    """With the typed frequency and transmit gain, where there is one, in place of the file's."""
    if frequency is not None:
        testbed = replace(testbed, frequency=_TOP["frequency"]("--frequency", frequency))
    if gain is None:
        return testbed
    decibels = _RADIO["gain"]("--gain", gain)
    senders = {
        n: replace(node, gain=decibels) for n, node in testbed.nodes.items() if node.transmits
    }
    return replace(testbed, nodes=testbed.nodes | senders)


def load(path: Path) -> Testbed:
    if readable_size("testbed", path) > _LARGEST:
        raise ValueError(f"{path} is larger than {_LARGEST} bytes, so it is no testbed file")
    try:
        return parse(path.read_bytes(), path.parent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
