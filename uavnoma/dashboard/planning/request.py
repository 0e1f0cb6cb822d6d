"""What the visitor asks of the planner, as a job, and the plan that answers it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from pydantic import JsonValue

from uavnoma.algorithms.interface import Progress
from uavnoma.algorithms.registry import ALGORITHMS
from uavnoma.dashboard import state
from uavnoma.model.scenario import Scenario
from uavnoma.planning.limits import with_fleet
from uavnoma.planning.placement import place
from uavnoma.planning.plan import PLACEMENT_REVISION, PlacementOptions, Plan
from uavnoma.runtime.tasks import Task, make_task

_CHOICES, _ASKED, _KEPT, _SET_ASIDE = "plan.choices", "plan.asked", "plan.kept", "plan.set_aside"


def choices() -> dict[str, Any]:
    """The visitor's placement options, aircraft and number of `uavs`, by name."""
    return {"goal": "fewest-uavs", **state.recall(_CHOICES, {})}


def choose(name: str, value: Any) -> None:
    """Change one of those choices."""
    state.remember(_CHOICES, {**choices(), name: value})


def chosen_for(names: Mapping[str, Any]) -> dict[str, Any]:
    """The choices among a record's fields."""
    return {name: value for name, value in choices().items() if name in names}


@dataclass(frozen=True)
class Request:
    """A scenario with the fleet that was asked for, and the options."""

    scenario: Scenario
    options: PlacementOptions

    @classmethod
    def current(cls) -> "Request":
        """What the page's fields ask for now."""
        scenario = state.current_scenario()
        options = PlacementOptions.parse(chosen_for(PlacementOptions.model_fields))
        if options.goal != "fewest-uavs":
            scenario = with_fleet(scenario, choices().get("uavs", len(scenario.uavs)))
        return cls(scenario, options)

    @cached_property
    def task(self) -> Task[Plan]:
        """The job. A plan holds names, so they are in its key: only their owner can find it."""
        options = self.options.model_dump()
        revisions = [PLACEMENT_REVISION, ALGORITHMS["joint"].revision]
        content = [self.scenario.model_dump(mode="json"), options, revisions]
        return make_task("place", content, partial(_place, self.scenario, options), Plan.parse)

    @property
    def asked(self) -> bool:
        """Whether the visitor has asked for this very plan."""
        return bool(state.recall(_ASKED) == self.task.key)

    def ask(self) -> None:
        """Have the plan made, and go on waiting for it after a reload."""
        state.remember(_ASKED, self.task.key)

    def keep(self, plan: Plan) -> None:
        """Show this plan, without a job, until the request changes."""
        state.remember(_KEPT, {"key": self.task.key, "plan": plan.model_dump(mode="json")})

    def kept(self) -> Plan | None:
        """The plan kept for this request."""
        kept = state.recall(_KEPT, {})
        return Plan.parse(kept["plan"]) if kept.get("key") == self.task.key else None


def ask_with(goal: str) -> None:
    """Switch to another goal, and start on it at once."""
    choose("goal", goal)
    Request.current().ask()


def make_current(plan: Plan) -> None:
    """Put a plan's scenario on the other pages, and set aside the one that it was made from."""
    given, placed = (s.model_dump(mode="json") for s in (state.current_scenario(), plan.scenario))
    state.remember(_SET_ASIDE, {"given": given, "placed": placed})
    state.set_scenario(plan.scenario)


def return_to_given() -> None:
    """Undo `make_current`, or the next plan would be without the users that this one left out."""
    if aside := state.recall(_SET_ASIDE):
        state.remember(_SET_ASIDE, {})
        if aside["placed"] == state.current_scenario().model_dump(mode="json"):
            state.set_scenario(Scenario.parse(aside["given"]))


def snapshot(plan: Plan) -> dict[str, Any]:
    """The content of a saved plan: all that the page shows, whole."""
    return {
        "scenario": state.current_scenario().model_dump(mode="json"),
        "choices": choices(),
        "plan": plan.model_dump(mode="json"),
    }


def restore(content: Mapping[str, Any]) -> None:
    """Bring back what `snapshot` saved."""
    scenario, plan = Scenario.parse(content.get("scenario")), Plan.parse(content.get("plan"))
    state.set_scenario(scenario)
    state.remember(_CHOICES, content.get("choices", {}))
    Request.current().keep(plan)


def _place(scenario: Scenario, options: Mapping[str, Any], progress: Progress) -> JsonValue:
    return place(scenario, progress=progress, **options).model_dump(mode="json")
