"""Scenarios, results, plans and studies in a notebook: short forms, data frames and charts.

The classes delegate here. Printing one must be quick, so pandas and Plotly load on first use.
"""

from dataclasses import dataclass
from html import escape
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uavnoma.arguments import require_type
from uavnoma.errors import InputError
from uavnoma.model.evaluation import Evaluation, evaluate
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.violation import CONSTRAINT_NAMES
from uavnoma.planning.plan import Plan
from uavnoma.schema.json_file import write_whole
from uavnoma.studies.definition import Study
from uavnoma.wording import counted, gap_text, listed

if TYPE_CHECKING:
    import pandas as pd
    import plotly.graph_objects as go

    from uavnoma.studies.results import StudyResult

_MOST_ROWS = 40
_LONGEST_FACT = 400


@dataclass(frozen=True)
class _Card:
    """What both short forms show."""

    title: str
    facts: dict[str, str]
    table: "pd.DataFrame | None" = None


def as_text(shown: "Scenario | Result | Plan | Study | StudyResult") -> str:
    """A few lines."""
    card = _card(shown)
    lines = [card.title, *(f"  {name}: {_short(fact)}" for name, fact in card.facts.items())]
    if card.table is not None:
        lines.append(card.table.to_string(index=False, max_rows=_MOST_ROWS))
    return "\n".join(lines)


def as_html(shown: "Scenario | Result | Plan | Study | StudyResult") -> str:
    """A small table, in which users' text is neither markup nor a formula."""
    card, left = _card(shown), 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(name)}</th><td {left}>{escape(_short(fact))}</td></tr>"
        for name, fact in card.facts.items()
    )
    table = "" if card.table is None else card.table.to_html(index=False, max_rows=_MOST_ROWS)
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(card.title)}</b></p>'
        f"<table>{rows}</table>{table}</div>"
    )


def nodes_frame(scenario: Scenario, section: str) -> "pd.DataFrame":
    """A row for each of the `users` or `uavs`, with every field."""
    import pandas as pd

    return pd.DataFrame(list(map(dict, getattr(scenario, section)))).rename_axis(section[:-1])


def links_frame(result: Result) -> "pd.DataFrame":
    """A row for each link, which says whether it belongs to a solution."""
    import pandas as pd

    columns = ["user", "uav", "subchannel", "power_w", "rate_mbps"]
    if any(link.turn is not None for link in result.links):
        columns += ["turn", "share"]
    links = pd.DataFrame(list(map(dict, result.links)), columns=columns)
    return links.assign(feasible=result.feasible)


def users_frame(result: Result, scenario: Scenario | None) -> "pd.DataFrame":
    """A row for each user. A result alone knows only those who have a link."""
    totals = links_frame(result).groupby("user")
    users = totals.agg(
        links=("uav", "size"), power_w=("power_w", "sum"), rate_mbps=("rate_mbps", "sum")
    )
    if scenario is not None:
        served = _evaluation(result, scenario).served
        given = nodes_frame(scenario, "users")
        users = given.join(users.reindex(given.index, fill_value=0)).assign(served=served)
    return users.assign(feasible=result.feasible)


def plan_users_frame(plan: Plan) -> "pd.DataFrame":
    """The same for a plan, with the users whom it leaves out at the end."""
    import pandas as pd

    users = users_frame(plan.result, plan.scenario)
    unlinked = {"links": 0, "power_w": 0.0, "rate_mbps": 0.0, "served": False}
    left_out = [
        dict(each) | unlinked | {"feasible": plan.result.feasible} for each in plan.unserved
    ]
    return pd.DataFrame(users.to_dict("records") + left_out).rename_axis("user")


def scenario_plot(scenario: Scenario) -> "go.Figure":
    """The map or, without positions, the gains."""
    from uavnoma.figures.gains import gain_chart
    from uavnoma.figures.maps import scenario_map

    return scenario_map(scenario) if scenario.has_positions else gain_chart(scenario)


def result_plot(result: Result, scenario: Scenario | None) -> "go.Figure":
    """The links on the scenario's map; without positions, each user's rate."""
    from uavnoma.figures.allocation import rate_chart
    from uavnoma.figures.maps import allocation_map
    from uavnoma.figures.style import algorithm_colour, label, new_figure

    if scenario is None:
        rates = users_frame(result, None)["rate_mbps"]
        bars = {"type": "bar", "x": rates.index.tolist(), "y": rates.tolist()}
        figure = new_figure([bars | {"marker": {"color": algorithm_colour(result.algorithm)}}])
        figure.update_layout(xaxis_title="User", xaxis_tickformat="d", yaxis_title="Rate (Mb/s)")
    else:
        draw = allocation_map if scenario.has_positions else rate_chart
        figure = draw(scenario, _evaluation(result, scenario))
    title = {"text": label(f"{result.algorithm}. {': '.join(_verdict(result))}", 120)}
    return figure.update_layout(title=title | {"y": 0.98, "font": {"size": 14}}, margin_t=84)


