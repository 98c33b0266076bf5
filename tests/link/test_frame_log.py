# SPDX-License-Identifier: GPL-3.0-or-later
"""The log, as pandas reads it."""

import numpy as np
import pandas as pd
import pytest
from gnuradio import gr, zcnoma
from harness import STORED, source_of
from link_harness import FRAME, post, random_packets, transmitted


def logged(samples, path, **options):
    top, receiver, log = gr.top_block(), zcnoma.d1_receiver(), zcnoma.link_log(path, **options)
    top.connect(source_of(samples), receiver)
    top.msg_connect(receiver, "status", log, "status")
    post(log, "status", zcnoma._native.make_pdu(b"no status"))
    top.run()
    assert log.rejected == 1
    return pd.read_csv(path)


def eight_frames():
    """S2 at 30 dB, with six payloads: one frame is silenced, and one payload drowned."""
    size = zcnoma.transmitter(2).max_packet()
    samples = transmitted(2, random_packets(6, size), 8, scale=0.5)[0]
    noise = np.random.default_rng(0).normal(size=(samples.size, 2)) @ [1, 1j] / np.sqrt(2)
    samples[2 * FRAME : 3 * FRAME] = 0
    samples[4 * FRAME + 8000 : 4 * FRAME + 9000] = 0
    level = 10 ** (-15 / 20) * np.sqrt(128 / 96)  # of a subcarrier
    return np.append(samples + noise * level * 10 ** (-30 / 20), np.zeros(FRAME)).astype("c8")


def test_a_record_for_each_frame(tmp_path):
    log = logged(eight_frames(), tmp_path / "log.csv", sample_rate=2e6, gains=True)
    assert list(log.outcome) == ["good", "good", "missed", "good", "damaged", "good"] + ["idle"] * 2
    assert list(log.frame) == list(range(8)) and set(log.stream) == {"s2_d1"}
    assert list(log.time) == pytest.approx(np.arange(8) * FRAME / 2e6, abs=2e-6)
    good = log[log.outcome == "good"]
    assert good.snr_db.mean() == pytest.approx(30, abs=1.5)
    assert good.evm.mean() == pytest.approx(10 ** (-30 / 20) / 0.5, rel=0.2)
    assert list(good.scale) == pytest.approx([0.5] * 4, rel=0.02)
    assert (set(good.qam), set(good.code_rate), set(good.rows)) == ({16}, {1}, {100})
    assert log.evm[log.outcome == "idle"].isna().all() and log.snr_db.isna().sum() == 1
    gains = good.filter(like="gain_re").to_numpy() + 1j * good.filter(like="gain_im").to_numpy()
    assert gains.shape == (4, 88) and np.std(abs(gains)) < 0.05 * np.mean(abs(gains))


def test_a_log_of_version_1_has_todays_columns(tmp_path):
    stored, new = pd.read_csv(STORED / "log_v1.csv"), logged(eight_frames(), tmp_path / "log.csv")
    pd.testing.assert_frame_equal(new[stored.columns], stored, rtol=0.1, atol=1e-5)


def test_no_file_is_replaced(tmp_path):
    log = zcnoma.link_log(path := tmp_path / "log.csv")
    path.write_text("mine")
    with pytest.raises(ValueError, match="exists already"):
        zcnoma.link_log(path)
    with pytest.raises(ValueError, match="does not exist"):
        zcnoma.link_log(tmp_path / "absent" / "log.csv")
    log.start()
    assert path.read_text() == "mine" and "exists" in log.failure
