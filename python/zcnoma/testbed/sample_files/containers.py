# SPDX-License-Identifier: GPL-3.0-or-later
"""Tells a container from its first bytes, whatever the file is called."""

import re
from enum import Enum
from typing import IO


class Container(Enum):
    """Each value completes the sentence "The file is ..."."""

    WAV = "a WAV file"
    FILE_META = "from GNU Radio's File Meta Sink"
    SIGMF_METADATA = "SigMF metadata"
    TAR = "a tar archive or a compressed file"
    ZIP = "a zip archive"
    # These are known only so that they are refused.
    OTHER_WAV = "a big-endian WAV or a Wave64 file"
    AUDIO = "an audio file in FLAC, Ogg or AIFF"
    PACKED = "packed with Zstandard or 7-Zip"


#: File Meta Sink's header is a PMT dictionary, which may begin with any of its keys. The first
#: byte is 9 (a dictionary), or 7 (a pair) from releases whose dictionaries were plain lists.
FILE_META_START = re.compile(
    rb"[\x07\x09]\x07\x02\x00(\x04(strt|cplx|type|size)|\x05bytes|\x07(rx_rate|rx_time|version))"
)
# Each is long enough that samples practically never begin with it by chance.
_SIGNATURES = {
    Container.WAV: rb"(RIFF|RF64|BW64).{4}WAVE",
    Container.FILE_META: FILE_META_START.pattern,
    Container.SIGMF_METADATA: rb'(\xef\xbb\xbf)?\s*\{\s*"(global|captures|annotations)"',
    Container.TAR: (
        rb".{257}ustar[\0 ]|\x1f\x8b\x08[\0-\x1f].{4}[\0\2\4]|\xfd7zXZ\0|BZh[1-9]1AY&SY"
    ),
    Container.ZIP: rb"PK\x03\x04.\0",
    Container.OTHER_WAV: rb"RIFX.{4}WAVE|riff\x2e\x91\xcf\x11",
    Container.AUDIO: rb"fLaC[\0\x80]|OggS\0|FORM.{4}AIF[FC]",
    Container.PACKED: rb"\x28\xb5\x2f\xfd|7z\xbc\xaf\x27\x1c",
}
_TAR_BLOCK = 512  # bytes; tar's signature lies furthest into the file


def container_of(file: IO[bytes]) -> Container | None:
    """``file`` is at its start."""
    head = file.read(_TAR_BLOCK)
    for container, signature in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return container
    return None
