"""Asking for a plan, and finding the one that answers a request."""

from typing import Any

from uavnoma.dashboard import state
from uavnoma.dashboard.jobs import stored_answer
from uavnoma.dashboard.workspace.content import known_fields
from uavnoma.dashboard.workspace.plan_request import PlanRequest, profile_in_force
from uavnoma.errors import InputError, Option
from uavnoma.formats.no_fly import position_m
from uavnoma.model.scenario import Scenario
from uavnoma.planning.limits import with_fleet
from uavnoma.planning.mission import Mission, MissionOptions, plan_mission
from uavnoma.planning.plan import Plan

_MISSION = "plan.mission"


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


def with_everyone(plan: Plan) -> Scenario:
    """The scenario of the visitor's plan, with all the users that it was made for."""
    given = PlanRequest.of(state.workspace()).scenario
    # A user that is tied to a UAV needs that UAV's number in the plan's fleet.
    return plan.scenario.replace(users=with_fleet(given, len(plan.scenario.uavs)).users)


def mission_for(plan: Plan, request: PlanRequest) -> Mission | None:
    """The mission that the fields ask for, if any. Raises `InputError` for a bad launch site."""
    settings, memory = state.workspace().plan_settings, state.visit().memory
    if not settings.mission:
        return None
    if memory.get(_MISSION, (None,))[0] != (asked := (request.digest, plan.seconds, settings)):
        options = known_fields(MissionOptions, dict(settings))
        options = options.replace(launch_m=launch_m(plan.scenario, settings.launch))
        memory[_MISSION] = asked, plan_mission(plan, **dict(options), **dict(settings.aircraft))
    mission: Mission = memory[_MISSION][1]
    return mission


def launch_m(scenario: Scenario, typed: str) -> tuple[float, float] | None:
    """Where a typed launch site lies; None if none is typed."""
    try:
        return position_m(scenario, typed) if typed else None
    except InputError as error:
        raise InputError(Option("launch"), ": ", error) from None


def saved_content(plan: Plan) -> dict[str, Any]:
    """The content of a saved plan: all that the page shows, whole."""
    now = state.workspace()
    settings = now.plan_settings.replace(profile=profile_in_force(now))
    choices = settings.model_dump(mode="json", exclude_defaults=True)
    return {
        **now.model_dump(mode="json", include={"scenario", "no_fly"}),
        "choices": {"goal": settings.goal, **choices},
        "plan": plan.model_dump(mode="json"),
    }
