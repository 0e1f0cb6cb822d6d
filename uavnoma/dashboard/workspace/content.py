"""What a workspace holds. Every part is immutable, and a change replaces whole sections."""

import hashlib
import json
import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

from pydantic import field_validator

from uavnoma.algorithms.registry import ALGORITHMS, DEFAULT_ALGORITHMS
from uavnoma.dashboard.presets import EXAMPLE, PRESETS
from uavnoma.model.drops import Drop
from uavnoma.model.result import Bound, Result
from uavnoma.model.scenario import Scenario
from uavnoma.model.simulation import SimulationOptions
from uavnoma.planning.flight import Aircraft
from uavnoma.planning.mission import MissionOptions
from uavnoma.planning.no_fly import NoFlyZone
from uavnoma.planning.plan import PlacementOptions, Plan
from uavnoma.schema.fields import Record, declare
from uavnoma.studies.definition import Study
from uavnoma.studies.saved_figures import SavedFigures
from uavnoma.studies.sweep import value_label

NO_INDEX = -1
OWN_RADIO, AUTOMATIC_RADIO = "", "automatic"  # What a plan may have in place of a profile
OPTION_SPECS = {
    name: algorithm.options.spec(name)
    for algorithm in ALGORITHMS.values()
    for name in algorithm.options.model_fields
}

_Part = TypeVar("_Part", bound=Record)
_DRAWN_NAME = re.compile(r"u\d+-d\d+-seed\d+(-drop\d+)?")


class View(Record):
    """What Compare and Allocation show. An empty name stands for the first on offer."""

    left_out: tuple[str, ...] = ()  # Of the default algorithms
    added: tuple[str, ...] = ()  # Of the others
    prove: bool = True
    target_gap: float | None = None
    algorithm: str = ""
    beside: str = ""
    user: int = NO_INDEX
    subchannel: int = NO_INDEX
    coverage: bool = False
    tab: str = ""
    simulation: SimulationOptions = SimulationOptions(fading="rayleigh")


class KeptRun(Record):
    """Results from a saved run, which are shown instead of solving their scenario."""

    results: tuple[Result, ...]
    bound: Bound | None = None


def _as_in(record: type[Record], name: str) -> Any:
    spec = record.spec(name)
    return declare(spec.default, spec.label, spec.help, written_if_set=True)


class PlanSettings(Record):
    """The Plan page's fields. Together they may be invalid for a while, as a form's may.

    The defaults are what a stored plan means by a field that it lacks. A new one is `NEW_PLAN`.
    """

    goal: Literal["fewest-uavs", "most-users", "coverage"] = "fewest-uavs"
    uavs: int | None = None  # None: as many as the scenario has
    fixed_altitude: bool = PlacementOptions.spec("fixed_altitude").default
    min_altitude_m: float = PlacementOptions.spec("min_altitude_m").default
    max_altitude_m: float = PlacementOptions.spec("max_altitude_m").default
    min_separation_m: float = PlacementOptions.spec("min_separation_m").default
    effort: float = PlacementOptions.spec("effort").default
    seed: int = PlacementOptions.spec("seed").default
    battery_wh: float = Aircraft.spec("battery_wh").default
    weight_n: float = Aircraft.spec("weight_n").default
    hover_power_w: float | None = None
    rotor_area_m2: float = _as_in(Aircraft, "rotor_area_m2")
    air_density_kg_per_m3: float = _as_in(Aircraft, "air_density_kg_per_m3")
    profile: str = declare(OWN_RADIO, "Radio", "Laid over the scenario's.", written_if_set=True)
    no_fly_margin_m: float = _as_in(PlacementOptions, "no_fly_margin_m")
    coverage_target: float = _as_in(PlacementOptions, "coverage_target")
    draws: int = _as_in(PlacementOptions, "draws")
    shadowing_db: float = _as_in(PlacementOptions, "shadowing_db")
    position_error_m: float = _as_in(PlacementOptions, "position_error_m")
    mission: bool = declare(False, "Mission", "Whether one is planned.", written_if_set=True)
    launch: str = declare("", "Launch site", "As it was typed.", written_if_set=True)
    duration_h: float = _as_in(MissionOptions, "duration_h")
    cruise_speed_m_per_s: float = _as_in(MissionOptions, "cruise_speed_m_per_s")
    climb_speed_m_per_s: float = _as_in(MissionOptions, "climb_speed_m_per_s")
    reserve: float = _as_in(MissionOptions, "reserve")
    charging_min: float = _as_in(MissionOptions, "charging_min")
    swap_min: float = _as_in(MissionOptions, "swap_min")

    @property
    def aircraft(self) -> Aircraft:
        """The craft that the flight figures are for."""
        return known_fields(Aircraft, dict(self))


