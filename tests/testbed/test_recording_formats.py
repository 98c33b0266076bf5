# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as other programs save them, at the reader. test_recordings.py has SigMF."""

import gzip
import struct
import tracemalloc
from contextlib import suppress

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr
from gnuradio.zcnoma.testbed import description, recordings
from gnuradio.zcnoma.testbed.sample_files import describe
from harness import ROOT, command_json
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

pytestmark = pytest.mark.timeout(60)

TONE = (0.9 * np.exp(2j * np.pi * 0.01 * np.arange(1000))).astype("c8")
PCM = np.round(TONE.view("f4") * 2**15).astype("<i2").tobytes()


def read(path):
    return np.concatenate([samples for samples, _ in describe(path).pieces(300)])


def saved(path, content):
    path.write_bytes(content)
    return path


def chunk(name, content, size=None):
    size = len(content) if size is None else size
    return name + struct.pack("<I", size) + content + bytes(len(content) % 2)


def fmt(code=1, channels=2, rate=2_000_000, width=2, bits=16, more=b""):
    fields = code, channels, rate, rate * channels * width, channels * width, bits
    return chunk(b"fmt ", struct.pack("<HHIIHH", *fields) + more)


def riff(*chunks, size=None, name=b"RIFF"):
    return chunk(name, b"WAVE" + b"".join(chunks), size)


def auxi(frequency):
    return chunk(b"auxi", bytes(range(32)) + struct.pack("<II", frequency, 2_000_000) + bytes(124))


DATA = chunk(b"data", PCM)
WAV = riff(fmt(), DATA)


def by_meta_sink(path, x=TONE, kind="FLOAT", item=8, is_complex=True, **more):
    settings = {"rate": 2e6, "segment": 300, "tags": (), "detached": False, **more}
    tags = [
        gr.python_to_tag((offset, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))
        for offset, key, value in settings["tags"]
    ]
    sink = blocks.file_meta_sink(
        *(item, str(path), settings["rate"], 1, getattr(blocks, f"GR_FILE_{kind}"), is_complex),
        *(settings["segment"], pmt.make_dict(), settings["detached"]),
    )
    top = gr.top_block()
    top.connect(blocks.vector_source_b(x.view("u1").tolist(), False, item, tags), sink)
    top.run()
    sink.close()
    return path


@pytest.mark.parametrize("container", ["WAV", "RF64"])
@pytest.mark.parametrize(
    ("subformat", "error"),
    [
        ("PCM_U8", 2**-6),
        ("PCM_16", 2**-14),
        ("PCM_24", 2**-21),
        ("PCM_32", 2**-21),
        ("FLOAT", 0),
        ("DOUBLE", 0),
    ],
)
def test_what_the_wav_file_sink_writes(tmp_path, container, subformat, error):
    formats = (getattr(blocks, f"FORMAT_{name}") for name in (container, subformat))
    top, sink = gr.top_block(), blocks.wavfile_sink(str(tmp_path / "x.wav"), 2, 2400000, *formats)
    for port, part in enumerate((TONE.real, TONE.imag)):
        top.connect(blocks.vector_source_f(part), (sink, port))
    top.run()
    sink.close()
    assert np.abs((read(tmp_path / "x.wav") - TONE).view("f4")).max() <= error
    file = describe(tmp_path / "x.wav")
    assert (file.sample_rate, file.frequency, file.notes) == (2.4e6, None, ())


@pytest.mark.parametrize(("code", "bits"), [(1, 24), (3, 32)])
def test_an_extensible_wav_has_the_format_of_its_guid(tmp_path, code, bits):
    parts = TONE.view("f4") if code == 3 else (TONE.view("f4") * 2**23).astype("<i4") << 8
    more = struct.pack("<HHIH", 22, bits, 3, code) + bytes.fromhex("000000001000800000aa00389b71")
    content = riff(fmt(0xFFFE, width=4, bits=32, more=more), chunk(b"data", parts.tobytes()))
    assert read(saved(tmp_path / "x.wav", content)) == pytest.approx(TONE, abs=1e-6)


XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="868300000"/></SDR-XML-Root>'


