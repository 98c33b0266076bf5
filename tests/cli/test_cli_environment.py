# SPDX-License-Identifier: GPL-3.0-or-later
"""An unusable HOME or Matplotlib setting is named, by the command and by the doctor."""

import os

import pytest
from gnuradio import zcnoma
from gnuradio.zcnoma.cli import diagnosis
from harness import command
from link_harness import write_files


def doctors_fault(name):
    with pytest.raises(diagnosis.Fault) as fault:
        diagnosis._CHECKS[name]()
    return " ".join(fault.value.args)


@pytest.mark.parametrize("home", ["absent", "file", "/proc"])  # Even root cannot write in /proc.
def test_an_unusable_home_is_named_before_any_file_is_made(tmp_path, monkeypatch, home):
    (tmp_path / "file").touch()
    monkeypatch.setenv("HOME", str(tmp_path / home))
    assert f"HOME is {tmp_path / home}" in doctors_fault("home")
    paths, out = write_files(tmp_path, (100, 100)), tmp_path / "out"
    done = command("loopback", "--send1", paths[1], "--send2", paths[2], "--out", out)
    assert "Traceback" not in done.stderr
    if done.returncode:  # Later releases of GNU Radio may do without it.
        assert f"HOME is {tmp_path / home}" in done.stderr and not out.exists()


def test_a_bad_backend_costs_only_the_plot(tmp_path, monkeypatch):
    study = "ber", "--schemes", "tdma", "--snr", 10, "--out", tmp_path
    with monkeypatch.context() as patch:
        patch.setenv("MPLBACKEND", "nonsense")
        assert "MPLBACKEND=nonsense" in doctors_fault("plots")
        done = command(*study)
    assert done.returncode == 2 and "MPLBACKEND=nonsense" in done.stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["ber.csv", "ber.json"]
    zcnoma.ber_sweep(["tdma"], [10], out=tmp_path)
    assert (tmp_path / "ber.png").exists()


def test_a_matplotlibrc_that_fails_only_in_drawing_is_named(tmp_path, monkeypatch):
    settings = tmp_path / "matplotlibrc"
    settings.write_text("text.usetex: True\ntext.latex.preamble: \\nonsense\n")
    monkeypatch.chdir(tmp_path)
    assert str(settings) in doctors_fault("plots")
    done = command("design", "--plot", "design.pdf")
    assert done.returncode == 2 and str(settings) in done.stderr
    assert os.listdir() == ["matplotlibrc"]


def test_the_doctor_finds_a_folder_of_settings_that_is_a_file(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("MPLCONFIGDIR", str(tmp_path / "file"))
    assert f"MPLCONFIGDIR={tmp_path / 'file'}" in doctors_fault("plots")
