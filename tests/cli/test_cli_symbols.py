# SPDX-License-Identifier: GPL-3.0-or-later
"""zcnoma design and zcnoma loopback."""

import io
import itertools

import numpy as np
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.analysis.loopback import _Saver, run_loopback
from harness import assert_refused, command, command_json, peak_memory
from link_harness import assert_received, write_files


def test_design_prints_and_plots(tmp_path):
    result = command_json("design", "--h11", "-1+2j", "--h21", "1+2i", "--qam2", "4,1")
    d = zcnoma.design(-1 + 2j, 1 + 2j, 1, 16, (4, 1))
    assert (result["w2"], result["phase1"], result["d1"]) == (d.w2.tolist(), d.phase1, d.d1)
    assert "weak cross link" in command("design", "--plot", tmp_path / "d.png").stdout
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")
    assert_refused(["design", "--plot", tmp_path / "d.png"], "exists already")


def test_loopback_is_clean_by_default_and_repeats_with_noise():
    assert command_json("loopback")["ber"] == {"s1_d1": 0, "s2_d1": 0, "s2_d2": 0}
    noisy = ["loopback", "--snr", 15, "--symbols", "1e5", "--seed"]
    assert command_json(*noisy, 1)["ber"] == command_json(*noisy, 1)["ber"]
    assert command_json(*noisy, 1)["ber"] != command_json(*noisy, 2)["ber"]


@pytest.mark.parametrize(("flag", "absent"), [("--h11", "s1_d1"), ("--h22", "s2_d2")])
def test_loopback_leaves_a_node_out(flag, absent):
    ber = command_json("loopback", flag, "none", "--symbols", 1000)["ber"]
    assert absent not in ber and list(ber.values()) == [0, 0]


@pytest.mark.parametrize("bits1", range(1, 9))
@pytest.mark.parametrize("bits2", range(1, 9))
def test_files_cross_at_every_order(tmp_path, bits1, bits2):
    paths = write_files(tmp_path, [(1001, 70_003), (70_003, 1), (0, 13)][(bits1 + bits2) % 3])
    d = zcnoma.design(1j, 1, 0.2, 2**bits1, 2**bits2)
    run_loopback(d, 0, 0, send=paths, out=tmp_path / "out")
    assert_received(paths, tmp_path / "out")


@pytest.mark.parametrize("width", range(1, 9))
def test_a_file_is_saved_whole_however_its_symbols_arrive(width):
    for size, at_a_time in itertools.product(range(1, 18), (1, 3, 8, 100)):
        data, file = np.random.default_rng(size).bytes(size), io.BytesIO()
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        rows = np.pad(bits, (0, -bits.size % width), constant_values=1).reshape(-1, width)
        symbols = (rows @ 2 ** np.arange(width)[::-1]).astype(np.uint8)
        saver = _Saver(file, size, width)
        saver.consume_each = lambda count: None  # no scheduler, which would choose the pieces
        for start in range(0, symbols.size, at_a_time):
            saver.general_work([symbols[start : start + at_a_time]], None)
        assert file.getvalue() == data


@pytest.mark.parametrize("sizes", [(5000, 123), (0, 0)])
def test_files_from_the_command_line_are_never_overwritten(tmp_path, sizes):
    paths = write_files(tmp_path, sizes)
    words = ["loopback", "--send1", paths[1], "--send2", paths[2], "--out", tmp_path / "out"]
    command_json(*words)
    assert_refused([*words, "--snr", 0], "exists already")
    assert_received(paths, tmp_path / "out")


@pytest.mark.long
def test_memory_does_not_grow_with_the_files(tmp_path):
    peaks = []
    for size in 2_000_000, 20_000_000:
        paths, out = write_files(tmp_path, (size, size)), tmp_path / str(size)
        peaks.append(
            peak_memory("loopback", "--send1", paths[1], "--send2", paths[2], "--out", out)
        )
    assert peaks[1] - peaks[0] < 5000


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("design --h11 0", "h11"),
        ("design --h21 nan", "h21"),
        ("design --h22 one", "h22"),
        ("design --qam1 12", "qam1"),
        ("design --qam2 x", "qam2"),
        ("design --p1 -1", "p1"),
        ("loopback --snr nan", "snr"),
        ("loopback --symbols 0", "symbols"),
        ("loopback --send1 absent.bin --send2 absent.bin --out out", "absent.bin"),
        ("loopback --send1 a", "--send2"),
    ],
)
def test_bad_input_exits_with_one_message(words, cause):
    assert_refused(words.split(), cause)
