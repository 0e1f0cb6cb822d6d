"""What a report and the Plan page lead with, and what they say that the model leaves out."""

from typing import NamedTuple

from uavnoma.model.evaluation import Evaluation, users_not_served
from uavnoma.model.objective import OBJECTIVES
from uavnoma.model.result import Result
from uavnoma.model.scenario import Scenario
from uavnoma.planning.mission import Mission
from uavnoma.planning.plan import MODEL_LIMITS, Plan, people_in, percent
from uavnoma.wording import counted

_RATES = {
    "shannon": "Rates are Shannon rates, so real links will carry less.",
    "attenuated": "Rates are attenuated Shannon rates, an estimate for ordinary handsets.",
    "cqi": "Rates follow a CQI table.",
}


class Headline(NamedTuple):
    """A value, and the unit or the few words that follow it."""

    label: str
    value: str
    rest: str = ""


def service(scenario: Scenario, evaluation: Evaluation, plan: Plan | None) -> list[Headline]:
    """Who is served, the coverage if it was measured, and the fleet."""
    everyone, coverage = (plan.everyone, plan.coverage) if plan else (scenario.users, None)
    people = people_in(everyone)
    served = people_in(scenario.users) - people_in(users_not_served(scenario, evaluation))
    noun = "People" if coverage or people != len(everyone) else "Users"
    lines = [Headline(f"{noun} served", f"{served:,}", f"of {people:,}")]
    if coverage:
        target = f"target {100 * coverage.target:g}%"
        lines.append(Headline("Coverage", percent(coverage.share), target))
    pinned = sum(uav.pinned for uav in scenario.uavs)
    masts = f"and {counted(pinned, 'pinned site')}" if pinned else ""
    return [*lines, Headline("UAVs", str(len(scenario.uavs) - pinned), masts)]


def objective(scenario: Scenario, evaluation: Evaluation, result: Result) -> list[Headline]:
    """The lowest rate, the objective's value, and its proved bound if there is one."""
    aim, lines = OBJECTIVES[scenario.objective], []
    if aim.name != "min-rate":
        lines.append(Headline("Lowest rate", f"{evaluation.min_rate_mbps:.4g}", "Mb/s"))
    name = "Radio efficiency" if aim.name == "paper" else aim.label
    lines.append(Headline(name, f"{evaluation.objective_value:.4g}", aim.unit))
    if (bound := result.objective_bound) is not None:
        lines.append(Headline(f"Proved {aim.bound_label.lower()}", aim.bound_text(bound), aim.unit))
    return lines


def logistics(mission: Mission) -> list[Headline]:
    """What the mission takes; nothing if it cannot be flown, or nothing has to fly."""
    if not (mission.feasible and mission.sites):
        return []
    return [
        Headline("Craft", f"{mission.craft:,}", "with spares"),
        Headline("Batteries", f"{mission.batteries:,}", f"of {mission.aircraft.battery_wh:g} Wh"),
        Headline("Sorties", f"{mission.sorties:,}", f"in {mission.options.duration_h:g} h"),
    ]


def model_limits(scenario: Scenario, plan: Plan | None) -> str:
    """What the values rest on, and what they leave out, in plain text."""
    rates = _RATES[scenario.radio.rate_model]
    if scenario.gain is not None:
        return f"The channel is the scenario's own gains, and only the downlink counts. {rates}"
    channel = "Every value is for the mean path loss over flat ground, with no fading."
    if plan and plan.coverage:
        channel = (
            "Coverage is over random line of sight, shadowing and position error, on flat ground; "
            "every other value is for the mean path loss."
        )
    return f"{MODEL_LIMITS} {channel} {rates}"
