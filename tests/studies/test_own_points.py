# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations that are tables of points, in BER studies and rates."""

import json

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from gnuradio.zcnoma.scaling import qam
from gnuradio.zcnoma.studies import constellations, results
from gnuradio.zcnoma.studies.rates import schemes
from gnuradio.zcnoma.studies.rates.region import region
from gnuradio.zcnoma.studies.rates.study import RateStudy
from plain_count import counted_ber

QPSK = reference.constellation((2, 2), (1, 1))


def point(scheme, snr, **options):
    return zcnoma.ber_sweep(scheme, snr, workers=1, **options)["points"][0]


@pytest.mark.parametrize(
    ("scheme", "study"),
    [
        ("fullpower", {}),
        ("farey", {"topology": "downlink", "criterion": lambda *_: (0.15, 0.85)}),
        ("sic", {"topology": "downlink"}),
        ("sic", {"gains": (1, 1.5j, 1)}),
        ("tdma", {"nakagami_m": 2}),
    ],
)
def test_qam_given_as_points_has_the_ber_of_qam(scheme, study):
    found, wanted = (point(scheme, 12, qam1=a, qam2=a, **study)["ber"] for a in (QPSK, 4))
    assert found == pytest.approx(wanted, rel=0.1)


def test_a_design_for_psk_agrees_with_a_plain_count_and_with_the_blocks():
    users = {"qam1": "8PSK", "qam2": np.array([0, 1, 1j, -1 - 1j])}
    counted, _ = counted_ber("farey", 15, 50_000, **users)
    for mode in "exact", "blocks":
        assert point("farey", 15, mode=mode, **users)["ber"] == pytest.approx(counted, rel=0.07)


def test_a_stored_study_knows_its_points(tmp_path, monkeypatch):
    monkeypatch.setattr(results, "save_plot", lambda *_: [])
    study = {"qam1": "8PSK", "out": tmp_path, "workers": 1}
    result = zcnoma.ber_sweep("tdma", 20, qam2=QPSK, **study)
    assert result == json.loads((tmp_path / "ber.json").read_text())
    assert result == zcnoma.ber_sweep("tdma", 20, qam2=QPSK, **study)
    assert constellations.title(result["parameters"]) == "8PSK x 4 points"
    with pytest.raises(ValueError, match="other qam2"):
        zcnoma.ber_sweep("tdma", 20, qam2=QPSK * 1j, **study)


def test_qam_given_as_points_has_the_rates_of_qam():
    table, links, shares = (
        qam.alphabet("", QPSK),
        np.array([9, 20, 6]),
        np.array([[1, 0.2], [0.3, 1]]),
    )
    for downlink in False, True:
        found, wanted = (
            schemes.noma(downlink, (a, (4, 4)), links, *shares) for a in (table, (2, 2))
        )
        assert found == pytest.approx(wanted, abs=0.02)
    found, wanted = (
        region(RateStudy("z", (1, 2j, 1), None, a, a), "manual", 8, "manual")["boundary"][0]
        for a in (table, (2, 2))
    )
    assert found == pytest.approx(wanted, abs=0.02)
