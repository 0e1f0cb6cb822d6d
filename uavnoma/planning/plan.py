"""What a placement is asked, and what it answers. Loads no solver."""

import math
from collections.abc import Iterable
from typing import Any, Literal, Self

from pydantic import JsonValue, field_validator, model_validator

from uavnoma.algorithms.interface import EffortOptions
from uavnoma.errors import InputError
from uavnoma.model.clustering import DEFAULT_SEPARATION_M
from uavnoma.model.display import Displayed, notebook
from uavnoma.model.evaluation import Evaluation, evaluate, users_not_served
from uavnoma.model.nodes import Uav, User
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.handsets import HandsetProblem, beyond_handsets
from uavnoma.planning.no_fly import NoFlyZone
from uavnoma.schema.fields import Record, declare
from uavnoma.wording import counted, listed

Goal = Literal["efficiency", "fewest-uavs", "most-users", "coverage"]
COVERAGE_OPTIONS = ("coverage_target", "draws", "shadowing_db", "position_error_m")
MAST_HEIGHT_M = 25.0  # Of a pinned site that is given without one
_ALTITUDE = Uav.spec("altitude_m")
_ALTITUDES_M = (_ALTITUDE.low or 0.0, _ALTITUDE.high or 0.0)

MODEL_LIMITS = (
    "Buildings and terrain are statistics in this model, not a map of your site, and only the "
    "downlink is planned."
)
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
        "as can be found. most-users: serve as many as this fleet can. coverage: reach the "
        "coverage target with as few UAVs as can be found, even if some users are left out.",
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
    no_fly: tuple[NoFlyZone, ...] = declare(
        (), "No-fly zones", "Polygons over which no UAV may hover.", written_if_set=True
    )
    no_fly_margin_m: float = declare(
        10.0,
        "No-fly margin",
        "The least horizontal distance from a UAV to a no-fly zone.",
        unit="m",
        within=(0, 10_000),
        written_if_set=True,
    )
    coverage_target: float = declare(
        0.95,
        "Coverage target",
        "The share of people to be served on average over random channels, from 0 to 1.",
        within=(0, 1),
        written_if_set=True,
    )
    draws: int = declare(
        200,
        "Draws",
        "The number of random channels that coverage is measured over.",
        within=(10, 100_000),
        written_if_set=True,
    )
    shadowing_db: float = declare(
        4.0,
        "Shadowing",
        "The standard deviation of each link's loss, in sight or blocked, in those draws.",
        unit="dB",
        within=(0, 30),
        written_if_set=True,
    )
    position_error_m: float = declare(
        10.0,
        "Position error",
        "The standard deviation of each user's position along each axis, in those draws.",
        unit="m",
        within=(0, 10_000),
        written_if_set=True,
    )

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.min_altitude_m > self.max_altitude_m and not self.fixed_altitude:
            low, high = self.ref("min_altitude_m"), self.ref("max_altitude_m")
            raise InputError(low, " must not exceed ", high, "; set both")
        return self


class PriorityCoverage(Record):
    """The coverage of those who have one priority."""

    priority: int = declare(..., "Priority", "Higher is served first.")
    people: int = declare(..., "People", "How many have it.")
    share: float = declare(..., "Coverage", "The mean share of them that is served.")


class MeasuredCoverage(Record):
    """The share of people served over random channels, with the sites and slot powers fixed.

    In each draw, users attach afresh and time is divided again, in order of priority.
    """

    share: float = declare(..., "Coverage", "The mean share of all people that is served.")
    interval: tuple[float, float] = declare(..., "Interval", "The 95% interval of that mean.")
    draws: int = declare(..., "Draws", "How many there were. The search saw none of them.")
    target: float = declare(..., "Target", "The share that was asked for.")
    by_priority: tuple[PriorityCoverage, ...] = declare(..., "By priority", "Highest first.")
    by_user: tuple[float, ...] = declare(
        ..., "By user", "The share of draws that serve each user of `Plan.everyone`."
    )
    without_uav: tuple[float, ...] = declare(
        (), "With a UAV lost", "The coverage with each UAV silent, and the others unchanged."
    )

    @property
    def least_share(self) -> float:
        """The lowest coverage of everyone, or of all those from some priority upwards."""
        people = served = 0.0
        shares = []
        for group in self.by_priority:
            people, served = people + group.people, served + group.people * group.share
            shares.append(served / people)
        return min(shares)

    @property
    def meets_target(self) -> bool:
        """Whether everyone, and all those from each priority upwards, reach the target."""
        return self.least_share >= self.target


