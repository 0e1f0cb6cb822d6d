"""`uavnoma simulate`: evaluate one allocation over random channels."""

import argparse
from pathlib import Path

from uavnoma.algorithms.registry import ALGORITHMS, algorithm_named
from uavnoma.cli.arguments import (
    add_field_argument,
    add_set_argument,
    parse_settings,
    read_scenario,
)
from uavnoma.cli.outputs import refuse_overwrites, require_writable
from uavnoma.cli.terminal import (
    EXIT_INFEASIBLE,
    EXIT_OK,
    progress_display,
    show,
    show_table,
    warn,
    write_output,
)
from uavnoma.cli.wording import Flags, flag
from uavnoma.errors import InputError
from uavnoma.formats.exports.simulation import simulation_csv
from uavnoma.model.network import network_of
from uavnoma.model.plausibility import scenario_warnings
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import Simulation, SimulationOptions, checked_options, simulate
from uavnoma.schema.json_file import read_bounded
from uavnoma.solving import solve
from uavnoma.wording import counted, with_decimals

_DEFAULT_ALGORITHM = "joint"
_MOST_USERS_SHOWN = 30


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the subcommand's arguments."""
    parser.add_argument("file", metavar="FILE", help="a scenario file; - reads stdin")
    whose = parser.add_mutually_exclusive_group()
    whose.add_argument(
        "--algorithm",
        action="append",
        metavar="NAME",
        help=f"solve with one of {', '.join(ALGORITHMS)} (default: {_DEFAULT_ALGORITHM})",
    )
    whose.add_argument(
        "--result",
        type=Path,
        metavar="FILE",
        help="evaluate this result instead, one line of `uavnoma solve --json`",
    )
    add_set_argument(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each user")
    parser.add_argument(
        "--semicolons", action="store_true", help="write CSV with semicolons and decimal commas"
    )
    drawn = parser.add_argument_group("what is drawn")
    for spec in map(SimulationOptions.spec, SimulationOptions.model_fields):
        if spec.choices:
            drawn.add_argument(flag(spec.name), choices=spec.choices, help=spec.help)
        elif isinstance(spec.default, bool):
            drawn.add_argument(flag(spec.name), action="store_true", default=None, help=spec.help)
        else:
            add_field_argument(drawn, spec)


def run(arguments: argparse.Namespace) -> int:
    """Solve on the mean channel, then draw true ones."""
    given = {name: getattr(arguments, name) for name in SimulationOptions.model_fields}
    options = checked_options(**{name: each for name, each in given.items() if each is not None})
    if len(set(arguments.algorithm or ())) > 1:
        raise InputError("give one --algorithm; `uavnoma study` compares several under fading")
    if arguments.semicolons and not arguments.csv:
        raise InputError("--semicolons needs --csv")
    if arguments.csv:
        inputs = filter(None, (arguments.file, arguments.result))
        refuse_overwrites([("--csv", arguments.csv)], inputs)
        require_writable(arguments.csv)
    scenario = read_scenario(arguments.file).with_parameters(**parse_settings(arguments.set))
    if reason := options.refusal(scenario):
        raise InputError(reason)
    for warning in scenario_warnings(scenario):
        warn(Flags().of(warning))
    if not options.is_random:
        warn(
            "nothing is random, so every draw is the mean channel; add --fading rayleigh, "
            "--line-of-sight, --shadowing-db or --position-error-m"
        )

    result = _result(arguments, scenario)
    with progress_display(scenario.name) as progress:
        simulation = simulate(scenario, result, progress=progress, **dict(options))
    if arguments.csv:
        table = simulation_csv(scenario, simulation, semicolons=arguments.semicolons)
        write_output(table, arguments.csv)
    if arguments.json:
        print(simulation.to_json())
    else:
        _show(scenario, simulation)
    if simulation.feasible:
        return EXIT_OK
    warn("the allocation is infeasible before any draw, so it is an attempt and not a solution")
    return EXIT_INFEASIBLE


def _result(arguments: argparse.Namespace, scenario: Scenario) -> Result:
    if arguments.result is None:
        name = algorithm_named((arguments.algorithm or [_DEFAULT_ALGORITHM])[0]).name
        with progress_display(f"{scenario.name}, {name}") as progress:
            return solve(scenario, name, progress=progress)
    content = read_bounded(arguments.result)
    if (count := sum(line.startswith(b"{") for line in content.splitlines())) > 1:
        raise InputError(
            f"{arguments.result} holds {count} results; write one, with solve --algorithm NAME"
        )
    try:
        result = Result.from_json(content)
    except InputError as error:
        raise InputError(f"{arguments.result}: {error}") from None
    if result.scenario_digest != scenario.digest:
        raise InputError(
            f"{arguments.result} is a result for another scenario; give the file and the --set "
            "that it was solved with"
        )
    return result


def _show(scenario: Scenario, simulation: Simulation) -> None:
    options, minima_mbps = simulation.options, network_of(scenario).min_rate_mbps
    whose = f"{simulation.algorithm}{'' if simulation.feasible else ' (infeasible)'}"
    show(f"{scenario.name}, {whose}: {counted(options.draws, 'draw')} of {options.describe()}")
    users = sorted(simulation.worst_users()[:_MOST_USERS_SHOWN])
    rates = ("minimum", "planned", "mean", "5th pct.", "median")
    show_table(
        ["user", "outage", "95% interval", "failed\ncancel.", *(f"{name}\nMb/s" for name in rates)],
        (
            [
                scenario.user_label(user),
                _percent(simulation.outage[user]),
                _interval(simulation.outage_low[user], simulation.outage_high[user]),
                _percent(simulation.failed_cancellation[user]),
                *(
                    with_decimals(rate_mbps, 2)
                    for rate_mbps in (
                        minima_mbps[user],
                        simulation.planned_rate_mbps[user],
                        simulation.mean_rate_mbps[user],
                        simulation.rate_percentiles_mbps[user][5],
                        simulation.rate_percentiles_mbps[user][50],
                    )
                ),
            ]
            for user in users
        ),
    )
    if len(users) < len(scenario.users):
        show(f"These {len(users)} users have the most outage; --json and --csv list all.")
    show(
        f"Someone misses their minimum rate in {_percent(simulation.any_outage)} of the draws "
        f"({_interval(*simulation.any_outage_interval)})."
    )
    show(
        f"The lowest rate averages {with_decimals(simulation.mean_min_rate_mbps, 2)} Mb/s, and "
        f"{with_decimals(min(simulation.planned_rate_mbps), 2)} Mb/s was planned."
    )


def _percent(share: float) -> str:
    return f"{with_decimals(100 * share, 1)}%"


def _interval(low: float, high: float) -> str:
    return f"{with_decimals(100 * low, 1)} to {_percent(high)}"
