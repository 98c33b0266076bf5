# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64 files with I on the left channel and Q on the right.

SciPy's reader does not serve: it loads 24-bit files whole, and trusts sizes that a crash leaves
wrong. GNU Radio's Wav File Source does not tell the frequency.
"""

import re
import struct
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from .samples import FREQUENCIES, Encoding, Run, SampleFile

_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE  # format codes
_ENCODINGS = {
    (_INTEGERS, 1): Encoding("u", 1, zero=128),
    **{(_INTEGERS, width): Encoding("i", width) for width in (2, 3, 4)},
    **{(_FLOATS, width): Encoding("f", width) for width in (4, 8)},
}
_FILE_HEADER, _CHUNK_HEADER = 12, 8  # bytes
_UNKNOWN_SIZE = 0xFFFFFFFF
_MOST_CHUNKS = 1000  # Real files have a handful.
_LARGEST_CHUNK = 1 << 16  # bytes that are read of any chunk but the samples
_AUXI_FREQUENCY = slice(32, 36)  # It follows the times of the start and the stop, 16 bytes each.
_FASTEST_AUDIO = 48_000  # Above it, SDR programs save I and Q more often than sound.
_COMPARED = 4096  # samples, to see whether both channels are the same
_NAMED_FREQUENCY = re.compile(r"(?<![\d.,])(\d+(?:[.,]\d+)?) ?([kmg]?)hz")
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


class _Chunk(NamedTuple):
    name: bytes
    start: int  #: of its content
    size: int

    @property
    def end(self) -> int:
        """With the byte that pads an odd size."""
        return self.start + self.size + self.size % 2


def describe(path: Path) -> SampleFile:
    size = path.stat().st_size
    with path.open("rb") as file:
        data, others, notes = _layout(file, size)
        if b"fmt " not in others:
            raise ValueError("the WAV header is damaged: it has no fmt chunk")
        encoding, rate = _format(others[b"fmt "])
        samples = data.size // encoding.sample_bytes
        _refuse_double_mono(file, encoding, data.start, samples)
    frequency, named = _auxi_frequency(others.get(b"auxi", b"")), _named_frequencies(path, rate)
    # The chunk is more exact than a name in kHz, but its 32 bits end at 4.29 GHz.
    if len(named) == 1 and (frequency is None or named[0] >= 2**32):
        frequency = named[0]
    elif frequency is None and named:
        notes.append("its name has several frequencies, so none of them is used")
    run = Run(data.start, samples, frequency)
    return SampleFile(
        path,
        lambda: path.open("rb"),
        encoding,
        lambda: [run],
        float(rate),
        may_be_audio=rate <= _FASTEST_AUDIO,
        notes=tuple(notes),
    )


def _chunks(file: IO[bytes], position: int) -> Iterator[_Chunk]:
    """Those from this byte on, up to the first thing that is not a chunk."""
    for _ in range(_MOST_CHUNKS):
        file.seek(position)
        header = file.read(_CHUNK_HEADER)
        if not re.fullmatch(rb"\w[ -~]{3}.{4}", header, re.DOTALL):
            return
        chunk = _Chunk(header[:4], position + _CHUNK_HEADER, int.from_bytes(header[4:], "little"))
        yield chunk
        position = chunk.end


def _layout(file: IO[bytes], size: int) -> tuple[_Chunk, dict[bytes, bytes], list[str]]:
    """The samples' chunk with its true size, the content of the others that matter, and notes."""
    others: dict[bytes, bytes] = {}

    def keep(chunk: _Chunk) -> None:
        if chunk.name in (b"fmt ", b"ds64", b"auxi"):
            file.seek(chunk.start)
            others.setdefault(chunk.name, file.read(min(chunk.size, _LARGEST_CHUNK)))

    whole = int.from_bytes(file.read(_FILE_HEADER)[4:8], "little")
    for data in _chunks(file, _FILE_HEADER):
        if data.name == b"data":
            break
        keep(data)
    else:
        raise ValueError("the WAV header is damaged or cut short: it leads to no data chunk")
    if len(long_sizes := others.get(b"ds64", b"")) >= 16:  # RF64 keeps its sizes there.
        whole, data_size = struct.unpack_from("<QQ", long_sizes)
        data = data._replace(size=data_size)
    present = size - data.start
    if data.size == present:
        return data, others, []
    if data.size < present:
        after = list(_chunks(file, data.end))
        # Samples may look like one chunk's header, but not like chunks that end with the file.
        fills_the_file = abs((after[-1] if after else data).end - size) <= 1
        # A finished header also says that something follows, should that have been cut short.
        announced = data.size > 0 and data.end < whole < _UNKNOWN_SIZE and size < _UNKNOWN_SIZE
        if fills_the_file or announced:
            for chunk in after:
                keep(chunk)
            return data, others, []
    # A recorder writes the size last, so a crash leaves it wrong. Beyond 4 GiB it also wraps.
    note = f"its header gives {data.size} bytes of samples, but {present} follow; those are played"
    return data._replace(size=present), others, [note]


