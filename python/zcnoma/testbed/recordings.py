# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a node's samples, and puts a recording in the place of its radio."""

import json
import os
import sys
import time
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..streams import refuse_existing, sync_folder
from .description import HARDWARE, Node, Testbed
from .playback import PASSBAND, Centres, Player
from .sample_files import EXTENSION, RAW, SAMPLE_RATES, SampleFile, describe, sigmf_pair

#: Rates this close are one rate: a Pluto calls 1 MS/s 999,999.
_SAME_RATE = 1e-5
_MOST_OVERSAMPLING = 200  # Beyond it, the filter outgrows GNU Radio's buffers.


@dataclass(frozen=True)
class _Replayed(Node):
    """A file radio whose recording is already described."""

    file: SampleFile | None = None


@dataclass(frozen=True)
class _Placement:
    """How a file is brought to the link's rate and frequency."""

    oversampling: float
    centres: Centres
    notes: tuple[str, ...] = ()


def files_of(path: Path) -> list[Path]:
    """The files that a recording at this path would create; none may exist."""
    if RAW.get(path.suffix.lower(), "cf32_le") != "cf32_le":
        raise ValueError(f"{path}: recordings are written as cf32; use .sigmf-data or .cf32")
    files = [path] if path.suffix.lower() in RAW else list(sigmf_pair(path))
    for file in files:
        refuse_existing(file)
    if not path.parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    return files


class _Metadata:
    """A recording's SigMF metadata. It is written at once, so that a crash leaves a whole pair."""

    def __init__(self, path: Path, node: str, sample_rate: float, frequency: float | None) -> None:
        self._path, self._sample_rate, self._set_up = path, sample_rate, time.time()
        self._capture: dict[str, Any] = {"core:sample_start": 0}
        if frequency is not None:
            self._capture["core:frequency"] = frequency
        self._about = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:sample_rate": sample_rate,
            "core:recorder": "gr-zcnoma",
            "core:extensions": [EXTENSION],
            "zcnoma:node": node,
            "zcnoma:frame_version": _native.FRAME_VERSION,
        }
        self._write("x")

    def date(self, samples: int) -> None:
        """Adds the time of the first sample, now that the first few have arrived."""
        # A radio took that long to gather them. A file gives them faster, hence the limit.
        taken = max(time.time() - samples / self._sample_rate, self._set_up)
        moment = datetime.fromtimestamp(taken, timezone.utc)
        self._capture["core:datetime"] = moment.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        self._write("r+")  # The text only grows, so the file is never left empty.

    def _write(self, mode: str) -> None:
        tree = {"global": self._about, "captures": [self._capture], "annotations": []}
        with self._path.open(mode) as file:
            file.write(json.dumps(tree, indent=1))


