"""What a workspace asks of the planner."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from uavnoma.dashboard.workspace.content import (
    AUTOMATIC_RADIO,
    OWN_RADIO,
    Workspace,
    known_fields,
)
from uavnoma.errors import InputError
from uavnoma.formats.no_fly import moved_to
from uavnoma.model.nodes import MAX_UAVS
from uavnoma.model.profiles import PROFILES, with_profile
from uavnoma.model.radio import Radio
from uavnoma.model.scenario import Scenario
from uavnoma.planning.limits import with_fleet
from uavnoma.planning.no_fly import NoFlyZone
from uavnoma.planning.plan import COVERAGE_OPTIONS, PlacementOptions, Plan
from uavnoma.runtime.tasks import Task, place_task

_FIRST_PROFILE = "lte-20"


@dataclass(frozen=True)
class PlanRequest:
    """A scenario with the fleet that was asked for, and the options."""

    scenario: Scenario
    options: PlacementOptions

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        """What the Plan page's fields ask for. Raises `InputError` if they cannot be used."""
        scenario, settings = workspace.scenario, workspace.plan_settings
        if profile := profile_in_force(workspace):
            scenario = with_profile(scenario, profile)
        if settings.goal == "most-users":
            pinned = sum(uav.pinned for uav in scenario.uavs)
            count = pinned + settings.uavs if settings.uavs else len(scenario.uavs)
            if count > MAX_UAVS:
                raise InputError(f"a plan has at most {MAX_UAVS} UAVs and pinned sites together")
            scenario = with_fleet(scenario, count)
        # The page hides these fields where they have no meaning.
        hidden = [*(() if scenario.radio.time_sharing else COVERAGE_OPTIONS)]
        hidden += [] if workspace.no_fly else ["no_fly_margin_m"]
        options = dict(settings) | dict.fromkeys(hidden) | {"no_fly": zones_of(workspace)}
        return cls(scenario, known_fields(PlacementOptions, options))

    @cached_property
    def task(self) -> Task[Plan]:
        """The job that makes the plan."""
        return place_task(self.scenario, self.options)

    @cached_property
    def digest(self) -> str:
        """Tells requests apart. Unlike the task's key, it stays the same over an upgrade."""
        parts = (self.scenario, self.options)
        content = [part.model_dump(mode="json", exclude_defaults=True) for part in parts]
        return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def profile_in_force(workspace: Workspace) -> str:
    """The profile that the plan lays over the scenario, or `OWN_RADIO`.

    A new plan starts from one, unless that would override a radio that the visitor has set.
    """
    scenario, chosen = workspace.scenario, workspace.plan_settings.profile
    if chosen != AUTOMATIC_RADIO:
        return chosen
    replaced = (*PROFILES[_FIRST_PROFILE].radio, "noise_dbm")
    untouched = all(getattr(scenario.radio, name) == Radio.spec(name).default for name in replaced)
    return _FIRST_PROFILE if untouched and scenario.objective == "paper" else OWN_RADIO


def zones_of(workspace: Workspace) -> tuple[NoFlyZone, ...]:
    """The no-fly zones in the scenario's metres. Raises `InputError` if they are for elsewhere."""
    zones: tuple[NoFlyZone, ...] = ()
    for file in workspace.no_fly:
        try:
            zones += moved_to(file.zones, workspace.scenario)
        except InputError as error:
            raise InputError(f"{file.name}: ", error, "; remove it, or upload it again") from None
    return zones
