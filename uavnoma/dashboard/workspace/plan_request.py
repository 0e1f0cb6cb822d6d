"""What a workspace asks of the planner."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from uavnoma.dashboard.workspace.content import Workspace
from uavnoma.model.scenario import Scenario
from uavnoma.planning.limits import with_fleet
from uavnoma.planning.plan import PlacementOptions, Plan
from uavnoma.runtime.tasks import Task, place_task


@dataclass(frozen=True)
class PlanRequest:
    """A scenario with the fleet that was asked for, and the options."""

    scenario: Scenario
    options: PlacementOptions

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        """What the Plan page's fields ask for. Raises `InputError` if they cannot be used."""
        scenario, settings = workspace.scenario, workspace.plan_settings
        if settings.goal != "fewest-uavs":
            scenario = with_fleet(scenario, settings.uavs or len(scenario.uavs))
        return cls(scenario, settings.options)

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
