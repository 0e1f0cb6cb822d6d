"""Reference tables in Markdown, made from the declarations in the code."""

import argparse
import json
from collections.abc import Iterable, Sequence

from uavnoma import Bound, Plan, Result, Scenario, Simulation
from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.cli.main import build_parser
from uavnoma.model.environment import ENVIRONMENTS, Environment
from uavnoma.model.nodes import Mbs, Uav, User
from uavnoma.model.origin import Origin
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.radio import Radio
from uavnoma.planning.flight import FlightEnergy
from uavnoma.runtime.settings import Settings
from uavnoma.schema.fields import FieldSpec, Record


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "".join(
        "| " + " | ".join(c.replace("|", r"\|") for c in line) + " |\n" for line in lines
    )


def _value(value: object) -> str:
    if value is None or isinstance(value, Record | tuple | dict):
        return ""
    return f"{value:g}" if isinstance(value, float) else json.dumps(value).strip('"')


def _meaning(spec: FieldSpec) -> str:
    limits = "" if spec.low is None else f" From {spec.low:,.12g} to {spec.high:,.12g}."
    return spec.help + limits


def _glossary(specs: Iterable[FieldSpec]) -> str:
    return table(
        ["Name", "Paper", "Default", "Unit", "Meaning"],
        (
            [
                f"`{s.name}`",
                f"${s.symbol}$" if s.symbol else "",
                _value(s.default),
                s.unit,
                _meaning(s),
            ]
            for s in specs
        ),
    )


def _fields(record: type[Record]) -> str:
    def row(name: str) -> list[str]:
        spec, required = record.spec(name), record.model_fields[name].is_required()
        return [
            f"`{name}`",
            "required" if required else _value(spec.default),
            spec.unit,
            _meaning(spec),
        ]

    return table(["Field", "Default", "Unit", "Meaning"], map(row, record.model_fields))


def _keys(record: type[Record]) -> str:
    specs = map(record.spec, record.model_fields)
    return table(["Key", "Unit", "Meaning"], ([f"`{s.name}`", s.unit, s.help] for s in specs))


def _scenario_fields() -> str:
    parts = {
        "Top level": Scenario,
        "`radio`": Radio,
        "`radio.environment`, when not a name": Environment,
        "`mbs`": Mbs,
        "Each of `uavs`": Uav,
        "Each of `users`": User,
        "`origin`": Origin,
    }
    return "\n".join(f"### {title}\n\n{_fields(record)}" for title, record in parts.items())


def _environments() -> str:
    specs = [Environment.spec(name) for name in Environment.model_fields]
    return table(
        ["Environment", *(f"`{spec.name}`, ${spec.symbol}$" for spec in specs)],
        ([f"`{name}`", *map(_value, dict(each).values())] for name, each in ENVIRONMENTS.items()),
    )


def _algorithms() -> str:
    return table(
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
    return table(
        ["Variable", "Default", "Meaning"],
        (
            [f"`{Settings.variable(s.name)}`", f"{_value(s.default)} {s.unit}", s.help]
            for s in specs
        ),
    )


def _commands() -> str:
    # argparse has no public way to list subcommands.
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    sections = []
    for name, parser in commands.choices.items():
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=84)
        sections.append(f"## uavnoma {name}\n\n```text\n{parser.format_help()}```\n")
    return "\n".join(sections)


def reference_fragments() -> dict[str, str]:
    """Markdown by fragment name."""
    return {
        "parameters": _glossary(parameter.spec for parameter in PARAMETERS.values()),
        "options": _options(),
        "algorithms": _algorithms(),
        "environments": _environments(),
        "scenario-fields": _scenario_fields(),
        "result-keys": _keys(Result),
        "simulation-keys": _keys(Simulation),
        "bound-keys": _keys(Bound),
        "plan-keys": _keys(Plan),
        "flight-keys": _keys(FlightEnergy),
        "settings": _settings(),
        "commands": _commands(),
    }
