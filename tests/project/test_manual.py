# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's commands run as written, and its links lead somewhere."""

import re
import runpy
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


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (path, anchor)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    unlisted = [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme]
    assert unlisted == ["zcnoma.sigmf-ext.md"]


def test_the_reference_is_that_of_the_code():
    for path, text in runpy.run_path(str(ROOT / "docs" / "make_reference.py"))["pages"]().items():
        assert path.read_text() == text, "Run docs/make_reference.py."


def test_every_block_is_in_grc():
    blocks = {name for name in zcnoma.__all__ if isinstance(getattr(zcnoma, name), type)} - {
        "Design"
    }
    defined = {path.name.split(".")[0] for path in (ROOT / "grc" / "blocks").iterdir()}
    assert defined == {f"zcnoma_{name}" for name in [*blocks, "transmit_guard"]}
