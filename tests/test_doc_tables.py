"""The reference tables that are committed in the docs must agree with the code."""

import re

import pytest

from docs.tables import DOCS, stale_pages
from uavnoma.cli.main import build_parser
from uavnoma.model.parameters import PARAMETERS


def test_the_tables_are_up_to_date():
    stale = [page.name for page in stale_pages()]
    assert not stale, f"Run `python -m docs.tables`, and commit its changes to {', '.join(stale)}."


def test_a_stale_table_is_rewritten_and_the_text_around_it_is_kept(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "Before\n<!-- python -m docs.tables: environments -->\n| `lunar` |\n"
        "<!-- end of generated text -->\nAfter\n"
    )
    fresh = stale_pages(tmp_path)[page]
    assert "| `urban` | 9.61 | 0.16 | 1 | 20 |" in fresh
    assert "lunar" not in fresh
    assert (fresh.splitlines()[0], fresh.splitlines()[-1]) == ("Before", "After")


def test_the_glossary_lists_every_parameter():
    page = (DOCS / "reference" / "glossary.md").read_text(encoding="utf-8")
    assert set(PARAMETERS) <= set(re.findall(r"^\| `(\w+)` \|", page, re.M))


def test_the_section_on_a_command_lists_the_flags_of_its_help(capsys):
    page = (DOCS / "reference" / "command-line.md").read_text(encoding="utf-8")
    for command in ("new", "place", "store prune"):
        with pytest.raises(SystemExit):
            build_parser().parse_args([*command.split(), "--help"])
        usage = capsys.readouterr().out.split("\n\n")[0]
        section = page.split(f"# uavnoma {command}\n")[1].split("\n#")[0]
        flags = set(re.findall(r"--[\w-]+", usage))
        assert flags
        assert flags <= set(re.findall(r"--[\w-]+", section))
