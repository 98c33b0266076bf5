# SPDX-License-Identifier: GPL-3.0-or-later
"""The example of an own rule: its notebook in a real kernel, and its script."""

import runpy

import nbformat
import pytest
from harness import ROOT
from ipykernel.kernelspec import write_kernel_spec
from nbclient import NotebookClient

pytestmark = pytest.mark.timeout(200)


def test_the_notebook_draws_both_plots(tmp_path, monkeypatch):
    for name in "IPYTHONDIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    # Under conda, the system may have a kernel too, with another Python.
    write_kernel_spec(tmp_path / "kernels" / "python3")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "examples" / "own_rule.ipynb", 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    check = "assert {p['scheme'] for p in study['points']} == {'maxmin', 'fixed_ratio', 'tdma'}\n"
    notebook.cells.append(nbformat.v4.new_code_cell(check + "assert 0 < rates[0] < rates[1]"))
    NotebookClient(notebook, timeout=150, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2


def test_the_script_delivers_packets(capsys):
    runpy.run_path(str(ROOT / "examples" / "own_rule.py"), run_name="__main__")
    assert "fixed_ratio: d1 = 0.354; the link delivered {'s1_d1': 20" in capsys.readouterr().out