def study_plot(result: "StudyResult", measure: str | None, **choices: Any) -> "go.Figure":
    """The chart of a study."""
    from uavnoma.figures.study import study_chart

    return study_chart(result, measure, **choices)


def save_study_plot(
    result: "StudyResult", path: str | PathLike[str], measure: str | None, **choices: Any
) -> None:
    """Write that chart in the format that the file is named for."""
    from uavnoma.figures.study_print import figure_file, figure_format
    from uavnoma.studies.readable import averaging_note, description

    require_type("path", path, str, PathLike)
    file_format, name = figure_format(Path(path)), result.checked_measure(measure, for_chart=True)
    charts = {description(result.study): study_plot(result, name, **choices)}
    note = averaging_note(result.study, choices.get("common", False), name)
    write_whole(Path(path), figure_file(charts, note, file_format))


def _evaluation(result: Result, scenario: Scenario) -> Evaluation:
    require_type("scenario", scenario, Scenario)
    if scenario.digest != result.scenario_digest:
        raise InputError("this result is for another scenario")
    return evaluate(scenario, result.allocation)


def _short(fact: str) -> str:
    return fact if len(fact) <= _LONGEST_FACT else fact[: _LONGEST_FACT - 1] + "…"


def _card(shown: "Scenario | Result | Plan | Study | StudyResult") -> _Card:
    match shown:
        case Scenario():
            return _Card(f"Scenario {shown.name!r}", _scenario_facts(shown))
        case Result():
            title = f"Result of {shown.algorithm!r} for {shown.scenario!r}"
            return _Card(title, _result_facts(shown))
        case Plan():
            facts = {"Summary": shown.summary(), **_result_facts(shown.result)}
            return _Card(f"Plan for {shown.scenario.name!r}", facts)
        case Study():
            return _Card(f"Study {shown.name!r}", _study_facts(shown))
    from uavnoma.studies.readable import averaging_note, readable_summary

    study = shown.study
    facts = _study_facts(study) | {"Means": averaging_note(study)}
    table = readable_summary(study, shown.summary(), brief=True)
    return _Card(f"Results of the study {study.name!r}", facts, table)


def _scenario_facts(scenario: Scenario) -> dict[str, str]:
    radio, stations = scenario.radio, len(scenario.macro_stations)
    sizes = [counted(len(scenario.users), "user"), counted(len(scenario.uavs), "UAV")]
    facts = {
        "Size": ", ".join([*sizes, counted(stations, "macro station")]),
        "Band": f"{radio.bandwidth_mhz:g} MHz in {counted(radio.subchannels, 'subchannel')}",
        "Objective": OBJECTIVES[scenario.objective].title,
    }
    if scenario.gain_shape:
        facts["Own gains"] = " x ".join(map(str, scenario.gain_shape))
    return facts


def _verdict(result: Result) -> tuple[str, str]:
    objective = OBJECTIVES[result.objective]
    if result.objective_value is not None:
        return objective.label, objective.text(result.objective_value)
    broken = dict.fromkeys(CONSTRAINT_NAMES.get(v.constraint, "") for v in result.violations)
    return "Infeasible", f"{listed(list(broken))} not met"


def _result_facts(result: Result) -> dict[str, str]:
    objective, facts = OBJECTIVES[result.objective], dict([_verdict(result)])
    if result.objective_bound is not None and result.gap is not None:
        bound = f"{objective.bound_text(result.objective_bound)} {objective.unit}".strip()
        facts[objective.bound_label] = f"{bound}, a gap of at most {gap_text(result.gap)}"
    if result.feasible:
        for name in ("min_rate_mbps", "sum_rate_mbps", "total_power_w", "jain_index"):
            spec, value = Result.spec(name), getattr(result, name)
            if value is not None:
                facts.setdefault(spec.label, f"{value:.4g} {spec.unit}".strip())
    stop = result.stop_reason.replace("_", " ")
    facts["Solve"] = f"{counted(len(result.links), 'link')}, {result.seconds:.2g} s, {stop}"
    return facts | ({"Notes": " ".join(result.notes)} if result.notes else {})


def _study_facts(study: Study) -> dict[str, str]:
    from uavnoma.studies.readable import description

    objectives = dict.fromkeys(OBJECTIVES[name].title for name in study.sweep.objectives)
    return {
        "Settings": description(study),
        "Algorithms": ", ".join(study.algorithm_names),
        "Objective": ", ".join(objectives),
    }
