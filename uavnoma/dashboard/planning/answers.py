"""Asking for a plan, and finding the one that answers a request."""

from typing import Any

from uavnoma.dashboard import state
from uavnoma.dashboard.jobs import stored_answer
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.model.scenario import Scenario
from uavnoma.planning.plan import Plan


def ask() -> None:
    """Have the plan made that the fields ask for now, and go on waiting for it after a reload."""
    state.change(None, asked_plan=PlanRequest.of(state.workspace()).digest)


def ask_with(goal: str) -> None:
    """Switch to another goal, and start on it at once."""
    state.change_section("How many UAVs", "plan_settings", goal=goal)
    ask()


def known_plan(request: PlanRequest) -> Plan | None:
    """The plan for exactly this request, if it was opened from a link or has been made."""
    kept = state.workspace().kept_plan
    return kept.plan if kept and kept.request == request.digest else stored_answer(request.task)


def with_everyone(plan: Plan, given: Scenario) -> Scenario:
    """The plan's scenario with all the users that it was made for, served or not."""
    return plan.scenario.replace(users=given.users)


def saved_content(plan: Plan) -> dict[str, Any]:
    """The content of a saved plan: all that the page shows, whole."""
    now = state.workspace()
    choices = now.plan_settings.model_dump(mode="json", exclude_defaults=True)
    return {
        "scenario": now.scenario.model_dump(mode="json"),
        "choices": {"goal": now.plan_settings.goal, **choices},
        "plan": plan.model_dump(mode="json"),
    }
