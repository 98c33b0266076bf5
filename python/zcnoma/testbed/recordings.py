# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a node's samples, and puts a recording in the place of its radio."""

import json
import os
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np

from .. import _native, arguments
from ..blocks.python_block import PythonBlock
from ..streams import refuse_existing, sync_folder
from .description import HARDWARE, Node, Testbed
from .playback import PASSBAND, Player
from .sample_files import RAW, SAMPLE_RATES, SampleFile, describe, sigmf_pair

#: Rates this close are one rate: a Pluto calls 1 MS/s 999,999.
_SAME_RATE = 1e-5
_MOST_OVERSAMPLING = 200  # Beyond it, the filter outgrows GNU Radio's buffers.


@dataclass(frozen=True)
class _Replayed(Node):
    """A file radio whose recording is already described."""

    file: SampleFile | None = None


def files_of(path: Path) -> list[Path]:
    """The files that a recording at this path would create; none may exist."""
    if RAW.get(path.suffix, "cf32_le") != "cf32_le":
        raise ValueError(f"{path}: recordings are written as cf32; use .sigmf-data or .cf32")
    files = [path] if path.suffix in RAW else list(sigmf_pair(path))
    for file in files:
        refuse_existing(file)
    if not path.parent.is_dir():
        raise ValueError(f"{path}: its folder does not exist")
    return files


class Recorder(PythonBlock):
    """Unlike the stock file sink, it tells why it cannot write, and lets the samples flow on."""

    def __init__(self, path: Path) -> None:
        super().__init__("zcnoma_recorder", in_sig=[np.complex64])
        self._path, self._file = path, path.open("xb", buffering=0)
        self.failure = ""

    def general_work(self, inputs: list[np.ndarray], _: Any) -> int:
        data = inputs[0].view(np.uint8)
        try:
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
    sink = Recorder(data)
    capture: dict[str, Any] = {"core:sample_start": 0}
    capture["core:datetime"] = datetime.now(timezone.utc).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    if frequency is not None:
        capture["core:frequency"] = frequency
    about = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:sample_rate": sample_rate,
        "core:recorder": "gr-zcnoma",
        "core:extensions": [{"name": "zcnoma", "version": "1.0.0", "optional": True}],
        "zcnoma:node": node,
        "zcnoma:frame_version": _native.FRAME_VERSION,
    }
    for file in meta:
        file.write_text(
            json.dumps({"global": about, "captures": [capture], "annotations": []}, indent=1)
        )
    return sink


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
        file = replace(file, sample_rate=rate)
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
    return Player(file, *_placement(file, testbed))


def _link_rate(file: SampleFile, testbed: Testbed | None) -> float:
    if file.sample_rate is None:
        return (testbed or Testbed()).sample_rate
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


def _placement(file: SampleFile, testbed: Testbed) -> tuple[float, float]:
    """The oversampling and the centre, as `Player` takes them."""
    link = testbed.sample_rate
    rate = file.sample_rate or link
    if abs(rate / link - 1) < _SAME_RATE:
        return 1, 0
    if not link < rate <= _MOST_OVERSAMPLING * link:
        raise ValueError(
            f"{file.path} has {rate:.9g} samples a second; a link at {link:.9g} needs from 1 to "
            f"{_MOST_OVERSAMPLING} times its own sample rate"
        )
    aside = testbed.frequency - file.frequency if testbed.frequency and file.frequency else 0
    if abs(aside) + PASSBAND * link > rate / 2:
        raise ValueError(
            f"{file.path} covers {rate:.9g} Hz around {file.frequency:.10g} Hz, which does not "
            f"hold the link at the testbed's frequency of {testbed.frequency:.10g} Hz"
        )
    return rate / link, aside / rate
