# SPDX-License-Identifier: GPL-3.0-or-later
"""Files with nothing but samples, whose name alone says what they hold."""

import re
from pathlib import Path

from .samples import FREQUENCIES, SAMPLE_RATES, Run, SampleFile, number
from .sigmf import encoding_of

_SUFFIXES = {
    "cf32_le": (".cf32", ".fc32", ".cfile"),
    "cf64_le": (".cf64", ".fc64"),
    "ci16_le": (".ci16", ".sc16", ".cs16"),
    "ci8": (".ci8", ".sc8", ".cs8"),
    "cu8": (".cu8",),
}
#: The datatype of a raw file, by its suffix.
RAW = {suffix: datatype for datatype, suffixes in _SUFFIXES.items() for suffix in suffixes}
# People put a label in front of gqrx's name, and a file manager puts " (1)" behind a copy's.
_GQRX = re.compile(r"\d{8}_\d{6}_(?P<frequency>-?\d+)_(?P<rate>\d+)_fc(?![a-z\d]).*\.raw$")


def describe(path: Path) -> SampleFile:
    sample_rate = frequency = None
    if named := _GQRX.search(path.name.lower()):
        datatype = "cf32_le"
        fields = {f"the {key} in its name": value for key, value in named.groupdict().items()}
        sample_rate = number(fields, "the rate in its name", *SAMPLE_RATES)
        frequency = number(fields, "the frequency in its name", *FREQUENCIES) or None
    elif path.suffix.lower() in RAW:
        datatype = RAW[path.suffix.lower()]
    else:
        raise ValueError(
            "is not SigMF, WAV or from File Meta Sink, and its name does not tell what it holds. "
            "Keep gqrx's name, gqrx_DATE_TIME_FREQUENCY_RATE_fc.raw, or give it a suffix from "
            f"{', '.join(RAW)}; File Sink and gqrx write .cf32, hackrf_transfer writes .cs8, and "
            "rtl_sdr writes .cu8"
        )
    encoding = encoding_of(datatype)
    run = Run(0, path.stat().st_size // encoding.sample_bytes, frequency)
    return SampleFile(path, lambda: path.open("rb"), encoding, lambda: [run], sample_rate)
