"""Rewrite the reference tables in these pages from the declarations in the code.

python -m docs.tables
"""

import argparse
import inspect
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import uavnoma
from uavnoma import Bound, Plan, Result, Scenario, Simulation
from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.cli.main import build_parser
from uavnoma.figures.study_paper import paper_claims_markdown, paper_provenance_markdown
from uavnoma.model.environment import ENVIRONMENTS, Environment
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.origin import Origin
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.radio import Radio
from uavnoma.planning.flight import FlightEnergy
from uavnoma.planning.mission import Mission, SiteRota
from uavnoma.runtime.settings import Settings
from uavnoma.schema.fields import FieldSpec, Record

DOCS = Path(__file__).parent
# A page asks for a table with these two comments. Whatever stands between them is replaced.
_MARKED = re.compile(
    r"(?P<start><!-- python -m docs\.tables: (?P<name>[a-z-]+) -->\n)"
    r".*?(?P<end><!-- end of generated text -->)",
    re.DOTALL,
)
_BARE_FLAG = re.compile(r"(`[^`]*`)|(--[a-z][a-z.-]*[a-z])")
_PARAMETER_GROUPS = {
    "Random drops": ("drop",),
    "The objective and the radio": ("top", "radio"),
    "UAVs": ("uavs",),
    "Users": ("users",),
    "Macro stations": ("mbs",),
}


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )


def _sections(bodies: dict[str, str]) -> str:
    return "\n".join(f"### {title}\n\n{body}" for title, body in bodies.items())


def _value(value: object) -> str:
    if value is None or isinstance(value, Record | tuple | dict):
        return ""
    return f"{value:g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _meaning(spec: FieldSpec) -> str:
    limits = "" if spec.low is None else f" Range: {spec.low:,.12g} to {spec.high:,.12g}."
    return spec.help + limits


def _glossary(specs: Iterable[FieldSpec]) -> str:
    return _table(
        ["Name", "Symbol", "Default", "Unit", "Meaning"],
        (
            [f"`{s.name}`", s.symbol and f"${s.symbol}$", _value(s.default), s.unit, _meaning(s)]
            for s in specs
        ),
    )


def _parameters() -> str:
    return _sections(
        {
            title: _glossary(each.spec for each in PARAMETERS.values() if each.section in sections)
            for title, sections in _PARAMETER_GROUPS.items()
        }
    )


def _fields(record: type[Record]) -> str:
    def row(name: str) -> list[str]:
        spec, required = record.spec(name), record.model_fields[name].is_required()
        default = "required" if required else _value(spec.default)
        return [f"`{name}`", default, spec.unit, _meaning(spec)]

    return _table(["Field", "Default", "Unit", "Meaning"], map(row, record.model_fields))


def _keys(record: type[Record]) -> str:
    specs = map(record.spec, record.model_fields)
    return _table(["Field", "Unit", "Meaning"], ([f"`{s.name}`", s.unit, s.help] for s in specs))


def _scenario_fields() -> str:
    parts = {
        "Top level": Scenario,
        "`radio`": Radio,
        "`radio.environment`, when not a name": Environment,
        "`mbs`, and each of `other_mbs`": Mbs,
        "Each of `uavs`": Uav,
        "Each of `users`": User,
        "`origin`": Origin,
    }
    return _sections({title: _fields(record) for title, record in parts.items()})


def _environments() -> str:
    specs = [Environment.spec(name) for name in Environment.model_fields]
    return _table(
        ["Environment", *(f"`{spec.name}`, ${spec.symbol}$" for spec in specs)],
        ([f"`{name}`", *map(_value, dict(each).values())] for name, each in ENVIRONMENTS.items()),
    )


def _algorithms() -> str:
    return _table(
        ["Name", "What it is", "Options"],
        (
            [f"`{a.name}`", a.summary, ", ".join(f"`{name}`" for name in a.options.model_fields)]
            for a in ALGORITHMS.values()
        ),
    )


def _options() -> str:
    kinds = [algorithm.options for algorithm in ALGORITHMS.values()]
    return _glossary({n: kind.spec(n) for kind in kinds for n in kind.model_fields}.values())


