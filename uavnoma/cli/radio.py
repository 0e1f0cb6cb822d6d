"""`--radio`, which `new` and `place` share."""

import argparse
from collections.abc import Mapping
from typing import Any

from uavnoma.model.parameters import parameter
from uavnoma.model.profiles import PROFILES, with_profile
from uavnoma.model.scenario import Scenario


def add_radio_argument(parser: argparse._ActionsContainer) -> None:
    """`--radio PROFILE`, applied by `with_radio`."""
    parser.add_argument(
        "--radio",
        metavar="PROFILE",
        help=f"a small cell's radio for ordinary handsets: {', '.join(PROFILES)}; --set changes "
        "any part of it (default: the paper's radio, or the scenario's)",
    )


def before_radio(profile: str | None, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of `--set` that can be made before the profile is applied.

    A small cell's circuit power may be over the paper's power limit, which the profile lifts.
    """
    waits = profile is not None and "max_power_dbm" not in parameters
    return {k: v for k, v in parameters.items() if not (waits and k == "circuit_power_dbm")}


def with_radio(scenario: Scenario, profile: str, parameters: Mapping[str, Any]) -> Scenario:
    """The scenario with the profile, and the settings of `--set` over that."""
    settings = {k: v for k, v in parameters.items() if parameter(k).section != "drop"}
    return with_profile(scenario, profile).with_parameters(**settings)
