# SPDX-License-Identifier: GPL-3.0-or-later
"""Other fading, the user's draws and CSI errors, against plain counts and closed forms."""

import runpy

import numpy as np
import pytest
import reference
from gnuradio import zcnoma
from gnuradio.zcnoma.studies.channels import draws
from gnuradio.zcnoma.studies.channels.fading import Fading
from gnuradio.zcnoma.studies.rates.fading import in_fading
from gnuradio.zcnoma.studies.rates.study import RateStudy
from gnuradio.zcnoma.topology import UPLINK, Z
from harness import ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_count import counted_ber, plain_draws
from scipy import integrate, special, stats

DRAWS = plain_draws(np.random.default_rng(0), 50, variances=(1, 2, 0.5)).T
RICIAN = {"fading": "rician", "k_factor": 4, "variances": (1, 2, 0.5)}
NAKAGAMI = {"fading": "nakagami", "nakagami_m": 1.5}


def point(scheme, snr, **options):
    given = {"qam1": 4, "qam2": 4, "workers": 1} | options
    return zcnoma.ber_sweep(scheme, snr, **given)["points"][0]


def by_phase(h11, h21, h22, noise_power):
    return 1, np.where(np.angle(h11 / h21) > 1, 0.2, 1)


@pytest.mark.parametrize(
    ("scheme", "study"),
    [
        ("farey", RICIAN),
        ("farey", NAKAGAMI | {"criterion": by_phase}),
        ("farey", {"csi_error_db": -10, "variances": (1, 2, 0.5)}),
        ("farey", RICIAN | {"csi_error_db": -15, "criterion": "anyphase"}),
        ("farey", {"channels": DRAWS, "csi_error_db": -10}),
        ("farey", {"gains": (1, 2j, 1), "csi_error_db": -10}),
        ("unaligned", NAKAGAMI),
        ("unaligned", {"channels": DRAWS}),
    ],
)
def test_intervals_cover_a_plain_count(scheme, study):
    truth, error = counted_ber(scheme, 13, 200_000, **study)
    found = [point(scheme, 13, seed=seed, max_trials=1000, **study) for seed in range(30)]
    assert sum(p["ber_low"] <= truth <= p["ber_high"] for p in found) >= 25
    rates = [p["ber"] for p in found]
    assert abs(np.mean(rates) - truth) < 3.5 * np.hypot(error, stats.sem(rates))


def test_collisions_are_found_where_they_are_too_rare_to_count():
    """Nakagami fading with m = 1 is Rayleigh's, for which these schemes have other estimators."""
    alike = {"fading": "nakagami", "nakagami_m": 1, "max_trials": 4096}
    for scheme, own in ("fullpower", {"criterion": lambda *_: (1, 1)}), ("unaligned", {}):
        truth = point(scheme, 80, precision=0.01)["ber"]
        found = [point(scheme, 80, seed=seed, **alike, **own) for seed in range(12)]
        assert sum(p["ber_low"] <= truth <= p["ber_high"] for p in found) >= 10
        assert np.mean([p["ber"] for p in found]) == pytest.approx(truth, rel=0.15)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.booleans(), st.floats(0.5, 30), st.floats(-10, 40))
def test_the_mean_tail_and_the_density_are_those_of_scipys_laws(rician, shape, snr_db):
    if rician:
        fading = Fading.of(None, shape, None)
        law = stats.rice((2 * shape) ** 0.5, scale=(2 * shape + 2) ** -0.5)
    else:
        fading, law = Fading.of(None, None, shape), stats.nakagami(shape)
    x, h = 10 ** (snr_db / 20), np.geomspace(1e-12, 8, 4000)
    wanted = integrate.trapezoid(special.ndtr(-h * x) * law.pdf(h) * h, np.log(h))
    assert fading.mean_tail(np.array(x)) == pytest.approx(wanted, rel=1e-6, abs=0)
    assert 2 * h * np.exp(fading.log_density(h**2)) == pytest.approx(law.pdf(h), rel=1e-6)


@pytest.mark.parametrize("topology", ["z", "uplink", "downlink"])
def test_own_draws_give_the_mean_over_their_fixed_channels(topology):
    rows = DRAWS[:4, {"z": [0, 1, 2], "uplink": [0, 1], "downlink": [0, 2]}[topology]]
    for scheme in "farey", "tdma":
        each = [point(scheme, 15, gains=row, topology=topology)["ber"] for row in rows]
        found = point(scheme, 15, channels=DRAWS[:4], topology=topology)
        assert (found["ber"], found["trials"]) == (pytest.approx(np.mean(each)), 0)


