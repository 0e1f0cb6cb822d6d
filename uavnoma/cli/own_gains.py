"""The flags of `uavnoma new` that bring users' own gains, or their own CQI table."""

import argparse
from pathlib import Path
from typing import Any, get_args

from uavnoma.cli.terminal import tell
from uavnoma.errors import InputError
from uavnoma.model.gains import GainUnit
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.model.scenario import Scenario
from uavnoma.schema.json_file import read_bounded

READING_FLAGS = ("gains_unit", "gains_variable", "gains_axes")


def add_gains_arguments(parser: argparse.ArgumentParser) -> None:
    """`--gains-file` with its options, and `--cqi-table`."""
    group = parser.add_argument_group("your own channel and rates")
    group.add_argument(
        "--gains-file",
        type=Path,
        metavar="FILE",
        help="power gains in place of the channel model, as .npy, .npz, .mat or CSV: users by "
        "UAVs, or users by UAVs by subchannels",
    )
    group.add_argument(
        "--gains-unit",
        choices=get_args(GainUnit),
        help="what the values are (default: linear, unless a CSV header says dB)",
    )
    group.add_argument("--gains-variable", metavar="NAME", help="the array in a .npz or .mat file")
    group.add_argument(
        "--gains-axes", metavar="ORDER", help="the file's axes, such as subchannel,uav,user"
    )
    group.add_argument(
        "--cqi-table",
        type=Path,
        metavar="FILE",
        help="use the rate model cqi with this CSV table: a least SINR in dB, then the bit/s/Hz",
    )


def scenario_of_gains(arguments: argparse.Namespace, parameters: dict[str, Any]) -> Scenario:
    """The scenario of `--gains-file`, with no positions."""
    from uavnoma.formats.gains.reading import read_gain_file

    path = arguments.gains_file
    options = {name.removeprefix("gains_"): getattr(arguments, name) for name in READING_FLAGS}
    read = read_gain_file(path, **options)
    tell(f"{path}: {read.summary}")
    for kind, count in zip(("users", "uavs"), read.gain.shape, strict=False):
        if getattr(arguments, kind) not in (None, count):
            raise InputError(
                f"--{kind} is {getattr(arguments, kind)}, but the gains are for {count}; leave "
                "the flag out, or name the file's axes with --gains-axes"
            )
    name = path.stem[:MAX_NAME_LENGTH]
    return Scenario.from_gains(read.gain, unit="linear", name=name, **parameters)


def with_cqi_table(scenario: Scenario, path: Path, parameters: dict[str, Any]) -> Scenario:
    """The scenario with the rate model `cqi`, and the table in a file."""
    from uavnoma.formats.gains.tables import read_table

    if parameters.get("rate_model", "cqi") != "cqi":
        raise InputError("--cqi-table is for the rate model cqi, and --set chooses another")
    content = read_bounded(path)
    try:
        table = read_table(content).values
        if table.shape[1:] != (2,):
            raise InputError("needs two columns: the least SINR in dB, and the bit/s/Hz")
        radio = scenario.radio.replace(rate_model="cqi", cqi_table=table.tolist())
    except InputError as error:
        raise InputError(f"{path}: ", error) from None
    return scenario.replace(radio=radio)
