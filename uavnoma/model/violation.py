"""What can be wrong with an allocation, as data and in words."""

from collections.abc import Iterable

from uavnoma.model.scenario import Scenario
from uavnoma.schema.fields import Record

CONSTRAINT_NAMES: dict[str, str] = {
    "C1": "users a subchannel",
    "C2": "one link a subchannel",
    "C4": "power order",
    "C5": "minimum rate",
    "C6": "backhaul capacity",
    "C8": "power limit",
    "C9": "non-negative power",
    "strict_sic": "strict cancellation",
    "single_uav": "one UAV a user",
    "tied_uav": "user tied to a UAV",
    "time_sharing": "time-sharing",
    "turn_share": "one share a turn",
}
_WORDING = {
    "C1": "{slot} carries {value:g} users, and may carry {limit:g}",
    "C2": "{user} is listed {value:g} times on {slot}",
    "C4": "{user} gets {value:.4g} W on {slot}, more than the {limit:.4g} W of a weaker user",
    "C5": "{user} gets {value:.4g} Mb/s, {excess:.3g} short of its minimum of {limit:.4g}",
    "C6": "{uav} forwards {value:.4g} Mb/s, {excess:.3g} over its capacity of {limit:.4g}",
    "C8": "{uav} draws {value:.4g} W, {excess:.3g} over its limit of {limit:.4g}",
    "C9": "{user} has a negative power on {slot}: {value:.4g} W",
    "strict_sic": "{user} cannot decode a weaker user's signal on {slot}",
    "single_uav": "{user} is served by {value:g} UAVs, and may use one",
    "tied_uav": "{user} is served by {uav}, and is tied to UAV {limit:g}",
    "time_sharing": "the turns of {slot} take {value:.6g} of the time, and may take 1",
    "turn_share": "one turn of {slot} has links with shares of {limit:.6g} and {value:.6g}",
}


class Violation(Record):
    """A broken constraint (`C1` to `C9`, or an option's name) and whom it concerns."""

    constraint: str
    user: int | None = None
    uav: int | None = None
    subchannel: int | None = None
    value: float
    limit: float

    def describe(self, scenario: Scenario) -> str:
        """One line of plain text, with the scenario's names in it."""
        uav = "" if self.uav is None else scenario.uav_label(self.uav)
        text = _WORDING[self.constraint].format(
            user="" if self.user is None else scenario.user_label(self.user),
            uav=uav,
            slot=f"subchannel {self.subchannel} of {uav}",
            value=self.value,
            limit=self.limit,
            excess=abs(self.value - self.limit),
        )
        name = CONSTRAINT_NAMES[self.constraint]
        number = f" ({self.constraint})" if self.constraint.startswith("C") else ""
        return f"{name[0].upper()}{name[1:]}{number}: {text}"


def shortfall(violations: Iterable[Violation]) -> float:
    """The sum of what the limits are missed by, each as a share of its limit."""
    return sum(abs(each.value / each.limit - 1) for each in violations)


class UndecodablePair(Record):
    """Two users of a slot, where the one with the higher gain cannot cancel the other's signal.

    `quality_ratio` is the stronger user's gain over interference-plus-noise, divided by the
    weaker user's. Cancellation needs at least 1.
    """

    uav: int
    subchannel: int
    stronger_user: int
    weaker_user: int
    quality_ratio: float

    def describe(self, scenario: Scenario) -> str:
        """One line of plain text, with the scenario's names in it."""
        return (
            f"{scenario.user_label(self.stronger_user)} cannot decode the signal of "
            f"{scenario.user_label(self.weaker_user)} on subchannel {self.subchannel} of "
            f"{scenario.uav_label(self.uav)}"
        )
