"""What a solve and a proof return, and the result file format."""

import json
from typing import Any, Literal, Self

from pydantic import JsonValue, model_validator

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.model.allocation import Allocation, Link, TimedLink
from uavnoma.model.display import Displayed, notebook
from uavnoma.model.objective import OBJECTIVES, ObjectiveName, declare_objective
from uavnoma.model.scenario import Scenario
from uavnoma.model.violation import UndecodablePair, Violation
from uavnoma.schema.fields import Record, declare
from uavnoma.schema.json_file import parse_versioned

RESULT_FORMAT = 1
StopReason = Literal[
    "converged", "limit_reached", "solver_failed", "no_feasible_found", "proved_infeasible"
]


class RatedLink(Record):
    """A link, with the rate that `evaluate` gives it."""

    user: int
    uav: int
    subchannel: int
    power_w: float
    rate_mbps: float
    turn: int | None = declare(None, "Turn", "With time-sharing.", written_if_set=True)
    share: float | None = declare(None, "Share", "Of the time.", written_if_set=True)

    @property
    def link(self) -> Link | TimedLink:
        """The link without its rate."""
        link = Link(self.user, self.uav, self.subchannel, self.power_w)
        if self.turn is None or self.share is None:
            return link
        return TimedLink(*link, self.turn, self.share)


