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
from uavnoma.figures.report import tables
from uavnoma.figures.report.plan_map import plan_map
from uavnoma.figures.style import PLOTLY_CONFIG
from uavnoma.model.evaluation import evaluate, users_not_served
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.flight import flight_energy
from uavnoma.planning.plan import PlacementOptions, Plan
from uavnoma.version import __version__
from uavnoma.wording import rounded_up


def html_report(scenario: Scenario, result: Result | Plan, **aircraft: Any) -> str:
    """One HTML page with the map, charts, tables and parameters, which needs no network.

    Parameters
    ----------
    scenario : Scenario
        The scenario that was solved; for a plan, `plan.scenario`.
    result : Result or Plan
        The answer to report.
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
    flight = flight_energy(scenario, answer, **aircraft)
    evaluation, left_out = evaluate(scenario, answer.allocation), plan.unserved if plan else ()
    # Of an infeasible attempt, only the positions are shown.
    unserved = (users_not_served(scenario, evaluation) if evaluation.feasible else ()) + left_out

    charts = {"Map": plan_map(scenario, evaluation, unserved)}
    lists = {"Users not served": tables.unserved_table(scenario, unserved)} if unserved else {}
    if evaluation.feasible:
        charts["Rate of each user"] = rate_chart(scenario, evaluation)
        charts["Backhaul load"] = load_chart(scenario, evaluation)
        charts["Radio power"] = power_chart(scenario, evaluation)
        lists["UAVs"] = tables.uav_table(scenario, evaluation)
        lists["Users"] = tables.user_table(scenario, evaluation)
        lists["Links"] = tables.link_table(scenario, evaluation)
    settings = {"Radio": tables.scenario_settings(scenario)}
    settings["Aircraft"] = tables.record_settings(flight.aircraft)
    if plan:
        options = tables.record_settings(PlacementOptions.parse(plan.options))
        used = plan.options.keys() - {"no_fly"}
        settings["Placement"] = [(spec, value) for spec, value in options if spec.name in used]

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.globals.update(zip=zip, rounded_up=rounded_up)
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        scenario=scenario,
        result=answer,
        plan=plan,
        evaluation=evaluation,
        flight=flight,
        users=len(scenario.users) + len(left_out),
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
