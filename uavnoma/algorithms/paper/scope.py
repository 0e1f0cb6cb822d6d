"""Which scenarios the paper's algorithms take. Loads no solver, so a refusal is immediate."""

from uavnoma.errors import FieldRef, Message
from uavnoma.model import extensions
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario

# Near these limits a run takes tens of seconds, and most of its ILPs stop short of a proof.
MAX_ILP_VARIABLES = 5000
# These make the power step dense and slow to converge, however few the users.
MAX_SLOT_PAIRS = 2000

_COVERED: tuple[extensions.Extension, ...] = ("gain_by_subchannel",)


def fdma_refusal(scenario: Scenario) -> str | None:
    """Why IASPO-FDMA cannot run. It never shares a slot, so any rule for sharing suits it."""
    return extensions.refusal(scenario, (*_COVERED, "sic_residual")) or _ilp_refusal(scenario)


def _ilp_refusal(scenario: Scenario) -> str | None:
    if scenario.radio.single_uav:
        return Message(
            "the paper lets a user hold slots of several UAVs, and ",
            radio_field("single_uav"),
            " forbids it",
        )
    slots = len(scenario.uavs) * scenario.radio.subchannels
    variables, slot_pairs = len(scenario.users) * slots, len(scenario.uavs) * slots
    if variables > MAX_ILP_VARIABLES:
        return (
            f"its ILPs would have {variables:,} variables (users x UAVs x subchannels), and are "
            f"too slow past {MAX_ILP_VARIABLES:,}"
        )
    if slot_pairs > MAX_SLOT_PAIRS:
        return (
            f"{slot_pairs:,} pairs of slots share a subchannel (UAVs x UAVs x subchannels), and "
            f"the paper's algorithms are too slow past {MAX_SLOT_PAIRS:,}"
        )
    return None


def noma_refusal(scenario: Scenario) -> str | None:
    """Why IASPO and ASOO cannot run."""
    if reason := extensions.refusal(scenario, _COVERED):
        return reason
    radio = scenario.radio
    if radio.users_per_subchannel != 2:
        return Message(
            "the paper pairs 2 users on a subchannel, and ",
            radio_field("users_per_subchannel"),
            f" is {radio.users_per_subchannel}",
        )
    if radio.strict_sic:
        return Message(
            "the paper ranks a pair by raw gain, and cannot ensure ", radio_field("strict_sic")
        )
    return _ilp_refusal(scenario)


def radio_field(name: str) -> FieldRef:
    """A field of `Radio`, for a message."""
    return FieldRef(f"radio.{name}", f"“{Radio.spec(name).label}”", "")
