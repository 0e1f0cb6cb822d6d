"""The Plan page: the steps in their order."""

import streamlit as st

from uavnoma.dashboard import state, widgets
from uavnoma.dashboard.jobs import run_task
from uavnoma.dashboard.planning import answers, flight, questions, results
from uavnoma.dashboard.text import plain
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.errors import InputError
from uavnoma.planning.airspace import Airspace
from uavnoma.planning.plan import Plan
from uavnoma.wording import counted


def show_planner() -> None:
    """The questions, and once they are answered, the plan."""
    importing = questions.ask_for_users()
    questions.ask_for_radio()
    request = questions.ask_for_fleet()
    st.subheader("4. The plan", anchor=False)
    plan = _plan_for(request)
    if plan is None:
        return
    if not plan.result.feasible:
        st.error(plain(" ".join(plan.notes) or plan.summary()), icon=":material/error:")
        if request.options.goal != "most-users":
            widgets.button(
                "Serve as many as the current fleet can",
                lambda: answers.ask_with("most-users"),
                key="plan.most",
                type="primary",
            )
        return
    mission, fault = None, None
    try:
        mission = answers.mission_for(plan, request)
    except InputError as error:
        fault = error
    # A page has one street map switch, and an open importer may hold it.
    results.show_plan(plan, request, mission, offer_streets=not importing)
    flight.show_flight(plan, mission, fault)
    results.show_downloads(plan, request, mission_fault=fault is not None)


def _plan_for(request: PlanRequest) -> Plan | None:
    """The plan for exactly this request, or else its progress or the button that starts it."""
    if plan := answers.known_plan(request):
        return plan
    if state.workspace().asked_plan == request.digest:
        return run_task(
            request.task,
            "Planning",
            key="plan",
            on_cancel=lambda: state.change(None, asked_plan=""),
        )
    icon = ":material/play_arrow:"
    widgets.button("Make the plan", answers.ask, key="plan.make", type="primary", icon=icon)
    whom = f"the {counted(len(request.scenario.users), 'user')} of “{request.scenario.name}”"
    st.caption(plain(f"For {whom}. The map, the mission and the downloads follow here."))
    _warn_of_far_sites(request)
    return None


def _warn_of_far_sites(request: PlanRequest) -> None:
    """A search that cannot succeed goes through the largest fleets, so say it beforehand."""
    airspace = Airspace(request.scenario, request.options)
    if airspace.no_useful_site and not airspace.pinned.any():
        st.warning(
            f"The no-fly zones keep UAVs at least {airspace.keep_off_m.min():,.0f} m from every "
            "user, so the search may take minutes and serve few. Check the zones, or pin a site "
            "on the ground.",
            icon=":material/warning:",
        )
