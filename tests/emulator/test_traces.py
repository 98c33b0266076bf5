# SPDX-License-Identifier: GPL-3.0-or-later
"""Recorded channels: reading them, playing them, and making them from logs."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.emulator import trace as traces
from gnuradio.zcnoma.emulator.setup import Setup
from gnuradio.zcnoma.emulator.trace import read_trace
from gnuradio.zcnoma.settings.run import RunSettings
from harness import STORED, assert_refused, run_block
from hypothesis import given
from hypothesis import strategies as st

PLAIN = "time,h11,h21,h22\n0,1,0.5+0.25j,-1.5j\n0.25,0.5,1e-1-2j,1\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")
CLEAN = {"noise_power": 0, "drift": 0, "phase_noise": 0, "ppm": (0, 0, 0, 0), "delays": (0, 0)}


def read(folder, content):
    (path := folder / "trace.csv").write_bytes(
        content.encode() if isinstance(content, str) else content
    )
    return read_trace(path)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        SEMICOLONS,
        "sep=;\r\nRoom 3; Tuesday;;\r\n;;;\r\n" + SEMICOLONS.replace("\n", "\r\n") + ";;;\r\n",
        PLAIN.upper().replace("J", "I").replace("TIME", "Time (s)"),
        PLAIN.replace("+0.25j", " + 0.25*i").replace("\n", "\r"),
        SEMICOLONS.replace(";", "\t").encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        "B\xfcro\n".encode("cp1252") + PLAIN.encode(),
        '"time","h11","h21","h22"\n"0","1","0,5+0,25i","-1,5i"\n"0,25","0,5","0,1-2i","1"',
        "# time h11 h21 h22\n (0+0j) 1 (0.5+0.25j) (0-1.5j)\n 0.25 (0.5+0j) (0.1+-2j) (1+0j)",
        "0+0i,1+0i,0.5+0.25i,0-1.5i\n0.25+0i,0.5+0i,0.1-2i,1+0i\n",
        ",h22,note,h21,h11,time [ms]\n0,-1.5j,door,0.5+0.25j,1,1000\n1,1,,0.1-2j,0.5,1250\n",
    ],
    ids=range(12),
)
def test_ways_to_save_one_trace(tmp_path, content):
    links = read(tmp_path, content).links
    wanted = {"h11": [1, 0.5], "h21": [0.5 + 0.25j, 0.1 - 2j], "h22": [-1.5j, 1]}
    for name, gains in wanted.items():
        assert list(links[name].times) == [0, 0.25]
        assert list(links[name].taps[:, 0]) == pytest.approx(gains)


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        ("0.5,1,,1", "line 4: h21 is missing"),
        ("0.5,1,1", "line 4: h22 is missing"),
        (",,,\n0.5,1,1,1", "line 4: the row is empty"),
        ("\n0.5,NaN,1,1", "line 5: h11 is NaN"),
        ("0.5,1,1,Inf", "line 4: h22 is Inf"),
        ("0.5,1,#N/A,1", "line 4: h21 must be a number"),
        ("#N/A,1,1,1", "line 4: time must be a number"),
        ("0.1,1,1,1", "line 4: time runs backwards"),
        ("0.25,1,1,1", "line 4: time stands still"),
        ("0,5,1,1,1", "line 4: the row has 5 cells"),
        ("0.5,1e9,1,1", "line 4: h11 must be at most"),
        ("1" * 70_000, "line 4 is not a row of text"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_line(tmp_path, rest, cause):
    with pytest.raises(ValueError, match=f"trace.csv: {cause}"):
        read(tmp_path, PLAIN + rest)


@given(
    st.integers(0, len(PLAIN)),
    st.integers(0, 5),
    st.binary(max_size=3) | st.sampled_from([b'"', b";", b"\n"]),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, at, length, insert):
    try:
        trace = read(tmp_path, PLAIN.encode()[:at] + insert + PLAIN.encode()[at + length :])
    except ValueError as error:
        assert "trace.csv" in str(error)
    else:
        assert all(np.isfinite(link.taps).all() for link in trace.links.values())


def test_what_is_no_trace_is_refused(tmp_path, monkeypatch):
    (tmp_path / "uplink.csv").write_text("time,h11,h21\n0,1,1")
    assert_refused(["link", "--trace", tmp_path / "uplink.csv"], "has no h22")
    assert zcnoma.run_link(trace=tmp_path / "uplink.csv", topology="uplink", frames=2)["locked"]
    for path, cause in (
        (STORED / "log_v1.csv", "--log-gains"),
        (STORED / "testbed_v1.yml", "headings"),
        (tmp_path / "no", "not exist"),
    ):
        with pytest.raises(ValueError, match=cause):
            read_trace(path)
    monkeypatch.setattr(traces, "_LARGEST", 10)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_trace(tmp_path / "uplink.csv")


def test_memory_grows_no_faster_than_the_file(tmp_path):
    rows = "".join(f"{k / 200:.3f},0.51+0.42j,0.42-0.57j,0.76-0.01j\n" for k in range(50_000))
    (path := tmp_path / "long.csv").write_text("time,h11,h21,h22\n" + rows)
    tracemalloc.start()
    read_trace(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * path.stat().st_size


def test_the_block_interpolates_and_turns_round_at_the_end(tmp_path):
    (path := tmp_path / "trace.csv").write_text(
        "time,h11,h21,h22\n5,1,1,1\n5.02,1,1,0.2j\n5.05,1,1,-1"
    )
    carrier = np.full(130_000, 0.1 + 0j)
    air = zcnoma.emulated_air(h22=7, trace=path, bits=16, **CLEAN)
    heard = run_block(air, [carrier, carrier])[1][1000:129_000] / 0.1
    times = np.arange(1000, 129_000) / 1e6
    wanted = np.interp(
        times, [0, 0.02, 0.05, 0.08, 0.1, 0.12, 0.15], [1, 0.2j, -1, 0.2j, 1, 0.2j, -1]
    )
    errors = np.abs(heard * wanted[0] / heard[0] - wanted)
    assert np.median(errors) < 5e-4 and errors.max() < 0.01  # Corners are cut over 256 samples.


def test_rician_fading_has_its_k_factor():
    carrier = np.full(400_000, 0.1 + 0j)
    air = zcnoma.emulated_air(doppler=1, sample_rate=1e3, k_factor=3, **CLEAN)
    power = np.abs(run_block(air, [carrier, carrier])[1][1000:390_000] / 0.1) ** 2
    assert (power.mean(), power.var()) == pytest.approx((1, (1 + 2 * 3) / (1 + 3) ** 2), rel=0.1)


@pytest.mark.parametrize(
    "room",
    [{"doppler": 2}, {"doppler": 1, "multipath": 3, "clock": "free", "ppm1": 0.3, "ppm2": -0.3}],
    ids=str,
)
def test_a_log_plays_the_channel_that_it_recorded(tmp_path, room):
    log, given = (
        tmp_path / "log.csv",
        {"snr": 25, "h21": 1.5, "fec": "ldpc", "frames": 100, "seed": 2},
    )
    zcnoma.run_link(**given, **room, log=log, log_gains=True)
    true, played = (
        Setup.of(RunSettings.of(**given, **more)).air() for more in (room, {"trace": log})
    )
    start, times = pd.read_csv(log).time.min() * 1e6, np.arange(0.6e6, 1.8e6, 1e4)
    for name in "h11", "h21", "h22":
        wanted, found = (
            np.sqrt(air.snrs(name, t)) for air, t in ((true, times), (played, times - start))
        )
        assert found.shape == wanted.shape
        assert np.linalg.norm(found - wanted) < 0.05 * np.linalg.norm(wanted)
    if "clock" not in room:
        turns = [
            [air.paths["h21"].response(t)[0] / air.paths["h11"].response(t)[0] for t in ts]
            for air, ts in ((true, times), (played, times - start))
        ]
        assert (
            np.std(np.unwrap(np.angle(turns[0])))
            > 0.5
            > 0.1
            > np.std(np.unwrap(np.angle(np.divide(*turns))))
        )


def test_a_stored_log_plays():
    found = zcnoma.run_link(trace=STORED / "log_gains_v1.csv", snr=20, frames=5, qam=4, fec="ldpc")
    assert list(found["snr_db"].values()) == pytest.approx([20, 23.5, 20], abs=0.7)


def test_a_sweep_notices_that_its_trace_has_changed(tmp_path):
    (path := tmp_path / "room.csv").write_text("time,h11,h21,h22\n0,1,3,1\n2.5,1,3,1")
    given = {
        "schemes": ["noma"],
        "snr": 10,
        "seeds": 1,
        "trace": path,
        "qam": 4,
        "out": tmp_path / "out",
    }
    result = zcnoma.link_sweep(**given, h21=0.1)
    assert result["points"][0]["bound"] == pytest.approx(
        np.log2(101) / 2 * 8800e6 / 17920, rel=1e-4
    )
    assert Setup.of(RunSettings.of(trace=path)).frames == 140  # all of its 2.5 s
    path.write_text("time,h11,h21,h22\n0,1,2,1")
    with pytest.raises(ValueError, match="other trace_sha256"):
        zcnoma.link_sweep(**given, h21=0.1)
    with pytest.raises(ValueError, match="trace has changed"):
        zcnoma.link_sweep(**result["parameters"])
