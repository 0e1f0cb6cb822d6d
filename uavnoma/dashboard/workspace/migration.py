"""Drafts of format 1, in which each page kept rows of its own, as one workspace."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from uavnoma.dashboard.workspace.content import (
    KeptPlan,
    KeptRun,
    OpenStudy,
    PlanSettings,
    StudyView,
    View,
    Workspace,
    known_fields,
    scenario_sections,
    study_sections,
)
from uavnoma.dashboard.workspace.plan_request import PlanRequest
from uavnoma.errors import InputError
from uavnoma.model.scenario import Scenario
from uavnoma.runtime.store import Store
from uavnoma.runtime.tasks import make_task

_ROWS = (
    *("scenario", "previous_scenario", "options", "view", "kept"),
    *("plan.choices", "plan.asked", "plan.kept", "plan.set_aside", "study", "study.view"),
)
_PLAN_REVISIONS = [1, 1]  # Of placement and of joint, which were part of a plan's key.


def workspace_of_format_1(store: Store, visitor: str) -> tuple[Workspace, list[Any]]:
    """The visitor's workspace, and the JSON of the scenarios before it, oldest first."""
    found = store.drafts.get_many(f"{visitor}/{name}" for name in _ROWS)
    rows = {name: row for name, row in zip(_ROWS, found, strict=True) if row}
    earlier = [rows["previous_scenario"]] if "previous_scenario" in rows else []
    if aside := rows.get("plan.set_aside"):
        # Explaining a plan replaced the scenario by one without the users that it left out.
        if aside["placed"] == rows.get("scenario"):
            rows["scenario"], earlier = aside["given"], [aside["placed"]]
        else:
            earlier = [aside["given"], *earlier]

    workspace = Workspace(plan_settings=PlanSettings()) if rows else Workspace()
    readers: dict[str, Callable[[Any], Mapping[str, Any]]] = {
        "scenario": lambda row: scenario_sections(Scenario.parse(row)),
        "options": lambda row: {"options": row},
        "view": lambda row: {"view": known_fields(View, row)},
        "kept": lambda row: {"kept_run": known_fields(KeptRun, row)},
        "plan.choices": lambda row: {"plan_settings": known_fields(PlanSettings, row)},
        "study": lambda row: study_sections(OpenStudy.parse({"content": row})),
        "study.view": lambda row: {"study_view": known_fields(StudyView, row)},
    }
    for name, read in readers.items():
        if name in rows:
            with suppress(InputError):  # One damaged row must not cost the others.
                workspace = workspace.replace(**read(rows[name]))
    if "plan.choices" in rows or "plan.asked" in rows or "plan.kept" in rows:
        with suppress(InputError):
            workspace = workspace.replace(**_plan_sections(store, workspace, rows))
    return workspace, earlier


def started_study_of_format_1(store: Store, visitor: str) -> OpenStudy | None:
    """The visitor's study, if they ran it themselves."""
    content, started = store.drafts.get_many([f"{visitor}/study", f"{visitor}/study.started"])
    opened = OpenStudy.parse({"content": content}) if content else None
    return opened if opened and opened.key == started else None


def _plan_sections(store: Store, workspace: Workspace, rows: Mapping[str, Any]) -> dict[str, Any]:
    """The plan that the page showed, which was found by the key of its task."""
    request = PlanRequest.of(workspace)
    content = [request.scenario.model_dump(mode="json"), request.options.model_dump()]
    key = make_task("place", [*content, _PLAN_REVISIONS], lambda progress: None, str).key
    kept = rows.get("plan.kept", {})
    plan = kept["plan"] if kept.get("key") == key else store.results.get(key)
    return {
        "asked_plan": request.digest if rows.get("plan.asked") == key else "",
        "kept_plan": plan and KeptPlan.parse({"request": request.digest, "plan": plan}),
    }