def percent(share: float) -> str:
    """A share of people, rounded down so that it never seems to reach a target that it misses."""
    return f"{math.floor(round(1000 * share, 6)) / 10:.1f}%"


def people_in(users: Iterable[User]) -> int:
    """How many people some users stand for."""
    return sum(user.people for user in users)


class Plan(Displayed, Record):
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
    coverage: MeasuredCoverage | None = declare(
        None,
        "Coverage",
        "With time-sharing: the share of people served over random channels.",
        written_if_set=True,
    )
    noma_gain: float | None = declare(
        None,
        "Gain from NOMA",
        "With time-sharing: the headroom found with two users a turn over that with one, minus 1.",
        written_if_set=True,
    )
    target_missed: bool = declare(
        False,
        "Target missed",
        "No fleet was found that meets the goal, and this plan is the nearest to it.",
        written_if_set=True,
    )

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

    @property
    def everyone(self) -> tuple[User, ...]:
        """The users of `scenario`, and then `unserved`."""
        return self.scenario.users + self.unserved

    @property
    def people_count(self) -> int:
        """How many people the plan was asked for. A user may stand for several."""
        return people_in(self.everyone)

    @property
    def people_served(self) -> int:
        """How many of them are served on the mean channel."""
        return self.people_count - people_in(self.not_served)

    @property
    def served_by_priority(self) -> dict[int, tuple[int, int]]:
        """For each priority, highest first: the people served, and all who have it."""
        counts, missed = {}, self.not_served
        for priority in sorted({user.priority for user in self.everyone}, reverse=True):
            people, left_out = (
                people_in(user for user in users if user.priority == priority)
                for users in (self.everyone, missed)
            )
            counts[priority] = people - left_out, people
        return counts

    @property
    def falls_short(self) -> bool:
        """Whether it leaves someone unserved, or misses its goal or its coverage target."""
        covered = self.coverage is None or self.coverage.meets_target
        return bool(self.target_missed or self.not_served or not covered)

    @property
    def flying_count(self) -> int:
        """How many of the scenario's UAVs are not pinned."""
        return sum(not uav.pinned for uav in self.scenario.uavs)

    @property
    def no_fly(self) -> tuple[NoFlyZone, ...]:
        """The zones that the UAVs keep clear of, in the scenario's metres."""
        return PlacementOptions.parse(self.options).no_fly

    @property
    def beyond_handsets(self) -> tuple[HandsetProblem, ...]:
        """Without time-sharing: each served `user` whom a handset would fail, and the `reason`."""
        if self.scenario.radio.time_sharing or not self.result.feasible:
            return ()
        return beyond_handsets(self.scenario, self._evaluate())

    def plot(self) -> Any:
        """A Plotly map of the sites and the links, which a notebook shows by itself."""
        return self.result.plot(self.scenario)

    def links_frame(self) -> Any:
        """A pandas data frame with a row for each link."""
        return self.result.links_frame()

    def users_frame(self) -> Any:
        """A pandas data frame with each user's rate, and with those who are left out at the end."""
        return notebook().plan_users_frame(self)

    def summary(self) -> str:
        """What the plan achieves, in a few sentences of plain text."""
        fleet, evaluation = self._fleet(), self._evaluate()
        if not evaluation.feasible:
            return f"No layout of {fleet} was found that serves every user."
        rates_mbps = evaluation.user_rate_mbps[evaluation.served]
        if self.coverage or self.people_count != self.user_count:
            text = f"{self.people_served:,} of {self.people_count:,} people served by {fleet}"
        else:
            text = f"{len(rates_mbps)} of {self.user_count} users served by {fleet}"
            if len(rates_mbps):
                text += f", at {rates_mbps.min():.4g} Mb/s or more each"
        if self.coverage:
            text += f". Coverage {percent(self.coverage.share)} over random channels"
        if self.scenario.objective != "paper":
            objective = OBJECTIVES[self.scenario.objective]
            value = f"{evaluation.objective_value:.4g} {objective.unit}".strip()
            return f"{text}. {objective.label} {value}."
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

    def details(self) -> tuple[str, ...]:
        """Plain sentences on priorities, coverage, a lost UAV, NOMA and handsets, where they apply.

        They may hold users' own names, so escape them wherever markup is read.
        """
        if not self.result.feasible:
            return ()
        lines = [*self._priority_lines(), *self._coverage_lines()]
        if self.scenario.objective == "headroom" and self.result.objective_value:
            lines.append(
                f"On the mean channel, those who are served get {self.result.objective_value:.4g} "
                "times their minimum rate or more. That ratio is the headroom."
            )
        if self.noma_gain is not None:
            lines.append(
                f"Two users a turn (NOMA) give {self.noma_gain:.1%} more headroom than one at "
                "these sites, in the best schedule found. That takes receivers that cancel "
                "another user's signal."
            )
        problems = self.beyond_handsets
        for reason in dict.fromkeys(problem.reason for problem in problems):
            names = [self.scenario.user_label(p.user) for p in problems if p.reason == reason]
            lines.append(
                f"An ordinary handset could not serve {counted(len(names), 'user')} {reason}: "
                f"{listed(names, 10)}."
            )
        return tuple(lines)

    def _fleet(self) -> str:
        fleet = counted(self.flying_count, "UAV")
        pinned = len(self.scenario.uavs) - self.flying_count
        return f"{fleet} and {counted(pinned, 'pinned site')}" if pinned else fleet

    def _priority_lines(self) -> list[str]:
        counts = self.served_by_priority
        groups = self.coverage.by_priority if self.coverage else ()
        measured = {group.priority: f", coverage {percent(group.share)}" for group in groups}
        lines = [
            f"Priority {priority}: {served:,} of {people:,} served{measured.get(priority, '')}."
            for priority, (served, people) in counts.items()
        ]
        lowest = min((p for p, (served, _) in counts.items() if served), default=math.inf)
        if any(user.people > 1 and user.priority > lowest for user in self.not_served):
            lines.append(
                "A row of several people is served whole or not at all, and a lower priority gets "
                "what is left over. To serve a part of a group, split it over several rows."
            )
        return lines if len(lines) > 1 else []

    def _coverage_lines(self) -> list[str]:
        if (coverage := self.coverage) is None:
            return []
        low, high = map(percent, coverage.interval)
        verdict = "meets" if coverage.meets_target else "misses"
        if coverage.share >= coverage.target and not coverage.meets_target:
            verdict = "leaves a higher priority short of"
        lines = [
            f"Over {coverage.draws:,} fresh draws of line of sight, shadowing and position error, "
            f"{percent(coverage.share)} of people are served (95% interval {low} to {high}). "
            f"That {verdict} the target of {100 * coverage.target:g}%."
        ]
        if len(losses := coverage.without_uav) > 1:
            lines.append(
                f"With one site lost, coverage is {percent(min(losses))} to "
                f"{percent(max(losses))}; losing "
                f"{self.scenario.uav_label(losses.index(min(losses)))} costs the most."
            )
        return lines

    def _evaluate(self) -> Evaluation:
        return evaluate(self.scenario, self.result.allocation)
