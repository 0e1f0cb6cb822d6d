"""The `uavnoma` command: chooses a subcommand, and turns errors into exit codes."""

import argparse
import sys
from collections.abc import Sequence
from importlib import import_module

from uavnoma.cli.terminal import (
    EXIT_BAD_INPUT,
    EXIT_BROKEN_PIPE,
    EXIT_INTERRUPTED,
    STANDARD_OUTPUT,
    discard,
    tell,
)
from uavnoma.cli.wording import Flags
from uavnoma.errors import UavnomaError
from uavnoma.version import __version__

# Each is a module of this package with `configure(parser)` and `run(arguments) -> exit code`.
COMMANDS = {
    "new": "write a scenario: a random drop, or your own positions",
    "solve": "allocate subchannels and power, and compare algorithms",
    "simulate": "evaluate an allocation under fading: outage and rate distributions",
    "place": "choose the UAVs' number, positions and altitudes",
    "study": "average algorithms over many random drops",
    "store": "show, prune or back up the store, and manage saved items",
    "compile": "compile the solvers now, so that their first use is quick",
    "app": "start the dashboard",
}


def build_parser(configured: Sequence[str] = tuple(COMMANDS)) -> argparse.ArgumentParser:
    """The parser, with the arguments of the `configured` subcommands."""
    parser = argparse.ArgumentParser(
        prog="uavnoma",
        description="Energy-efficient resource allocation for multi-UAV NOMA networks.",
        epilog="Exit codes: 0 success, 1 no feasible allocation found, 2 bad input.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"uavnoma {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # No abbreviations: a flag added later would break scripts that rely on one.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in configured:
            module = import_module(f"uavnoma.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    words = sys.argv[1:] if argv is None else list(argv)
    arguments = argparse.Namespace()
    try:
        arguments = _parse(words)
        code: int = arguments.run(arguments)
        sys.stdout.flush()
    except UavnomaError as error:
        tell(f"uavnoma: error: {Flags(vars(arguments)).of(error)}")
        return EXIT_BAD_INPUT
    except KeyboardInterrupt:
        tell("uavnoma: interrupted")
        return EXIT_INTERRUPTED
    except OSError as error:
        discard(STANDARD_OUTPUT)
        if isinstance(error, BrokenPipeError):
            return EXIT_BROKEN_PIPE
        tell(f"uavnoma: error: {error}")  # Such as a full disk behind standard output
        return EXIT_BAD_INPUT
    return code


def _parse(words: Sequence[str]) -> argparse.Namespace:
    parser = build_parser(words[:1])  # Importing one subcommand keeps start-up short.
    arguments, others = parser.parse_known_args(words)
    if others and "passed_on" not in arguments:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    arguments.passed_on = others
    return arguments
