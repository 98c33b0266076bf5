# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands run as written, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest
from gnuradio import zcnoma
from harness import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [
    pytest.param(kind, code, id=f"{page.stem}-{index}")
    for page in PAGES
    for index, (kind, code) in enumerate(
        re.findall(r"```(sh|python)\n(.*?)```", page.read_text(), re.S)
    )
]


@pytest.mark.parametrize(("kind", "code"), EXAMPLES)
def test_example(kind, code, tmp_path):
    for name in "run", "README.md", "LICENSE", "examples", "tests":
        (tmp_path / name).symlink_to(ROOT / name)
    commands = (
        map(shlex.split, code.splitlines()) if kind == "sh" else [[sys.executable, "-c", code]]
    )
    for words in commands:
        done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=100)
        assert done.returncode == 0 and done.stdout, done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_in_the_manual_and_every_block_in_grc():
    manual = (ROOT / "docs" / "blocks.md").read_text()
    assert [
        name for name in zcnoma.__all__ if not re.search(rf"`(zcnoma\.)?{name}\b", manual)
    ] == []
    blocks = {name for name in zcnoma.__all__ if isinstance(getattr(zcnoma, name), type)} - {
        "Design"
    }
    defined = {path.name.split(".")[0] for path in (ROOT / "grc" / "blocks").iterdir()}
    assert defined == {f"zcnoma_{name}" for name in [*blocks, "transmit_guard"]}