class Recorder(PythonBlock):
    """Unlike the stock file sink, it tells why it cannot write, and lets the samples flow on."""

    def __init__(self, path: Path, metadata: _Metadata | None = None) -> None:
        super().__init__("zcnoma_recorder", in_sig=[np.complex64])
        self._path, self._file = path, path.open("xb", buffering=0)
        self._undated = metadata
        self.failure = ""

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        data = inputs[0].view(np.uint8)
        try:
            if self._undated and data.size:
                metadata, self._undated = self._undated, None
                metadata.date(len(inputs[0]))
            while data.size and not self.failure:
                data = data[self._file.write(data.data) :]
        except OSError as error:
            self._fail(error)
        self.consume_each(len(inputs[0]))
        return 0

    def close(self) -> None:
        """Once the flowgraph has stopped."""
        try:
            with self._file as file:
                file.truncate(file.tell() // 8 * 8)  # whole samples, so that it still replays
                os.fsync(file.fileno())
            sync_folder(self._path.parent)
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self.failure = self.failure or f"the recording {self._path} is incomplete: {error.strerror}"


def recorder(path: Path, node: str, sample_rate: float, frequency: float | None) -> Recorder:
    """A sink for cf32 samples; SigMF unless the path has a raw suffix."""
    data, *meta = files_of(path)
    return Recorder(data, _Metadata(meta[0], node, sample_rate, frequency) if meta else None)


def replay(
    testbed: Testbed | None,
    path: Path,
    name: str | None = None,
    sample_rate: float | None = None,
    recording_rate: float | None = None,
) -> Testbed:
    """A testbed whose one node, ``name`` or else the one that recorded it, plays a recording.

    ``sample_rate`` is the link's, and ``recording_rate`` stands for that of the file.
    """
    file = describe(path, name)
    if recording_rate is not None:
        rate = arguments.real("--recording-rate", recording_rate, *SAMPLE_RATES)
        notes = file.notes
        if file.sample_rate and not _same(rate, file.sample_rate):
            notes += (
                f"it states {file.sample_rate:.9g} samples a second, but plays at the "
                f"{rate:.9g} of --recording-rate",
            )
        file = replace(file, sample_rate=rate, may_be_audio=False, notes=notes)
    name = name or ("d2" if file.node == "d2" else "d1")
    if sample_rate is None:
        sample_rate = _link_rate(file, testbed)
    replayed = replace(
        testbed or Testbed(),
        sample_rate=arguments.real("--sample-rate", sample_rate, *SAMPLE_RATES),
        nodes={name: _Replayed(name, "file", path=path, file=file)},
    )
    return _checked(replayed, [file])


def as_recorded(testbed: Testbed, names: list[str]) -> Testbed:
    """The testbed at the rate of its recordings, if these receivers have nothing else."""
    nodes = [testbed.node(name) for name in names]
    files = [describe(node.path, node.name) for node in nodes if node.radio == "file"]
    if len(files) == len(nodes):
        testbed = replace(testbed, sample_rate=min(_link_rate(file, testbed) for file in files))
    return _checked(testbed, files)


def player(node: Node, testbed: Testbed) -> Player:
    """The source of a file radio, at the testbed's rate."""
    file = node.file if isinstance(node, _Replayed) else None
    file = file or describe(node.path, node.name)
    placement = _placement(file, testbed)
    for note in (*file.notes, *placement.notes):
        print(f"{file.path}: {note}", file=sys.stderr)
    return Player(file, placement.oversampling, placement.centres)


def _same(rate: float, other: float) -> bool:
    return abs(rate / other - 1) < _SAME_RATE


def _link_rate(file: SampleFile, testbed: Testbed | None) -> float:
    if file.sample_rate is None:
        return (testbed or Testbed()).sample_rate
    if file.may_be_audio and not (testbed and testbed.sample_rate <= file.sample_rate):
        raise ValueError(
            f"{file.path} looks like stereo audio, at {file.sample_rate:.9g} samples a second; if "
            "it does hold I and Q, give the link's rate as --sample-rate or in the testbed file"
        )
    # Our own recordings are never oversampled.
    if testbed is None or file.node is not None:
        return file.sample_rate
    return min(file.sample_rate, testbed.sample_rate)


def _checked(testbed: Testbed, files: list[SampleFile]) -> Testbed:
    """Refuses before any output is made, and takes the frequency that a copy should carry."""
    tuned = {file.frequency for file in files}
    tunes_a_radio = any(node.radio in HARDWARE for node in testbed.nodes.values())
    if testbed.frequency is None and len(tuned) == 1 and not tunes_a_radio:
        testbed = replace(testbed, frequency=tuned.pop())
    for file in files:
        _placement(file, testbed)
    return testbed


def _placement(file: SampleFile, testbed: Testbed) -> _Placement:
    link = testbed.sample_rate
    rate = file.sample_rate or link
    oversampled = not _same(rate, link)
    if oversampled and not link < rate <= _MOST_OVERSAMPLING * link:
        raise ValueError(
            f"{file.path} has {rate:.9g} samples a second; a link at {link:.9g} needs from 1 to "
            f"{_MOST_OVERSAMPLING} times its own sample rate"
        )
    oversampling = rate / link if oversampled else 1
    # A frequency of 0 is how some recorders say that they do not know it.
    tunings = [each for each in file.frequencies if each]
    if not tunings:
        return _Placement(oversampling, {})
    wanted = testbed.frequency or tunings[0]
    nearest = min(tunings, key=lambda each: abs(each - wanted))
    if not oversampled:
        wanted = nearest  # There is no room to tune aside, so the recorder was on the link.
    reach = rate / 2 - PASSBAND * link
    if abs(wanted - nearest) > reach:
        raise ValueError(
            f"{file.path} covers {rate:.9g} Hz around {nearest:.10g} Hz, which does not "
            f"hold the link at the testbed's frequency of {wanted:.10g} Hz"
        )
    centres: dict[float | None, float | None] = {each: (wanted - each) / rate for each in tunings}
    elsewhere = [each for each in tunings if abs(wanted - each) > reach]
    if not elsewhere:
        return _Placement(oversampling, centres)
    # At the link's own rate, a recorder that moved so far may have followed the link.
    centres.update(dict.fromkeys(elsewhere, None if oversampled else 0))
    more = f" and {len(elsewhere) - 1} more frequencies" if elsewhere[1:] else ""
    note = (
        f"its captures at {elsewhere[0]:.10g} Hz{more} do not hold the link at {wanted:.10g} Hz, "
        f"and play {'as silence' if oversampled else 'as they were recorded'}"
    )
    return _Placement(oversampling, centres, (note,))
