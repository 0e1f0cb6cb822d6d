"""What a placement is asked, and what it answers. Loads no solver."""

from typing import Literal, Self

from pydantic import JsonValue, field_validator, model_validator

from uavnoma.algorithms.interface import EffortOptions
from uavnoma.errors import InputError
from uavnoma.model.evaluation import Evaluation, evaluate, users_not_served
from uavnoma.model.nodes import Uav, User
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.sites import DEFAULT_SEPARATION_M
from uavnoma.schema.fields import Record, declare
from uavnoma.wording import counted

Goal = Literal["efficiency", "fewest-uavs", "most-users"]
_ALTITUDE = Uav.spec("altitude_m")
_ALTITUDES_M = (_ALTITUDE.low or 0.0, _ALTITUDE.high or 0.0)

NO_LINK_NOTE = (
    "A minimum rate of 0 is met with no link, so the search need not give such a user one. "
    "Set a positive minimum for everyone who must be served."
)
# Stored plans that have the first note counted users with no link as served in the others.
_OLD_NO_LINK_NOTE = "A user whose minimum rate is 0 counts as served, even with no link."
_OLD_WORDING = {
    _OLD_NO_LINK_NOTE: NO_LINK_NOTE,
    "serve everyone": "meet every minimum rate",
    "that this fleet serves": "whose minimum rates this fleet meets",
}


class PlacementOptions(EffortOptions):
    """What to aim for, and where the UAVs may hover."""

    goal: Goal = declare(
        "efficiency",
        "Goal",
        "efficiency: serve everyone with this fleet. fewest-uavs: serve everyone with as few UAVs "
        "as can be found. most-users: serve as many as this fleet can.",
    )
    fixed_altitude: bool = declare(
        False, "Fixed altitude", "Keep each UAV at the altitude that the scenario gives it."
    )
    min_altitude_m: float = declare(
        30.0,
        "Lowest altitude",
        "Set it above the buildings and trees: the model knows them only as statistics.",
        unit="m",
        within=_ALTITUDES_M,
    )
    max_altitude_m: float = declare(
        120.0,
        "Highest altitude",
        "The ceiling that your flight rules allow.",
        unit="m",
        within=_ALTITUDES_M,
    )
    min_separation_m: float = declare(
        DEFAULT_SEPARATION_M,
        "Separation",
        "The least horizontal distance between two UAVs.",
        unit="m",
        within=(0, 10_000),
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_altitude_m > self.max_altitude_m and not self.fixed_altitude:
            low, high = self.ref("min_altitude_m"), self.ref("max_altitude_m")
            raise InputError(low, " must not exceed ", high, "; set both")
        return self


class Plan(Record):
    """A placed fleet with its allocation.

    Examples
    --------
    One UAV with one subchannel has room for two of these three users:

    >>> from uavnoma import Scenario, place
    >>> scenario = Scenario.random(users=3, uavs=1, seed=1, subchannels=1)
    >>> plan = place(scenario, goal="most-users", effort=0.1)
    >>> plan.served_count, plan.user_count, len(plan.not_served)
    (2, 3, 1)
    >>> plan.summary()
    '2 of 3 users served by 1 UAV, at ... Mb/s or more each. Radio efficiency ... Mbit/J.'
    """

    scenario: Scenario = declare(
        ..., "Scenario", "The UAVs at their new sites, and the users that the plan is for."
    )
    result: Result = declare(..., "Result", "The allocation for that scenario.")
    unserved: tuple[User, ...] = declare(
        (),
        "Unserved users",
        "Those whom the goal most-users left out. Unnamed users, left out or not, "
        "are then named after their place in the given scenario.",
    )
    start_efficiency_mbit_per_j: float | None = declare(
        None,
        "Efficiency before",
        "At the sites given, if the plan has the same users and UAVs; 0 if infeasible there.",
        unit="Mbit/J",
    )
    uavs_lower_bound: int = declare(
        ..., "Fewest UAVs possible", "Proved: fewer cannot serve everyone, wherever they hover."
    )
    options: dict[str, JsonValue] = declare(..., "Options", "The options used, with the seed.")
    notes: tuple[str, ...] = declare((), "Notes", "Plain-text remarks on the search.")
    seconds: float = declare(..., "Time", "What the search took when it was computed.", unit="s")

    @field_validator("notes")
    @classmethod
    def _correct_old_notes(cls, notes: tuple[str, ...]) -> tuple[str, ...]:
        if _OLD_NO_LINK_NOTE in notes:
            for old, new in _OLD_WORDING.items():
                notes = tuple(note.replace(old, new) for note in notes)
        return notes

    @property
    def user_count(self) -> int:
        """How many users the plan was asked for, those left out included."""
        return len(self.scenario.users) + len(self.unserved)

    @property
    def served_count(self) -> int:
        """How many users have a link that carries a positive rate, and meet their minimum."""
        return int(self._evaluate().served.sum())

    @property
    def not_served(self) -> tuple[User, ...]:
        """The users of `scenario` who are not served, each with a name, and then `unserved`."""
        return users_not_served(self.scenario, self._evaluate()) + self.unserved

    def summary(self) -> str:
        """What the plan achieves, in one or two sentences of plain text."""
        fleet, evaluation = counted(len(self.scenario.uavs), "UAV"), self._evaluate()
        if not evaluation.feasible:
            return f"No layout of {fleet} was found that serves every user."
        rates_mbps = evaluation.user_rate_mbps[evaluation.served]
        text = f"{len(rates_mbps)} of {self.user_count} users served by {fleet}"
        if len(rates_mbps):
            text += f", at {rates_mbps.min():.4g} Mb/s or more each"
        if unlinked := len(self.scenario.users) - len(rates_mbps):
            return (
                f"{text}. Radio efficiency 0 Mbit/J, with no link to {counted(unlinked, 'user')}."
            )
        efficiency = evaluation.energy_efficiency_mbit_per_j
        text += f". Radio efficiency {efficiency:.4g} Mbit/J"
        if before := self.start_efficiency_mbit_per_j:
            gain = efficiency / before - 1
            return f"{text}, against {before:.4g} at the starting sites ({gain:+.1%})."
        return f"{text}."

    def _evaluate(self) -> Evaluation:
        return evaluate(self.scenario, self.result.allocation)
