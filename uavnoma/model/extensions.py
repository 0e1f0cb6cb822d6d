"""What a scenario uses beyond the paper's problem, so that a solver can refuse it by name."""

from collections.abc import Collection
from typing import Literal

from uavnoma.errors import FieldRef, Message
from uavnoma.model.nodes import Uav, User
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record

Extension = Literal[
    "objective",
    "gain_by_subchannel",
    "tied_users",
    "amplifier_efficiency",
    "sic_residual",
    "backhaul",
    "rate_model",
    "time_sharing",
]


def extensions_of(scenario: Scenario) -> dict[Extension, Message]:
    """Each extension in use, with the words that name it.

    Settings that only change the numbers in `Network`, such as a noise figure, are not listed:
    every solver takes them.
    """
    radio, shape = scenario.radio, scenario.gain_shape
    used: dict[Extension, tuple[bool, tuple[object, ...]]] = {
        "objective": (
            scenario.objective != "paper",
            (_field(Scenario, "objective"), f" = {scenario.objective}"),
        ),
        "gain_by_subchannel": (len(shape) == 3, (_field(Scenario, "gain"), " by subchannel")),
        "tied_users": (
            any(user.uav is not None for user in scenario.users),
            ("users tied to a UAV (", _field(User, "uav"), ")"),
        ),
        "amplifier_efficiency": (
            any(uav.amplifier_efficiency < 1 for uav in scenario.uavs),
            (_field(Uav, "amplifier_efficiency"), " below 1"),
        ),
        "sic_residual": (radio.sic_residual > 0, (_field(Radio, "sic_residual"), " above 0")),
        "backhaul": (radio.backhaul != "limit", (_field(Radio, "backhaul"), " = throttle")),
        "rate_model": (
            radio.rate_model != "shannon",
            (_field(Radio, "rate_model"), f" = {radio.rate_model}"),
        ),
        "time_sharing": (radio.time_sharing, (_field(Radio, "time_sharing"),)),
    }
    return {name: Message(*words) for name, (in_use, words) in used.items() if in_use}


def refusal(scenario: Scenario, covered: Collection[Extension] = ()) -> Message | None:
    """Why a solver that knows only the `covered` extensions cannot take the scenario."""
    missing = [words for name, words in extensions_of(scenario).items() if name not in covered]
    if not missing:
        return None
    parts = [part for words in missing for part in (" or ", words)]
    return Message("it does not model ", *parts[1:])


def _field(record: type[Record], name: str) -> FieldRef:
    return FieldRef(name, f"“{record.spec(name).label}”", "")