NEW_PLAN = PlanSettings(profile=AUTOMATIC_RADIO, mission=True)


class ZoneFile(Record):
    """An uploaded file of no-fly zones, as it was read."""

    name: str
    zones: tuple[NoFlyZone, ...]
    warnings: tuple[str, ...] = ()


class KeptPlan(Record):
    """A saved plan, which is shown instead of planning for the request with this digest."""

    request: str
    plan: Plan


class StudyForm(Record):
    """The fields that define a study, with each varied parameter's values as they were typed."""

    vary: tuple[tuple[str, str], ...] = (("users", "6, 8, 10"),)
    fixed: dict[str, Any] = {}  # noqa: RUF012 - Pydantic copies a default.
    drops: int = 10
    seed: int = 0
    algorithms: tuple[str, ...] = tuple(DEFAULT_ALGORITHMS)
    certify: bool = False
    options: dict[str, int | float] = {}  # noqa: RUF012
    target_gap: float | None = declare(None, "Target gap", "If certified.", written_if_set=True)
    scenarios: tuple[Scenario, ...] = declare((), "Scenarios", "As drops.", written_if_set=True)

    @classmethod
    def of(cls, study: Study) -> Self:
        """The form, filled in with a study."""
        return cls(
            vary=tuple((name, ", ".join(map(_typed, each))) for name, each in study.vary.items()),
            fixed=study.model_dump(mode="json", include={"fixed"})["fixed"],
            drops=study.drops,
            seed=study.seed,
            algorithms=study.algorithm_names,
            certify=study.certify,
            options=dict(study.options),
            target_gap=study.target_gap,
            scenarios=study.scenarios,
        )


class OpenStudy(Record):
    """A study with its positions, and its figures if it was saved with them."""

    content: dict[str, Any]  # That of a study file
    figures: SavedFigures | None = None

    @cached_property
    def study(self) -> Study:
        """Read as a file is, so that it can name no code."""
        return Study.from_json(json.dumps(self.content))

    @cached_property
    def key(self) -> str:
        """The same for identical studies, which then share one job."""
        return hashlib.sha256(json.dumps({**self.content, "name": ""}).encode()).hexdigest()


class StudyView(Record):
    """What the Studies page shows. None stands for the first on offer."""

    part: Literal["paper", "own"] = "paper"
    figure: str | None = None
    measure: str | None = None
    measure_at_a_point: str | None = None
    row_measure: str | None = declare(None, "Measure", "Of the chart.", written_if_set=True)
    against: str | None = declare(None, "Against", "On the x axis.", written_if_set=True)
    baseline: str | None = None
    common: bool = False
    print: bool = False
    point: int | None = None
    drop: int | None = None
    algorithm: str | None = None


class Workspace(Record):
    """One visitor's work. Each field is a section, which is changed and undone as a whole."""

    scenario: Scenario = EXAMPLE
    name_typed: bool = False  # Then new positions leave the scenario's name alone.
    drop: Drop = Drop()
    options: dict[str, int | float] = {}  # noqa: RUF012 - Only those that are not the defaults.
    view: View = View()
    kept_run: KeptRun | None = None
    plan_settings: PlanSettings = NEW_PLAN
    no_fly: tuple[ZoneFile, ...] = ()
    asked_plan: str = ""  # The digest of the request whose plan the visitor is waiting for
    kept_plan: KeptPlan | None = None
    study_form: StudyForm = StudyForm()
    study: OpenStudy | None = None
    study_view: StudyView = StudyView()

    @field_validator("options", mode="after")
    @classmethod
    def _leave_out_defaults(cls, options: dict[str, int | float]) -> dict[str, int | float]:
        return changed_options(options)


def changed_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the solver options that differ from their defaults."""
    return {
        name: options[name]
        for name, spec in OPTION_SPECS.items()
        if options.get(name, spec.default) != spec.default
    }


def known_fields(record: type[_Part], values: Mapping[str, Any] | None) -> _Part:
    """A record from those of the values that are its fields, and are not None."""
    given = (values or {}).items()
    return record.parse({k: v for k, v in given if k in record.model_fields and v is not None})


def scenario_sections(scenario: Scenario) -> dict[str, Any]:
    """The sections for a scenario from elsewhere, whose name a person may have chosen."""
    name = scenario.name
    automatic = name in PRESETS or name == Scenario.spec("name").default
    return {"scenario": scenario, "name_typed": not (automatic or _DRAWN_NAME.fullmatch(name))}


def study_sections(opened: OpenStudy) -> dict[str, Any]:
    """The sections that show a study, and fill the form in with it."""
    return {"study": opened, "study_form": StudyForm.of(opened.study)}


def _typed(value: Any) -> str:
    # A label rounds, and the form must give back the very same study.
    return repr(value).removesuffix(".0") if isinstance(value, float) else value_label(value)
