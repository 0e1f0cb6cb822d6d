"""What opening each kind of saved item puts in a workspace. The rest of it stays as it is."""

from collections.abc import Mapping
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


def sections_of(kind: str, content: Mapping[str, Any], workspace: Workspace) -> dict[str, Any]:
    """The sections of `workspace` that a saved item's content replaces."""
    if kind == "study":
        opened = OpenStudy.parse(
            {"content": content.get("study"), "figures": content.get("figures")}
        )
        view = known_fields(StudyView, {**content.get("view", {}), "part": "own"})
        return study_sections(opened) | {"study_view": view}
    if kind not in ("scenario", "run", "plan"):
        raise InputError("This item is of a kind that this version cannot open; upgrade.")
    sections = scenario_sections(Scenario.parse(content.get("scenario")))
    if kind == "run":
        sections["options"] = content.get("options", {})
        sections["view"] = known_fields(View, content.get("view"))
        sections["kept_run"] = known_fields(KeptRun, content)
    elif kind == "plan":
        sections["plan_settings"] = known_fields(PlanSettings, content.get("choices"))
        sections["no_fly"] = content.get("no_fly", ())
        request = PlanRequest.of(workspace.replace(**sections)).digest
        sections["kept_plan"] = KeptPlan.parse({"request": request, "plan": content.get("plan")})
    return sections