def _format(chunk: bytes) -> tuple[Encoding, int]:
    """The encoding and the sample rate."""
    if len(chunk) < 16:
        raise ValueError("the WAV header is damaged: its fmt chunk is too short")
    code, channels, rate, _, sample_bytes, bits = struct.unpack_from("<HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 26:
        code = int.from_bytes(chunk[24:26], "little")  # The true code begins the subformat's GUID.
    if channels == 1:
        raise ValueError("is a mono WAV file, as of audio; record the baseband, with I and Q")
    if channels != 2:
        raise ValueError(f"has {channels} channels; a replay takes two, I and Q")
    if code not in (_INTEGERS, _FLOATS):
        raise ValueError(f"is compressed audio (WAV format {code:#x}); record I and Q as PCM")
    # Fewer bits than the room for them lie at its top, so the room alone sets the full scale.
    encoding = _ENCODINGS.get((code, sample_bytes // 2))
    if encoding is None or sample_bytes % 2 or not 0 < bits <= 8 * encoding.width:
        raise ValueError(
            f"the WAV header is damaged: no format has I and Q of {bits} bits in "
            f"{sample_bytes} bytes"
        )
    if rate == 0:
        raise ValueError("the WAV header is damaged: its sample rate is 0")
    return encoding, rate


def _refuse_double_mono(file: IO[bytes], encoding: Encoding, start: int, samples: int) -> None:
    """SDR programs save demodulated sound on two equal channels, which I and Q never are."""
    compared = min(samples, _COMPARED)
    file.seek(start + (samples - compared) // 2 * encoding.sample_bytes)
    x = encoding.decode(file.read(compared * encoding.sample_bytes))
    if np.array_equal(x.real, x.imag) and np.any(x != x[:1]):
        raise ValueError("is audio: both channels are the same; record the baseband, with I and Q")


def _auxi_frequency(chunk: bytes) -> float | None:
    """HDSDR and SDRuno write a binary chunk. SDR Console writes XML, in UTF-8 or UTF-16."""
    text = chunk.replace(b"\0", b"")
    if b"<?xml" in text[:8] or b"<SDR-XML" in text[:12]:
        found = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return (float(found[1]) or None) if found else None
    if len(chunk) < _AUXI_FREQUENCY.stop:
        return None
    return float(int.from_bytes(chunk[_AUXI_FREQUENCY], "little")) or None


def _named_frequencies(path: Path, rate: int) -> list[float]:
    """As in ``HDSDR_20240501_120000Z_915000kHz_RF.wav``."""
    found = {
        float(Decimal(digits.replace(",", ".")) * _PREFIXES[prefix])
        for digits, prefix in _NAMED_FREQUENCY.findall(path.name.lower())
    }
    # A value up to the sample rate is a bandwidth or an offset, not a tuning.
    return [value for value in found if rate < value <= FREQUENCIES[1]]