class Bound(Record):
    """A proved bound on the objective of every feasible allocation of one scenario.

    It is a ceiling, except for `min-power`, where it is a floor.

    Examples
    --------
    >>> from uavnoma import Scenario, upper_bound
    >>> upper_bound(Scenario.random(min_rate_mbps=1000)).proves_infeasible
    True
    """

    scenario_digest: str = declare(..., "Scenario digest", "The scenario that it holds for.")
    objective: ObjectiveName = declare_objective()
    objective_bound: float = declare(
        ...,
        "Bound",
        "No feasible allocation is beyond it, in the objective's unit; 0 if none exists.",
    )
    upper_bound_mbit_per_j: float | None = declare(
        None, "Ceiling", "The same value, if the objective is the paper's.", unit="Mbit/J"
    )
    proves_infeasible: bool = declare(False, "Proves infeasible", "No allocation is feasible.")
    budget_exhausted: bool = declare(
        False, "Budget exhausted", "More effort may tighten the bound. It is valid either way."
    )
    notes: tuple[str, ...] = declare((), "Notes", "Plain-text remarks on the proof.")
    seconds: float = declare(..., "Time", "What the proof took when it was computed.", unit="s")

    @model_validator(mode="before")
    @classmethod
    def _fill_the_other_name(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("objective", "paper") != "paper":
            return data
        value = data.get("objective_bound", data.get("upper_bound_mbit_per_j"))
        return {"objective_bound": value, "upper_bound_mbit_per_j": value} | data


class Result(Displayed, Record):
    """One algorithm's answer for one scenario, with every value from `evaluate`.

    Examples
    --------
    >>> from uavnoma import Scenario, solve
    >>> result = solve(Scenario.random(users=4, uavs=2, seed=1), "asoo")
    >>> result.algorithm, result.feasible, result.stop_reason
    ('asoo', True, 'converged')
    """

    format: Literal[1] = declare(RESULT_FORMAT, "Format", "The version of the result format.")
    scenario: str = declare(..., "Scenario", "The scenario's name.")
    algorithm: str = declare(..., "Algorithm", "The algorithm's name.")
    scenario_digest: str = declare(..., "Scenario digest", "A hash of the scenario's content.")
    options: dict[str, JsonValue] = declare(..., "Options", "The options used, with the seed.")
    version: str = declare(..., "Version", "The uavnoma release that computed it.")
    feasible: bool = declare(..., "Feasible", "Whether C1 to C9 and the scenario's options hold.")
    stop_reason: StopReason = declare(
        ...,
        "Stop reason",
        "converged, limit_reached, solver_failed, no_feasible_found or proved_infeasible.",
    )
    objective: ObjectiveName = declare_objective()
    objective_value: float | None = declare(
        None, "Objective value", "In the objective's unit. Absent when infeasible."
    )
    objective_bound: float | None = declare(
        None,
        "Objective bound",
        "If certified: a proved bound on every feasible allocation, from below for min-power.",
    )
    energy_efficiency_mbit_per_j: float = declare(
        ...,
        "Energy efficiency",
        "Users per UAV, times the lowest rate, over the highest radio power. Flight power is left "
        "out. 0 when infeasible.",
        unit="Mbit/J",
        symbol="f_{EE}",
    )
    min_rate_mbps: float = declare(
        ..., "Lowest rate", "The rate of the worst-off user.", unit="Mb/s", symbol=r"\eta_R"
    )
    peak_power_w: float = declare(
        ...,
        "Peak power",
        "Transmit plus circuit power of the UAV that draws the most.",
        unit="W",
        symbol=r"\eta_P",
    )
    sum_rate_mbps: float | None = declare(
        None, "Sum rate", "All users' rates together, without their weights.", unit="Mb/s"
    )
    total_power_w: float | None = declare(
        None, "Total power", "The radio power of all UAVs together.", unit="W"
    )
    global_efficiency_mbit_per_j: float | None = declare(
        None,
        "Global efficiency",
        "The sum rate over the total power. 0 when infeasible.",
        unit="Mbit/J",
    )
    jain_index: float | None = declare(
        None, "Jain's index", "The fairness of the rates: 1 if all are equal."
    )
    upper_bound_mbit_per_j: float | None = declare(
        None, "Ceiling", "The objective bound, if the objective is the paper's.", unit="Mbit/J"
    )
    gap: float | None = declare(
        None,
        "Gap",
        "If certified and feasible: the larger of the value and its bound over the smaller, "
        "minus 1.",
    )
    seconds: float = declare(..., "Time", "What the algorithm took when it was computed.", unit="s")
    notes: tuple[str, ...] = declare(
        (), "Notes", "Plain text: why no solution exists, limits met, solver failures."
    )
    details: dict[str, JsonValue] = declare(
        {}, "Details", "The algorithm's own counters, such as ILPs stopped at their limit."
    )
    violations: tuple[Violation, ...] = declare(
        ..., "Violations", "Each broken constraint, whom it concerns, its value and its limit."
    )
    undecodable_pairs: tuple[UndecodablePair, ...] = declare(
        (), "Undecodable pairs", "Pairs that the paper's rule allows, but cancellation would not."
    )
    history_mbit_per_j: tuple[float, ...] = declare(
        ...,
        "History",
        "Efficiency after each iteration, from the first feasible one.",
        unit="Mbit/J",
    )
    objective_history: tuple[float, ...] = declare(
        (), "Objective history", "The objective's value after each of those iterations."
    )
    links: tuple[RatedLink, ...] = declare(
        ..., "Links", "The allocation; when infeasible, the best attempt."
    )
    steps: tuple[Allocation, ...] = declare(
        (), "Steps", "The allocation behind each entry of the history. Written only on request."
    )

    @property
    def allocation(self) -> Allocation:
        """The links without their rates."""
        return tuple(rated.link for rated in self.links)

    @model_validator(mode="before")
    @classmethod
    def _fill_the_objective(cls, data: Any) -> Any:
        """Results that name no objective are for the paper's."""
        if not isinstance(data, dict) or "objective" in data:
            return data
        efficiency = data.get("energy_efficiency_mbit_per_j")
        return {
            "objective_value": efficiency if data.get("feasible") else None,
            "objective_bound": data.get("upper_bound_mbit_per_j"),
            "objective_history": data.get("history_mbit_per_j", ()),
        } | data

    def with_bound(self, bound: Bound) -> Self:
        """A copy that carries the scenario's bound and the gap to it.

        Parameters
        ----------
        bound : Bound
            What `upper_bound` gave for the same scenario.

        Returns
        -------
        Result
            With `objective_bound` and, if it is feasible with a value above 0, `gap`.

        Examples
        --------
        >>> from uavnoma import Scenario, solve, upper_bound
        >>> scenario = Scenario.random(users=3, uavs=2, seed=1)
        >>> solve(scenario, "asoo").with_bound(upper_bound(scenario)).gap > 0
        True
        """
        require_type("bound", bound, Bound)
        if bound.scenario_digest != self.scenario_digest:
            raise InputError("this ceiling was proved for another scenario")
        objective, value, limit = (
            OBJECTIVES[self.objective],
            self.objective_value,
            bound.objective_bound,
        )
        if value is not None and (bound.proves_infeasible or objective.is_better(value, limit)):
            name = objective.bound_label.lower()
            raise InputError(
                f"this allocation reaches {objective.text(value, 6)}, so a {name} of {limit:.6g} "
                f"is no proof; if you have edited the model, the {name} does not hold for it"
            )
        changes: dict[str, Any] = {
            "objective_bound": limit,
            "upper_bound_mbit_per_j": bound.upper_bound_mbit_per_j,
            "gap": objective.gap(value, limit) if value else None,
            "notes": tuple(dict.fromkeys(self.notes + bound.notes)),
        }
        if bound.proves_infeasible:
            changes["stop_reason"] = "proved_infeasible"
        return self.model_copy(update=changes)

    def plot(self, scenario: Scenario | None = None) -> Any:
        """A Plotly chart, which a notebook shows by itself.

        Parameters
        ----------
        scenario : Scenario, optional
            The one that was solved, to draw the links on its map. Without it, or if it has no
            positions, the chart shows each user's rate.
        """
        return notebook().result_plot(self, scenario)

    def links_frame(self) -> Any:
        """A pandas data frame with a row for each link: whom it serves, its power and its rate."""
        return notebook().links_frame(self)

    def users_frame(self, scenario: Scenario | None = None) -> Any:
        """A pandas data frame with each user's number of links, power and rate.

        Parameters
        ----------
        scenario : Scenario, optional
            The one that was solved. It adds the users' own fields, whether each is served, and
            the rows of users who have no link.

        Examples
        --------
        >>> from uavnoma import Scenario, solve
        >>> scenario = Scenario.random(users=4, uavs=2, seed=1)
        >>> int(solve(scenario, "asoo").users_frame(scenario)["served"].sum())
        4
        """
        return notebook().users_frame(self, scenario)

    def to_json(self, *, steps: bool = False) -> str:
        """One line of JSON. Keys with no value are left out.

        Parameters
        ----------
        steps : bool
            Whether to write the allocation of every iteration too.

        Examples
        --------
        >>> import json
        >>> from uavnoma import Scenario, solve
        >>> result = solve(Scenario.random(users=4, uavs=2, seed=1), "asoo")
        >>> json.loads(result.to_json())["algorithm"]
        'asoo'
        """
        data = self.model_dump(mode="json", exclude_none=True, exclude=None if steps else {"steps"})
        return json.dumps(data, allow_nan=False)

    @classmethod
    def from_json(cls, content: str | bytes) -> Self:
        """Read a result.

        Parameters
        ----------
        content : str or bytes
            One line as written by `to_json` or `uavnoma solve --json`.

        Examples
        --------
        >>> from uavnoma import Result, Scenario, solve
        >>> result = solve(Scenario.random(users=4, uavs=2, seed=1), "asoo")
        >>> Result.from_json(result.to_json(steps=True)) == result
        True
        """
        require_type("content", content, str, bytes, bytearray)
        return cls.parse(parse_versioned(content, "result", RESULT_FORMAT))