@pytest.mark.parametrize("scheme", ["fdma", "sic"])
def test_a_downlinks_baselines_find_their_best_on_own_draws(scheme):
    own = point(scheme, 22, channels=[[1, 0.3]], topology="downlink")["ber"]
    assert own == pytest.approx(point(scheme, 22, gains=(1, 0.3), topology="downlink")["ber"], 0.1)


def test_a_tiny_csi_error_changes_nothing_and_a_large_one_harms():
    for scheme, topology in ("sic", "z"), ("fullpower", "uplink"), ("farey", "downlink"):
        study = {"topology": topology, "precision": 0.04}
        exact, tiny = (point(scheme, 12, csi_error_db=db, **study)["ber"] for db in (None, -80))
        assert tiny == pytest.approx(exact, rel=0.1)
    for scheme, fixed in ("sic", {"gains": (1, 1, 1)}), ("farey", {"topology": "downlink"}):
        exact, large = (point(scheme, 14, csi_error_db=db, **fixed) for db in (None, 0))
        assert large["ber_low"] > exact["ber_high"]


def test_the_outage_of_one_weak_link_is_its_laws_own():
    laws = [
        (Fading.of(None, None, 3), stats.nakagami(3)),
        (Fading.of(None, 4, None), stats.rice(8**0.5, scale=10**-0.5)),
    ]
    for fading, law in laws:
        studies = [
            RateStudy("z", None, (1e9, 1e9, 1), fading=fading, precision=0.2, seed=s)
            for s in range(20)
        ]
        found = [in_fading(study, "gaussian", 30) for study in studies]
        truth = {
            "outage": law.cdf(1e-3**0.5),
            "rate": law.expect(lambda h: np.log2(1 + 1e3 * h**2)),
        }
        for key, value in truth.items():
            assert sum(p[f"{key}_low"] <= value <= p[f"{key}_high"] for p in found) >= 17
    rows = draws.Draws.of([[1e5, 1e5, 0.1], [1e5, 1e5, 3j]], Z)
    exact = in_fading(RateStudy(draws=rows), "gaussian", 0)
    assert (exact["rate"], exact["outage"]) == pytest.approx((np.log2(1.01 * 10) / 2, 0.5))


def test_draws_are_read_from_files_but_pickles_are_not(tmp_path):
    rows = reference.complex_normal(np.random.default_rng(1), (3, 3))
    np.save(tmp_path / "a.npy", rows)
    np.savetxt(tmp_path / "b.csv", rows, delimiter=",", header="from a sounder")
    lines = [f"{k},{h22},{h21},{h11}" for k, (h11, h21, h22) in enumerate(rows)]
    (tmp_path / "c.csv").write_text("\n".join(["time,h22,h21,h11", *lines]).replace("j", "i"))
    european = (tmp_path / "c.csv").read_text().replace(",", ";").replace(".", ",")
    (tmp_path / "excel.csv").write_text(f"Room 3\r\n{european}", encoding="utf-16")
    for name in "a.npy", "b.csv", "c.csv", "excel.csv":
        assert np.array_equal(draws.read("", tmp_path / name, UPLINK).gains, rows.T[:2])
    np.save(tmp_path / "d.npy", rows.astype(object))
    (tmp_path / "e.csv").write_text("1,1,1\n1,x,1")
    (tmp_path / "f.csv").write_text("1,1,1\n1,1")
    (tmp_path / "g.csv").write_text("")
    causes = {"d.npy": "pickle", "e.csv": "line 2: h21 must", "f.csv": "line 2: h22 is missing"}
    causes["g.csv"] = "a row of numbers"
    for name, cause in (causes | {"h.csv": "not a file"}).items():
        with pytest.raises(ValueError, match=cause):
            draws.read("", tmp_path / name, Z)


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        ({"fading": "rayleigh", "k_factor": 3}, "k_factor is for rician"),
        ({"nakagami_m": 0.2}, "nakagami_m must be"),
        ({"fading": "rician", "gains": (1, 1, 1)}, "not both"),
        ({"channels": DRAWS, "variances": (1, 1, 1)}, "no variances"),
        ({"channels": DRAWS.T}, r"shape \(3, 50\)"),
        ({"channels": [[1, 1, 1], [1, np.nan, 1]]}, "h21 of draw 2 must be finite"),
        ({"csi_error_db": np.nan}, "csi_error_db"),
        ({"csi_error_db": -20, "mode": "blocks"}, "use mode exact"),
    ],
)
def test_bad_channels_are_refused(study, cause):
    with pytest.raises(ValueError, match=cause):
        point("tdma", 10, **study)


def test_the_example_shows_the_cost_of_a_csi_error(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_channel.py"))
    lines = capsys.readouterr().out.splitlines()
    exact, _, worst = (float(line.split(", ")[1].split()[1]) for line in lines)
    assert worst > 1.3 * exact
