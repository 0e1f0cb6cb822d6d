"""Fill the report's template. Jinja escapes every value, so users' text stays text."""

import json
from importlib.resources import files
from typing import Any

from jinja2 import Environment, StrictUndefined
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.figures.allocation import load_chart, power_chart, rate_chart
from uavnoma.figures.gains import gain_chart
from uavnoma.figures.report import headlines, tables
from uavnoma.figures.report.plan_map import plan_map
from uavnoma.figures.style import PLOTLY_CONFIG
from uavnoma.model.evaluation import evaluate, users_not_served
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.flight import flight_energy
from uavnoma.planning.mission import Mission, check_mission
from uavnoma.planning.plan import Plan
from uavnoma.version import __version__


def html_report(
    scenario: Scenario, result: Result | Plan, *, mission: Mission | None = None, **aircraft: Any
) -> str:
    """One HTML page with the map, charts, tables and parameters, which needs no network.

    Parameters
    ----------
    scenario : Scenario
        The scenario that was solved; for a plan, `plan.scenario`.
    result : Result or Plan
        The answer to report.
    mission : Mission, optional
        What `plan_mission` gave for that plan. The report is then for the mission's craft.
    **aircraft
        The craft, as for `flight_energy`: `battery_wh` in Wh, `hover_power_w` in W, and so on.

    Returns
    -------
    str
        The page. Save it as UTF-8.

    Examples
    --------
    >>> from pathlib import Path
    >>> from uavnoma import Scenario, html_report, solve
    >>> scenario = Scenario.random(users=4, uavs=2, seed=1)
    >>> page = html_report(scenario, solve(scenario, "asoo"), battery_wh=150)
    >>> Path("report.html").write_text(page, encoding="utf-8") > 0
    True
    """
    require_type("scenario", scenario, Scenario)
    require_type("result", result, Result, Plan)
    plan = result if isinstance(result, Plan) else None
    answer = result.result if isinstance(result, Plan) else result
    if answer.scenario_digest != scenario.digest:
        hint = "; pass plan.scenario, which has the new sites" if plan else ""
        raise InputError(f"this result was computed for another scenario{hint}")
    check_mission(mission, plan)
    if mission:
        if mission.aircraft.replace(**aircraft) != mission.aircraft:
            raise InputError("the mission is for another craft; give the craft to plan_mission")
        aircraft = dict(mission.aircraft)
    flight = flight_energy(scenario, answer, **aircraft)
    evaluation, left_out = evaluate(scenario, answer.allocation), plan.unserved if plan else ()
    # Of an infeasible attempt, only the positions are shown.
    unserved = (users_not_served(scenario, evaluation) if evaluation.feasible else ()) + left_out

    coverage = plan.coverage if plan else None
    if scenario.has_positions:
        no_fly = plan.no_fly if plan else ()
        drawn = plan_map(
            scenario, evaluation, unserved, coverage=coverage, no_fly=no_fly, mission=mission
        )
        charts = {"Map": drawn}
    else:
        charts = {"Channel gains": gain_chart(scenario)}
    lists = {"Users not served": tables.unserved_table(scenario, unserved) if unserved else []}
    leading, further, fleet = [], [], {}
    if evaluation.feasible:
        leading = headlines.service(scenario, evaluation, plan)
        further = headlines.objective(scenario, evaluation, answer)
        charts["Rate of each user"] = rate_chart(scenario, evaluation)
        charts["Backhaul load"] = load_chart(scenario, evaluation)
        charts["Radio power"] = power_chart(scenario, evaluation)
        fleet["By priority"] = tables.priority_table(plan) if plan else []
        fleet["UAVs"] = tables.uav_table(scenario, evaluation, coverage)
        lists["Beyond an ordinary handset"] = tables.handset_table(plan) if plan else []
        lists["Users"] = tables.user_table(scenario, evaluation, coverage)
        lists["Links"] = tables.link_table(scenario, evaluation)
    lists["Macro stations"] = tables.macro_station_table(scenario)
    lists["CQI table"] = tables.cqi_table(scenario)
    settings = {"Radio": tables.scenario_settings(scenario)}
    settings["Aircraft"] = tables.record_settings(flight.aircraft)
    if plan:
        settings["Placement"] = tables.placement_settings(plan)
    if mission:
        settings["Mission"] = tables.mission_settings(scenario, mission)

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.globals.update(zip=zip)
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        scenario=scenario,
        result=answer,
        plan=plan,
        evaluation=evaluation,
        flight=flight,
        objective=OBJECTIVES[scenario.objective],
        leading=leading,
        further=further,
        limits=headlines.model_limits(scenario, plan),
        fleet=fleet,
        mission=mission,
        logistics=headlines.logistics(mission) if mission else [],
        rota=tables.mission_table(scenario, mission) if mission else [],
        charts={title: _plain_data(figure) for title, figure in charts.items()},
        lists=lists,
        settings={title: tables.settings_table(rows) for title, rows in settings.items()},
        config=PLOTLY_CONFIG,
        plotly_js=get_plotlyjs(),
        version=__version__,
    )


def _plain_data(figure: Figure) -> Any:
    """Plain lists and numbers, for Jinja's `tojson`: it leaves no `<` to end a script with."""
    return json.loads(figure.to_json())
