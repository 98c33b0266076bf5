# SPDX-License-Identifier: GPL-3.0-or-later
import json
import lzma
import tarfile
import time
import zipfile
from datetime import datetime

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.zcnoma.testbed import description, recordings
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
    t = np.arange(round(6000 * oversampling)) / oversampling
    inside, outside = (np.exp(2j * np.pi * f * t) for f in (0.42, 0.58))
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
        (
            {"core:extensions": [{"name": "x", "version": "1.0.0", "optional": False}]},
            "extension x",
        ),
        ({"core:extensions": [{"name": "zcnoma", "version": "2.0", "optional": False}]}, "2.0"),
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


def replayed(path, testbed=None, **rates):
    testbed = recordings.replay(testbed, path, **rates)
    return played(recordings.player(testbed.node("d1"), testbed))


@pytest.mark.parametrize("datatype", ["cf32_le", "cf64_be", "ci32_le", "ci16_be", "ci8"])
def test_the_reader_agrees_with_the_sigmf_package(tmp_path, datatype):
    recording = by_sigmf(tmp_path / "x", TONE, datatype, 2.4e6)
    recording.add_capture(400, {"core:frequency": 916e6})
    recording.tofile(tmp_path / "x")
    theirs, ours = sigmffile.fromfile(tmp_path / "x"), describe(tmp_path / "x")
    assert read(tmp_path / "x") == pytest.approx(theirs.read_samples(), abs=1e-6)
    assert ours.sample_rate == theirs.get_global_field("core:sample_rate")
    assert [frequency for samples, frequency in ours.pieces(300) for _ in samples] == [
        theirs.get_capture_info(index)["core:frequency"] for index in range(TONE.size)
    ]


@pytest.mark.filterwarnings("error")  # The package only warns of an undeclared extension.
def test_our_recording_is_valid_sigmf_dated_at_its_first_sample(tmp_path):
    top, sink = gr.top_block(), recordings.recorder(tmp_path / "x", "d2", 1e6, 915e6)
    top.connect(blocks.vector_source_c(TONE), sink)
    assert "core:datetime" not in (tmp_path / "x.sigmf-meta").read_text()
    time.sleep(0.05)  # as while a radio is set up
    started = time.time()
    top.run()
    sink.close()
    theirs = sigmffile.fromfile(tmp_path / "x")
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), TONE.astype("c8"))
    (capture,) = theirs.get_captures()
    assert capture["core:frequency"] == 915e6
    moment = datetime.strptime(capture["core:datetime"], "%Y-%m-%dT%H:%M:%S.%f%z").timestamp()
    assert started - 0.002 < moment < time.time()
    (extension,) = theirs.get_global_field("core:extensions")
    definition = (ROOT / "docs" / f"{extension['name']}.sigmf-ext.md").read_text()
    assert f"v{extension['version']}" in definition.splitlines()[0]
    ours = [key for key in theirs.get_global_info() if not key.startswith("core:")]
    assert ours
    assert all(f"| `{key.removeprefix('zcnoma:')}` |" in definition for key in ours)


def test_extensions_that_are_optional_or_ours_do_not_stop_a_replay(tmp_path):
    extensions = [
        {"name": "antenna", "version": "1.0.0", "optional": True},
        {"name": "zcnoma", "version": "1.0.0", "optional": False},
    ]
    assert describe(by_hand(tmp_path, {"core:extensions": extensions})).length == 20


@pytest.mark.parametrize(("rate", "far"), [(4e6, "as silence"), (1e6, "as they were recorded")])
def test_each_capture_is_brought_to_the_links_frequency(tmp_path, capsys, rate, far):
    asides, size = [2e4, -5e4, 9e6, 0], round(rate / 500)
    x = np.concatenate([np.exp(-2j * np.pi * f / rate * np.arange(size)) for f in asides])
    captures = [
        {"core:sample_start": index * size, "core:frequency": 915e6 + aside}
        for index, aside in enumerate(asides)
    ]
    about = {"core:datatype": "cf32_le", "core:sample_rate": rate}
    meta = by_hand(tmp_path, about, captures, encoded(x, "cf32_le"))
    y = replayed(meta, description.Testbed(frequency=915e6))[:8000].reshape(4, -1)[:, 100:-100]
    assert np.abs(y[[0, 1, 3]].mean(axis=1)) == pytest.approx(1, abs=1e-3)
    assert np.abs(y[2]) == pytest.approx(0 if far == "as silence" else 1, abs=1e-3)
    assert f"924000000 Hz do not hold the link at 915000000 Hz, and play {far}" in (
        capsys.readouterr().err
    )


def test_a_recording_rate_that_contradicts_the_file_is_reported(tmp_path, capsys):
    meta = by_hand(tmp_path, {"core:sample_rate": 999_999})
    replayed(meta, recording_rate=1e6)
    assert capsys.readouterr().err == ""
    assert recordings.replay(None, meta, recording_rate=2e6).sample_rate == 2e6
    replayed(meta, recording_rate=2e6)
    assert "states 999999 samples a second, but plays at the 2000000" in capsys.readouterr().err


def test_sigmf_is_found_under_any_suffix_in_any_case(tmp_path):
    by_sigmf(tmp_path / "x", TONE)
    with tarfile.open(tmp_path / "archive.cf32", "w") as tar:
        for suffix in ".sigmf-meta", ".sigmf-data":
            tar.add((tmp_path / f"x{suffix}").rename(tmp_path / f"x{suffix.upper()}"))
    (tmp_path / "x.cs8").write_bytes((tmp_path / "x.SIGMF-META").read_bytes())
    for name in "x", "x.SIGMF-META", "x.SIGMF-DATA", "x.sigmf-meta", "x.cs8", "archive.cf32":
        assert read(tmp_path / name) == pytest.approx(TONE, abs=1e-6)
    with pytest.raises(ValueError, match="written as cf32"):
        recordings.files_of(tmp_path / "new.CI16")


def test_metadata_must_account_for_the_header_of_a_container(tmp_path):
    content = b"RIFF\0\0\0\0WAVE" + bytes(80)
    with pytest.raises(ValueError, match="sigmf-data is a WAV file"):
        describe(by_hand(tmp_path, content=content))
    by_hand(tmp_path, {"core:dataset": "x.wav"}, [{"core:header_bytes": 12}], content, "x.wav")
    assert describe(tmp_path / "x.wav").length == 20
