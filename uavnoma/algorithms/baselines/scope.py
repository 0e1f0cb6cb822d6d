"""The baselines' options, and which scenarios they take. Loads no solver."""

from math import comb

from uavnoma.algorithms.interface import Options
from uavnoma.algorithms.paper.scope import radio_field
from uavnoma.errors import Message
from uavnoma.model import extensions
from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import declare

# Near these limits a run takes tens of seconds.
MAX_MATCHING_PAIRS = 5000
MAX_SEATINGS = 20_000

_COVERED: tuple[extensions.Extension, ...] = (
    "objective",
    "gain_by_subchannel",
    "tied_users",
    "amplifier_efficiency",
    "sic_residual",
    "backhaul",
    "rate_model",
)


class SplitOptions(Options):
    """The options of the baselines that split power by a fixed rule."""

    decay_factor: float = declare(
        0.4,
        "Decay factor",
        "Users of a slot get power in proportion to their gain to the power of minus this. "
        "0 splits it equally, and 1 gives them equally strong signals.",
        symbol=r"\alpha",
        within=(0, 1),
    )


def rule_refusal(scenario: Scenario) -> str | None:
    """Why a rule that never looks at the interference cannot run."""
    if scenario.radio.strict_sic and scenario.radio.users_per_subchannel > 1:
        return Message("it ignores interference, and cannot ensure ", radio_field("strict_sic"))
    return extensions.refusal(scenario, _COVERED)


def matching_refusal(scenario: Scenario) -> str | None:
    """Why matching cannot run."""
    pairs = len(scenario.users) * len(scenario.uavs) * scenario.radio.subchannels
    if pairs > MAX_MATCHING_PAIRS:
        return (
            f"it would try {pairs:,} pairs of a user and a slot (users x UAVs x subchannels) in "
            f"every round, and is too slow past {MAX_MATCHING_PAIRS:,}"
        )
    return extensions.refusal(scenario, _COVERED)


def exhaustive_refusal(scenario: Scenario) -> str | None:
    """Why the exhaustive search cannot run."""
    radio, seatings = scenario.radio, 1
    for uav in range(len(scenario.uavs)):
        users = sum(user.uav in (None, uav) for user in scenario.users)
        groups = sum(comb(users, size) for size in range(radio.users_per_subchannel + 1))
        seatings *= groups**radio.subchannels
        if seatings > MAX_SEATINGS:
            return (
                f"there are more than {MAX_SEATINGS:,} seatings to try, a limit that allows "
                "4 users in pairs on 4 slots (UAVs x subchannels)"
            )
    return extensions.refusal(scenario, _COVERED)