@pytest.mark.parametrize(
    ("name", "extra", "frequency"),
    [
        ("SDRSharp_20240501_120000Z_915000000Hz_IQ.wav", b"", 915e6),
        ("baseband_2400000000Hz_12-00-00_01-05-2024.wav", b"", 2.4e9),
        ("SDRuno_20240501_120000Z_433920kHz.WAV", auxi(0), 433.92e6),
        ("HDSDR_20240501_120000Z_915000kHz_RF.wav", auxi(915_000_400), 915_000_400),
        ("HDSDR_20240501_120000Z_5800000kHz_RF.wav", auxi(5_800_000_000 % 2**32), 5.8e9),
        ("roof 433,92 MHz, 2MHz wide.wav", b"", 433.92e6),
        ("915MHz or 868MHz.wav", b"", None),
        ("x.wav", chunk(b"auxi", XML.encode("utf-16")), 868.3e6),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wav_tells_its_frequency_in_a_chunk_or_in_its_name(tmp_path, name, extra, frequency):
    for chunks in (extra, DATA), (DATA, extra):
        assert describe(saved(tmp_path / name, riff(fmt(), *chunks))).frequency == frequency


@given(
    st.lists(st.binary(max_size=9), max_size=3),
    st.lists(st.binary(max_size=9), max_size=3),
    st.integers(1, 1000),
)
def test_other_chunks_are_not_samples(tmp_path_factory, before, after, length):
    before, after = ([chunk(b"LIST", each) for each in some] for some in (before, after))
    content = riff(*before, fmt(), chunk(b"data", PCM[: 4 * length]), *after)
    path = saved(tmp_path_factory.getbasetemp() / "chunks.wav", content)
    assert read(path) == pytest.approx(TONE[:length], abs=1e-4)
    assert not describe(path).notes


@pytest.mark.parametrize("size", [0, 400, 8000, 0xFFFFFFFF])
def test_a_wav_that_was_never_closed_plays_whole(tmp_path, size):
    unknown = chunk(b"data", PCM, 0xFFFFFFFF)
    for content in (
        riff(fmt(), chunk(b"data", PCM, size), size=min(size + 36, 0xFFFFFFFF)),
        riff(chunk(b"ds64", struct.pack("<QQQI", 0, size, 0, 0)), fmt(), unknown, name=b"RF64"),
    ):
        path = saved(tmp_path / "x.wav", content + b"\1\2\3")
        assert read(path) == pytest.approx(TONE, abs=1e-4)
        assert "but 4003 follow" in describe(path).notes[0]


def test_a_wav_beyond_4_gib_is_read_in_little_memory(tmp_path):
    with saved(tmp_path / "x.wav", riff(fmt(width=3, bits=24), chunk(b"data", b""))).open(
        "r+b"
    ) as f:
        f.seek(40)
        f.write(struct.pack("<I", 6 * 10**9 % 2**32))
        f.truncate(44 + 6 * 10**9)  # It is sparse, so it takes no room.
    tracemalloc.start()
    file = describe(tmp_path / "x.wav")
    next(file.pieces(1 << 16))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    (tmp_path / "x.wav").unlink()
    assert file.length == 10**9
    assert peak < 8e6


REFUSED = {
    "mono WAV": riff(fmt(channels=1), DATA),
    "has 4 channels": riff(fmt(channels=4), DATA),
    "compressed audio": riff(fmt(code=0x55), DATA),
    "both channels are the same": riff(
        fmt(), chunk(b"data", np.arange(99, dtype="<i2").repeat(2).tobytes())
    ),
    "sample rate is 0": riff(fmt(rate=0), DATA),
    "24 bits in 4 bytes": riff(fmt(bits=24), DATA),
    "no fmt chunk": riff(DATA),
    "no data chunk": WAV[:30],
    "holds no samples": riff(fmt(), chunk(b"data", b""), chunk(b"LIST", bytes(40))),
    "big-endian WAV": b"RIFX" + WAV[4:],
    "FLAC": b"fLaC\0" + PCM,
    "unpack any other recording": gzip.compress(WAV),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_container_that_cannot_play_is_refused_whatever_its_suffix(tmp_path, cause):
    for name in "x.wav", "x.cf32":
        with pytest.raises(ValueError, match=f"{name}: .*{cause}"):
            describe(saved(tmp_path / name, REFUSED[cause]))


def test_stereo_at_an_audio_rate_plays_only_if_the_user_gives_the_rate(tmp_path):
    path = saved(tmp_path / "x.wav", riff(fmt(rate=48_000), DATA))
    for testbed in None, description.Testbed():
        with pytest.raises(ValueError, match="looks like stereo audio"):
            recordings.replay(testbed, path)
    assert recordings.replay(None, path, sample_rate=48e3).sample_rate == 48e3
    assert recordings.replay(description.Testbed(sample_rate=48e3), path).sample_rate == 48e3


@pytest.mark.parametrize("name", ["x.cf32", "x.CU8", "x.sigmf-data", "x.sigmf", "x.hdr", "x"])
def test_the_content_decides_and_not_the_suffix(tmp_path, name):
    assert read(saved(tmp_path / name, WAV)) == pytest.approx(TONE, abs=1e-4)
    assert np.array_equal(read(by_meta_sink(tmp_path / name)), TONE)


@pytest.mark.parametrize(
    "name",
    [
        "gqrx_20240501_120000_915000000_2400000_fc.raw",
        "roof_GQRX_20240501_120000_915000000_2400000_FC (1).RAW",
    ],
)
def test_gqrx_names_its_frequency_and_rate(tmp_path, name):
    file = describe(saved(tmp_path / name, TONE.tobytes()))
    assert (file.frequency, file.sample_rate) == (915e6, 2.4e6)
    assert np.array_equal(read(file.path), TONE)
    with pytest.raises(ValueError, match="Keep gqrx's name"):
        describe(file.path.rename(tmp_path / "renamed.raw"))


@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize(
    ("kind", "dtype", "item", "is_complex"),
    [
        ("FLOAT", "f4", 8, True),
        ("FLOAT", "f4", 32, True),  # vectors of four samples
        ("DOUBLE", "f8", 16, True),
        ("BYTE", "i1", 2, True),
        ("SHORT", "i2", 4, True),
        ("SHORT", "i2", 2, True),  # I and Q as items of their own
        ("SHORT", "i2", 4, False),  # GRC's shorts with a vector length of 2
        ("INT", "i4", 8, True),
        ("LONG", "i4", 8, True),
        ("LONG", "i8", 16, True),
        ("LONG_LONG", "i8", 16, True),
    ],
)
def test_what_the_file_meta_sink_writes(tmp_path, kind, dtype, item, is_complex, detached):
    scale = 1 if dtype[0] == "f" else 2.0 ** (8 * int(dtype[1]) - 1)
    parts = (TONE.view("f4") * scale).astype(dtype)
    path = tmp_path / "x.cf32"
    by_meta_sink(path, parts, kind, item, is_complex, detached=detached, segment=100)
    for each in [path, tmp_path / "x.cf32.hdr"][: 1 + detached]:
        assert read(each).view("f4") == pytest.approx(parts / scale, abs=1e-7)
        assert (describe(each).sample_rate, describe(each).notes) == (2e6, ())


@pytest.mark.parametrize("detached", [False, True])
def test_a_radios_tags_give_the_rate_and_each_frequency(tmp_path, detached):
    tags = [(0, "rx_rate", 4e6), (0, "rx_freq", 915e6), (450, "rx_freq", 916_000_000)]
    others = "text", 1j, np.ones(3, "c8"), np.ones(2, "u1"), {"a": [1, (2.0, None)]}, True, 2**40
    tags += [(500, f"other{index}", value) for index, value in enumerate(others)]
    file = describe(by_meta_sink(tmp_path / "x", rate=1, tags=tags, detached=detached))
    assert (file.sample_rate, file.notes) == (4e6, ())
    tuned = [frequency for samples, frequency in file.pieces(99) for _ in samples]
    assert tuned == [915e6] * 450 + [916e6] * 550
    assert np.array_equal(read(file.path), TONE)


@pytest.mark.parametrize("detached", [False, True])
def test_a_file_meta_sink_that_crashed_keeps_its_last_segment(tmp_path, detached):
    path = by_meta_sink(tmp_path / "x", rate=1, detached=detached)
    headers = tmp_path / ("x.hdr" if detached else "x")
    before, found, after = headers.read_bytes().rpartition(b"bytes\x0b" + struct.pack(">Q", 800))
    headers.write_bytes(before + found[:-8] + bytes(8) + after)
    assert np.array_equal(read(path), TONE)
    assert describe(path).sample_rate is None  # The sink's default of 1 is no rate.
    assert "never closed" in describe(path).notes[0]
    assert np.array_equal(read(saved(path, path.read_bytes()[:-13])), TONE[:-2])


def test_file_meta_that_cannot_play_is_refused_with_the_cause(tmp_path):
    whole = by_meta_sink(tmp_path / "whole").read_bytes()
    by_meta_sink(tmp_path / "lost", detached=True).unlink()
    endless = whole.replace(b"strt\x0b\0", b"strt\x0b\x01", 1)
    for path, cause in (
        (by_meta_sink(tmp_path / "real", item=4, is_complex=False), "no Q samples"),
        (by_meta_sink(tmp_path / "rates", tags=[(9, "rx_rate", 1e6)]), "from 2000000 to 1000000"),
        (tmp_path / "lost.hdr", "headers without their samples"),
        (saved(tmp_path / "gap", whole[:200] + whole[208:]), "header at byte 2550 cannot be read"),
        (saved(tmp_path / "endless", endless), "claims to be"),
    ):
        with pytest.raises(ValueError, match=cause):
            describe(path)


@pytest.mark.parametrize(
    "value",
    [b"\x08\xff\xff\xff\xff", b"\x0a\x0b\xff\xff\xff\xff\0", b"\x07" * 20_000],
    ids=["a huge vector", "a huge uniform vector", "deep nesting"],
)
def test_tags_that_would_exhaust_pmt_do_not_stop_the_samples(tmp_path, value):
    whole = by_meta_sink(tmp_path / "x", segment=9999).read_bytes()
    tags = b"\x09\x07\x02\x00\x01k" + value
    fixed = whole[:149].replace(struct.pack(">Q", 150), struct.pack(">Q", 149 + len(tags)))
    assert np.array_equal(read(saved(tmp_path / "x", fixed + tags + whole[150:])), TONE)
    assert "tags cannot be read" in describe(tmp_path / "x").notes[0]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "x"
    by_meta_sink(path, TONE[:9], segment=4, tags=[(2, "rx_freq", 915e6)])
    return path, [path.read_bytes(), riff(fmt(), auxi(915), chunk(b"data", PCM[:40]))]


@given(
    st.lists(st.tuples(st.integers(0, 700), st.integers(0, 255)), max_size=4), st.integers(0, 60)
)
def test_a_damaged_header_is_refused_or_gives_samples_that_are_there(sound, changes, cut):
    path, contents = sound
    for content in map(bytearray, contents):
        for position, byte in changes:
            content[position % len(content)] = byte
        file = None
        with suppress(ValueError):
            file = describe(saved(path, content[: len(content) - cut]))
        if file is not None:
            assert sum(samples.size for samples, _ in file.pieces(7)) == file.length
            assert file.length * file.encoding.sample_bytes < len(content) - cut


def test_other_programs_recordings_deliver_the_same_packets(tmp_path):
    stored = ROOT / "tests" / "stored" / "frame_v1.sigmf-data"
    x, packets = read(stored), command_json("rx", "--replay", stored)["packets"]
    assert min(packets.values()) > 0
    by_meta_sink(tmp_path / "meta.cf32", x, rate=1e6, segment=5000)
    assert command_json("rx", "--replay", tmp_path / "meta.cf32")["packets"] == packets
    fast = signal.resample_poly(0.6 * x / np.abs(x).max(), 12, 5, window=("kaiser", 8))
    fast = (fast * np.exp(-2j * np.pi * 0.6 / 2.4 * np.arange(fast.size))).view(float)
    name = "SDRSharp_20240501_120000Z_915600000Hz_IQ.wav"
    wavfile.write(tmp_path / name, 2_400_000, (fast * 2**15).astype("i2").reshape(-1, 2))
    (tmp_path / "t.yml").write_text(f"frequency: 915 MHz\nd1: {{radio: file, path: {name}}}")
    assert command_json("rx", tmp_path / "t.yml")["packets"] == packets
