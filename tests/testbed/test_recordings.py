# SPDX-License-Identifier: GPL-3.0-or-later
import json
import lzma
import tarfile
import zipfile

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.zcnoma.testbed.playback import Player
from gnuradio.zcnoma.testbed.sample_files import describe
from harness import ROOT, assert_refused, command_json
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from sigmf import SigMFFile, sigmffile

STORED = ROOT / "tests" / "stored" / "frame_v1.sigmf-meta"
WIDE = [f"c{t}_{e}e" for t in ("f32", "f64", "i32", "i16", "u32", "u16") for e in "lb"]
TONE = 0.9 * np.exp(2j * np.pi * 0.01 * np.arange(1000))


def encoded(x, datatype):
    kind, bits = datatype[1], int(datatype[2:].split("_")[0])
    parts = x.astype(complex).view(float)
    if kind != "f":
        parts = np.round((parts + (kind == "u")) * 2.0 ** (bits - 1) - (kind == "u") / 2)
    return parts.astype(f"{'>' if datatype.endswith('be') else '<'}{kind}{bits // 8}").tobytes()


def by_sigmf(stem, x, datatype="cf32_le", rate=1e6, frequency=915e6, **more):
    data = stem.with_suffix(".sigmf-data")
    data.write_bytes(encoded(x, datatype))
    about = {"core:datatype": datatype, "core:sample_rate": rate, **more}
    recording = SigMFFile(data_file=str(data), global_info=about)
    recording.add_capture(0, {"core:frequency": frequency})
    recording.tofile(stem)
    return recording


def by_hand(folder, about=(), captures=(), content=bytes(80), data="x.sigmf-data"):
    tree = {"global": {"core:datatype": "ci16_le", **dict(about)}, "captures": captures}
    (folder / "x.sigmf-meta").write_text(json.dumps(tree))
    (folder / data).write_bytes(content)
    return folder / "x.sigmf-meta"


def read(path, node=None):
    return np.concatenate([samples for samples, _ in describe(path, node).pieces(300)])


def played(player):
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(player, sink)
    top.run()
    return np.array(sink.data())


@pytest.fixture(scope="module")
def stored():
    """The stored frames, and what their plain replay finds."""
    x = sigmffile.fromfile(STORED).read_samples()
    return 0.6 * x / np.abs(x).max(), command_json("rx", "--replay", STORED)


@pytest.mark.parametrize("datatype", [*WIDE, "ci8", "cu8"])
def test_every_complex_datatype_reads_to_half_a_step(tmp_path, datatype):
    by_sigmf(tmp_path / "x", TONE, datatype)
    step = {"8": 2**-7, "16": 2**-15}.get(datatype[2:].split("_")[0], 0)
    assert np.abs((read(tmp_path / "x") - TONE).view(float)).max() < step / 2 + 1e-7


@pytest.mark.parametrize(("name", "codes"), [("x.cs8", [127, 128]), ("X.CU8", [255, 0])])
def test_raw_bytes_reach_full_scale(tmp_path, name, codes):
    (tmp_path / name).write_bytes(bytes([*codes, 7]))
    assert read(tmp_path / name) == pytest.approx([1 - 1j], abs=0.008)


@given(
    st.lists(st.tuples(st.integers(0, 9), st.integers(1, 400)), min_size=1, max_size=4),
    st.integers(0, 9),
    st.sampled_from([0, 5000]),
)
def test_headers_and_trailers_are_not_samples(tmp_path_factory, chunks, trailer, offset):
    x, content, captures, start = np.tile(TONE, 2), b"", [], 0
    for header, count in chunks:
        captures.append({"core:sample_start": offset + start, "core:header_bytes": header})
        content += b"H" * header + encoded(x[start : start + count], "cf32_be")
        start += count
    about = {"core:datatype": "cf32_be", "core:dataset": "x.dat", "core:offset": offset}
    about["core:trailing_bytes"] = trailer
    meta = by_hand(tmp_path_factory.mktemp("x"), about, captures, content + b"T" * trailer, "x.dat")
    for path in meta, meta.with_name("x.dat"):
        assert read(path) == pytest.approx(x[:start], abs=1e-6)