def _settings() -> str:
    specs = map(Settings.spec, Settings.model_fields)
    return _table(
        ["Variable", "Default", "Meaning"],
        (
            [f"`{Settings.variable(s.name)}`", f"{_value(s.default)} {s.unit}".strip(), s.help]
            for s in specs
        ),
    )


def _public_names() -> str:
    values = {name: getattr(uavnoma, name) for name in uavnoma.__all__ if name != "__version__"}
    return _table(
        ["Name", "What it is or does"],
        ([f"`{name}`", inspect.getdoc(value).splitlines()[0]] for name, value in values.items()),
    )


def _help(text: str) -> str:
    """Flags go in backticks, or the site would print their hyphens as a dash."""
    return _BARE_FLAG.sub(lambda found: found[1] or f"`{found[2]}`", text)


def _argument(action: argparse.Action) -> list[str]:
    value = action.metavar or (
        "{" + ",".join(action.choices) + "}" if action.choices else action.dest.upper()
    )
    forms = {0: "", "?": f"[{value}]", "+": f"{value} ...", "*": f"[{value} ...]"}
    written = f"{', '.join(action.option_strings)} {forms.get(action.nargs, value)}".strip()
    return [f"`{written}`", _help((action.help or "") % vars(action))]


# argparse has no public way to list a parser's arguments, and its own help differs between
# releases of Python.
def _subcommands(parser: argparse.ArgumentParser, level: int = 2) -> Iterator[str]:
    for commands in parser._actions:
        if not isinstance(commands, argparse._SubParsersAction):
            continue
        for entry in commands._choices_actions:
            command = commands.choices[entry.dest]
            yield f"{'#' * level} {command.prog}\n"
            summary = f"{entry.help[0].upper()}{entry.help[1:]}. {command.epilog or ''}"
            yield f"{_help(summary).strip()}\n"
            yield from _argument_tables(command)
            yield from _subcommands(command, level + 1)


def _argument_tables(command: argparse.ArgumentParser) -> Iterator[str]:
    unlisted = argparse._HelpAction | argparse._SubParsersAction
    positionals, options, *groups = command._action_groups
    listed = {"Argument": positionals._group_actions + options._group_actions}
    listed |= {group.title[0].upper() + group.title[1:]: group._group_actions for group in groups}
    for title, actions in listed.items():
        if rows := [_argument(action) for action in actions if not isinstance(action, unlisted)]:
            yield _table([title, "Meaning"], rows)
    for group in command._mutually_exclusive_groups:
        *others, last = (f"`{(a.option_strings or [a.metavar])[-1]}`" for a in group._group_actions)
        count = "exactly" if group.required else "at most"
        yield f"Give {count} one of {', '.join(others)} and {last}.\n"


def tables() -> dict[str, str]:
    """Markdown, by the name that a page asks for."""
    return {
        "algorithms": _algorithms(),
        "bound-keys": _keys(Bound),
        "commands": "\n".join(_subcommands(build_parser())),
        "environments": _environments(),
        "flight-keys": _keys(FlightEnergy),
        "mission-keys": _keys(Mission),
        "options": _options(),
        "paper-claims": paper_claims_markdown(),
        "paper-provenance": paper_provenance_markdown(),
        "parameters": _parameters(),
        "plan-keys": _keys(Plan),
        "public-names": _public_names(),
        "result-keys": _keys(Result),
        "scenario-fields": _scenario_fields(),
        "settings": _settings(),
        "simulation-keys": _keys(Simulation),
        "site-keys": _keys(SiteRota),
    }


def stale_pages(folder: Path = DOCS) -> dict[Path, str]:
    """The pages whose tables differ from the code, each with the text that it should have."""
    current, stale = tables(), {}
    for page in sorted(folder.rglob("*.md")):
        text = page.read_text(encoding="utf-8")
        fresh = _MARKED.sub(lambda m: f"{m['start']}\n{current[m['name']]}\n{m['end']}", text)
        if fresh != text:
            stale[page] = fresh
    return stale


if __name__ == "__main__":
    for page, text in stale_pages().items():
        page.write_text(text, encoding="utf-8", newline="\n")
        print(f"Rewrote {page.relative_to(DOCS.parent)}")
