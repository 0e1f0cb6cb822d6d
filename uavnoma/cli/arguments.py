"""Arguments that several subcommands share."""

import argparse
import json
import sys
from collections.abc import Callable, Iterable
from typing import Any

from uavnoma.algorithms.interface import CertifyOptions
from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS
from uavnoma.cli.wording import flag
from uavnoma.errors import InputError
from uavnoma.model.parameters import parameter
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import FieldSpec
from uavnoma.schema.flat_names import Parameter
from uavnoma.schema.json_file import MAX_FILE_BYTES

# Each option of any algorithm, and a declaration that has it.
_OPTIONS = {
    name: each.options for each in ALGORITHMS.values() for name in each.options.model_fields
}


def add_set_argument(parser: argparse._ActionsContainer) -> None:
    """`--set NAME=VALUE`, read back by `parse_settings(arguments.set)`."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a parameter, such as altitude_m=120 or environment=urban; repeatable",
    )


def add_algorithm_argument(parser: argparse._ActionsContainer, more: str = "") -> None:
    """`--algorithm NAME`, collected in `arguments.algorithm`."""
    parser.add_argument(
        "--algorithm",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{', '.join(ALGORITHMS)}{more}; repeatable (default: those of "
        f"{', '.join(DEFAULT_ALGORITHMS)} that cover the scenario)",
    )


def add_target_gap_argument(parser: argparse._ActionsContainer) -> None:
    """`--target-gap SHARE`; None when it is not given."""
    help = f"{CertifyOptions.spec('target_gap').help} It implies --certify."
    parser.add_argument("--target-gap", type=float, metavar="SHARE", help=help.replace("%", "%%"))


def add_field_argument(parser: argparse._ActionsContainer, spec: FieldSpec) -> None:
    """A flag for a declared numeric field; None when it is not given."""
    unit = f" {spec.unit}" if spec.unit else ""
    parser.add_argument(
        flag(spec.name),
        type=type(spec.default),
        metavar="N",
        help=f"{spec.help} Default: {spec.default:g}{unit}.".replace("%", "%%"),
    )


def add_option_arguments(parser: argparse._ActionsContainer) -> None:
    """A flag for each option of the algorithms, read back by `parse_options`."""
    for name, declaration in _OPTIONS.items():
        add_field_argument(parser, declaration.spec(name))


def parse_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The algorithms' options that were given, checked."""
    options = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    for name, value in options.items():
        _OPTIONS[name].parse({name: value})
    return options


def read_scenario(file: str) -> Scenario:
    """The scenario in a file, or on standard input for `-`."""
    if file == "-":
        return Scenario.from_json(sys.stdin.buffer.read(MAX_FILE_BYTES + 1))
    return Scenario.load(file)


def _parse_value(text: str) -> Any:
    """A number, true or false, a JSON list or object, or else the text itself."""
    # A list may lack its brackets. One comma could be a decimal one, and is left to be refused.
    if text.count(",") > 1 and not text.lstrip().startswith(("[", "{")):
        text = f"[{text}]"
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text.strip()


def texts_by_parameter(
    words: Iterable[str], option: str, example: str, look_up: Callable[[str], Parameter] = parameter
) -> dict[str, str]:
    """What follows the equals sign of each `NAME=...` word, by the parameter's flat name."""
    texts: dict[str, str] = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals:
            raise InputError(f"{option} needs {example}, not {word[:80]!r}")
        name = look_up(name.strip().replace("-", "_")).spec.name
        if name in texts:
            raise InputError(f"{option} gives {name} twice; give it once")
        texts[name] = text
    return texts


def parse_settings(
    settings: Iterable[str], look_up: Callable[[str], Parameter] = parameter
) -> dict[str, Any]:
    """Parameters by flat name, from the words of `--set`."""
    texts = texts_by_parameter(settings, "--set", "NAME=VALUE, such as altitude_m=120", look_up)
    return {name: _parse_value(text) for name, text in texts.items()}