def test_archives_are_read_in_place(tmp_path):
    by_sigmf(tmp_path / "x", TONE).archive(str(tmp_path / "a.sigmf"))
    whole = (tmp_path / "a.sigmf").read_bytes()
    (tmp_path / "a.sigmf.xz").write_bytes(lzma.compress(whole, preset=0))
    with zipfile.ZipFile(tmp_path / "a.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as zipped:
        for file in tmp_path.glob("x.*"):
            zipped.write(file, file.name)
        zipped.writestr("__MACOSX/._x.sigmf-meta", b"\0\5")
    before = set(tmp_path.iterdir())
    for suffix in "", ".xz", ".zip":
        assert read(tmp_path / f"a.sigmf{suffix}") == pytest.approx(TONE, abs=1e-6)
    assert set(tmp_path.iterdir()) == before
    for suffix in "", ".xz", ".zip":
        cut = (tmp_path / f"a.sigmf{suffix}").read_bytes()
        (tmp_path / f"cut.sigmf{suffix}").write_bytes(cut[: len(cut) // 3])
        with pytest.raises(ValueError, match="not a whole SigMF archive"):
            describe(tmp_path / f"cut.sigmf{suffix}")


@pytest.mark.filterwarnings("ignore:Found undeclared")
def test_the_node_chooses_among_the_recordings_of_an_archive(tmp_path):
    with tarfile.open(tmp_path / "both.sigmf", "w") as tar:
        for node, x in ("d1", TONE), ("d2", -TONE):
            by_sigmf(tmp_path / node, x, **{"zcnoma:node": node})
            for file in tmp_path.glob(f"{node}.*"):
                tar.add(file, f"{node}/{file.name}")
    assert read(tmp_path / "both.sigmf", "d2") == pytest.approx(-TONE, abs=1e-6)
    with pytest.raises(ValueError, match="unpack it and choose one"):
        describe(tmp_path / "both.sigmf", "s1")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_metadata_as_windows_saves_it(tmp_path, encoding):
    meta = by_hand(tmp_path)
    about = (
        '"core:datatype": "ci8", "core:sample_rate": 2E6, "core:author": "Zoë", "core:offset": null'
    )
    meta.write_text('{"global":\r\n{' + about + "}}", encoding)
    assert (describe(meta).sample_rate, describe(meta).length) == (2e6, 40)


def test_a_code_page_that_breaks_the_json_is_named(tmp_path):
    meta = by_hand(tmp_path)
    meta.write_text('{"global": {"core:author": "表示"}}', "cp932")  # One byte is a backslash.
    with pytest.raises(ValueError, match="not JSON in UTF-8"):
        describe(meta)


@pytest.mark.parametrize("oversampling", [1.024, 2, 2.4, 20, 200])
def test_resampling_keeps_the_band_and_rejects_its_aliases(tmp_path, oversampling):
    time = np.arange(round(6000 * oversampling)) / oversampling
    inside, outside = (np.exp(2j * np.pi * f * time) for f in (0.42, 0.58))
    (inside + outside * (oversampling >= 2)).astype("c8").tofile(tmp_path / "x.cf32")
    player = Player(describe(tmp_path / "x.cf32"), oversampling)
    y = played(player)
    assert 6000 < y.size == player.length < 6030
    steady = (y * np.exp(-2j * np.pi * 0.42 * np.arange(y.size)))[100:5900]
    assert np.abs(steady) == pytest.approx(1, abs=1e-3)
    assert np.std(steady) < 1e-3


def test_a_file_that_shrinks_ends_the_replay_with_the_cause(tmp_path, capfd):
    TONE.astype("c8").tofile(tmp_path / "x.cf32")
    player = Player(describe(tmp_path / "x.cf32"))
    (tmp_path / "x.cf32").write_bytes(b"")
    assert played(player).size == TONE.size
    assert "became shorter" in capfd.readouterr().err


@pytest.mark.filterwarnings("ignore:Found undeclared")
def test_a_replay_has_the_rate_frequency_and_node_of_its_recording(tmp_path):
    (tmp_path / "t.yml").write_text("feedback: none\ns2: {radio: file, path: s2.cf32}")
    command_json("tx", tmp_path / "t.yml", "--duration", 0.15)
    x = np.fromfile(tmp_path / "s2.cf32", "c8")
    x *= np.exp(2j * np.pi * 20e3 / 4e6 * np.arange(x.size))
    by_sigmf(tmp_path / "a", x, rate=4e6, frequency=433e6, **{"zcnoma:node": "d2"})
    (tmp_path / "t.yml").write_text("d2: {radio: file, path: a}")
    for name, words in ("b", ["--replay", tmp_path / "a"]), ("c", [tmp_path / "t.yml"]):
        result = command_json("rx", *words, "--record", tmp_path / name)
        assert result["frequency_offset"] == {"s2_d2": pytest.approx(20e3, abs=100)}
        copy = sigmffile.fromfile(tmp_path / name)
        assert copy.get_global_field("core:sample_rate") == 4e6
        assert copy.get_captures()[0]["core:frequency"] == 433e6


def test_oversampled_captures_deliver_the_same_packets(tmp_path, stored):
    x, plain = stored
    fast = signal.resample_poly(x, 12, 5, window=("kaiser", 8))
    (tmp_path / "rtl.cu8").write_bytes(encoded(fast, "cu8"))
    aside = fast * np.exp(-2j * np.pi * 0.6 / 2.4 * np.arange(fast.size)) + 0.2
    by_sigmf(tmp_path / "aside", aside, "ci16_be", 2.4e6, 915.6e6)
    by_sigmf(tmp_path / "centred", fast, "cf64_le", 2.4e6)
    (tmp_path / "t.yml").write_text("frequency: 915 MHz\nd1: {radio: file, path: aside}")
    assert min(plain["packets"].values()) > 0
    for words in (
        ["--replay", tmp_path / "rtl.cu8", "--recording-rate", 2.4e6, "--sample-rate", 1e6],
        ["--replay", tmp_path / "centred", "--sample-rate", 1e6],
        [tmp_path / "t.yml"],
    ):
        result = command_json("rx", *words)
        assert result["packets"] == plain["packets"]
        assert result["frequency_offset"] == pytest.approx(plain["frequency_offset"], abs=20)
    (tmp_path / "t.yml").write_text("frequency: 914 MHz\nd1: {radio: file, path: aside}")
    assert_refused(["rx", tmp_path / "t.yml"], "does not hold the link")


@pytest.mark.parametrize(
    ("about", "cause"),
    [
        ({"core:datatype": "ri16_le"}, "must be complex"),
        ({"core:datatype": "ci16"}, "such as cf32_le"),
        ({"core:num_channels": 2}, "takes one channel"),
        ({"core:sample_rate": 0}, "core:sample_rate must be a number"),
        ({"core:sample_rate": "2 MHz"}, "core:sample_rate must be a number"),
        ({"core:dataset": "../x.dat"}, "in the same folder"),
        ({"core:dataset": "y.dat"}, "y.dat does not exist"),
        ({"core:metadata_only": True}, "without samples"),
        ({"core:trailing_bytes": 78}, "holds no samples"),
        ({"core:trailing_bytes": 1.5}, "whole number"),
    ],
)
def test_what_cannot_play_is_refused_with_the_cause(tmp_path, about, cause):
    with pytest.raises(ValueError, match=f"x.sigmf-meta: .*{cause}"):
        describe(by_hand(tmp_path, about))


def test_bad_files_and_rates_are_refused_before_any_output(tmp_path):
    meta = by_hand(tmp_path, {"core:sample_rate": 1e6})
    (tmp_path / "bad.sigmf-meta").write_text('{"global":\n{"core:datatype": "ci8",}}')
    (tmp_path / "capture.bin").write_bytes(bytes(8))
    for words, cause in (
        ([tmp_path / "bad.sigmf-meta"], "not valid JSON"),
        ([tmp_path / "capture.bin"], "rtl_sdr writes .cu8"),
        ([meta, "--sample-rate", 2e6], "has 1000000 samples a second"),
        ([meta, "--sample-rate", 0], "--sample-rate must be"),
        ([meta, "--recording-rate", "nan"], "--recording-rate must be"),
    ):
        assert_refused(["rx", "--out", tmp_path / "out", "--replay", *words], cause)
    assert not (tmp_path / "out").exists()
