# SPDX-License-Identifier: GPL-3.0-or-later
"""A plot shows its points, or says why not."""

import io

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.studies import off_scale
from gnuradio.zcnoma.studies.ber.plots import ber_curves, split_curves
from gnuradio.zcnoma.studies.link.plots import curves
from gnuradio.zcnoma.studies.rates.plots import fading
from harness import command_json


def markers_in_view(axes):
    """The places on the horizontal axis at which a marker can be seen."""
    axes.figure.savefig(io.BytesIO(), format="png", dpi=30)
    (left, right), (low, high) = axes.get_xlim(), axes.get_ylim()
    return {
        x
        for line in axes.lines
        if line.get_marker() not in ("None", "_")
        for x, y in line.get_xydata()
        if left <= x <= right and low <= y <= high
    }


@pytest.mark.parametrize(("levels", "below"), [([40, 41, 42], 0), ([10, 42], 1), ([100, 110], 2)])
def test_each_ber_is_in_its_place_or_on_the_edge(levels, below):
    figure = ber_curves(zcnoma.ber_sweep(["farey"], levels, gains=(1, 0.5, 1), workers=1))
    assert markers_in_view(figure.axes[0]) == set(levels)
    counts = [int(note.split()[0]) for note in off_scale.notes(figure)]
    assert counts == ([below] if below else [])


def test_splits_without_errors_are_marked_and_the_command_says_so(tmp_path, capfd):
    study = {"qam1": 4, "qam2": 4, "gains": (1, 1, 1), "splits": [0.1, 0.2], "workers": 1}
    result = zcnoma.ber_sweep(["farey"], [90], out=tmp_path, progress=True, **study)
    assert markers_in_view(split_curves(result).axes[0]) >= {0.1, 0.2}
    assert "are 0 or below 1e-12" in capfd.readouterr().err


def test_an_outage_or_a_rate_of_zero_is_shown():
    flags = "--variances 1,1,1 --qam 4 --snr 10 20 --max-trials 1000 --workers 1"
    result = command_json("rates", *flags.split())
    for point in result["points"]:
        point |= {key + end: 0 for key in ("rate", "outage") for end in ("", "_low", "_high")}
    figure = fading(result)
    assert [markers_in_view(axes) for axes in figure.axes] == [{10, 20}] * 2
    assert "lower edge" in off_scale.notes(figure)[0]


def test_a_sweep_says_why_it_has_no_delay():
    figure = curves(zcnoma.link_sweep(["noma"], seeds=1, snr=[-20, 40], frames=5, workers=1))
    assert markers_in_view(figure.axes[0]) == {-20, 40}
    assert figure.axes[2].get_xlim() == figure.axes[0].get_xlim()
    assert off_scale.notes(figure) == ["1 of 2 points lack a delay: no packets"]
