"""The steps in their order."""

import streamlit as st

from uavnoma.dashboard.jobs import run_task, stored_answer
from uavnoma.dashboard.planning import answer, questions
from uavnoma.dashboard.planning.request import Request, ask_with, restore, return_to_given
from uavnoma.dashboard.sharing import opened
from uavnoma.dashboard.text import plain
from uavnoma.planning.plan import Plan
from uavnoma.wording import counted


def show_planner() -> None:
    """The questions, and once they are answered, the plan."""
    return_to_given()
    if content := opened("plan"):
        restore(content)
    importing = questions.ask_for_users()
    questions.ask_for_radio()
    request = questions.ask_for_fleet()
    st.subheader("4. Sites and allocation", anchor=False)
    plan = _plan_for(request)
    if plan is None:
        return
    if not plan.result.feasible:
        st.error(plain(" ".join(plan.notes) or plan.summary()), icon=":material/error:")
        if request.options.goal == "fewest-uavs":
            label = "Serve as many as the current fleet can"
            st.button(label, type="primary", on_click=ask_with, args=("most-users",))
        return
    # A page has one street map switch, and an open importer may hold it.
    answer.show_plan(plan, offer_streets=not importing)
    answer.show_flight(plan)
    answer.show_downloads(plan)


def _plan_for(request: Request) -> Plan | None:
    """The plan for exactly this request, or else its progress or the button that starts it."""
    if plan := request.kept() or stored_answer(request.task):
        return plan
    if request.asked:
        return run_task(request.task, "Planning", key="plan")
    st.button("Make the plan", type="primary", icon=":material/play_arrow:", on_click=request.ask)
    whom = f"the {counted(len(request.scenario.users), 'user')} of “{request.scenario.name}”"
    st.caption(plain(f"For {whom}. The map, the flight energy and the downloads follow here."))
    return None
