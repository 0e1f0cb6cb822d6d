"""Run the Python and shell examples of the README and the docs, page by page, in order."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from tests.support import ROOT

# A block is skipped when the line before it is a comment: <!-- not run: why -->
BLOCK = re.compile(r"(<!-- not run: .*?-->\s*)?^ *```(python|bash)\n(.*?)^ *```", re.M | re.S)


def examples(page):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return [(language, code) for skipped, language, code in blocks if not skipped]


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if not page.parent.name.startswith("_") and examples(page)
]


def as_script(blocks):
    """One Python program, so that later blocks see the names and files of earlier ones."""
    lines = []
    for language, code in blocks:
        if language == "python":
            lines.append(textwrap.dedent(code))
        else:
            command = ["bash", "-euo", "pipefail", "-c", code]
            lines.append(f"__import__('subprocess').run({command!r}, check=True)")
    return "\n".join(lines)


def test_the_first_pages_have_examples():
    assert {ROOT / "README.md", ROOT / "docs" / "start.md"} <= set(PAGES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "page.py").write_text(as_script(examples(page)), encoding="utf-8")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    run = subprocess.run(
        [sys.executable, "page.py"],
        cwd=tmp_path,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stderr
