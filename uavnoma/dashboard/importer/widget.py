"""The import form. The current scenario is not touched until the visitor presses Apply."""

from typing import Any

import streamlit as st

from uavnoma.app_folder import APP_FOLDER
from uavnoma.dashboard.importer.preview import show_preview
from uavnoma.dashboard.importer.upload import Upload, forget_upload, read_upload, show_reading
from uavnoma.dashboard.scenario.editing import setting
from uavnoma.dashboard.text import show_error
from uavnoma.dashboard.wording import OPTION_LABELS, worded
from uavnoma.errors import InputError
from uavnoma.formats.points.building import scenario_from_points
from uavnoma.formats.points.options import Kind
from uavnoma.formats.points.point_set import Points
from uavnoma.formats.points.selection import Selection
from uavnoma.model.drops import Drop
from uavnoma.model.nodes import MAX_UAVS, MAX_USERS
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario

_EXAMPLE = APP_FOLDER / "examples" / "festival.csv"
_FORMATS = "CSV, Excel, GeoJSON or KML, in metres or latitude and longitude."
_UPLOADERS: dict[Kind, tuple[str, str]] = {
    "users": ("Users file", f"{_FORMATS} Names and minimum rates are read too."),
    "uavs": ("UAV sites file (optional)", f"{_FORMATS} Without it, UAVs start among the users."),
}
_NUMBER_WIDTH, _POSITION_WIDTH = 142, 180


def import_scenario(current: Scenario, *, key: str = "import") -> Scenario | None:
    """Draw the form, and give the new scenario on the run in which Apply is pressed."""
    uploads = _ask_for_files(key)
    if "users" not in uploads:
        if uploads:
            st.info("Add a users file too, so that both are measured from one origin.")
        return None
    read = {kind: read_upload(upload, f"{key}.{kind}") for kind, upload in uploads.items()}
    users, uavs = read["users"], read.get("uavs")
    if users is None or None in read.values():
        return None
    key = f"{key}.{uploads['users'].identity}"
    report = st.container()
    with st.container(horizontal=True):
        selection = _ask_for_selection(users, uavs, key)
        fleet = uavs or _ask_for_fleet(len(current.uavs), key)
        mbs = _ask_for_macro_station(users, key)
    kept: tuple[Points | None, Points | None] = (users, uavs)
    scenario = None
    try:
        kept = selection.apply(users, uavs)
        scenario = _build(current, kept[0] or users, kept[1] or fleet, mbs, selection.seed)
    except InputError as error:
        show_error(worded(error))
    with report:
        for points in filter(None, kept):
            show_reading(points)
    with st.container(horizontal=True, vertical_alignment="center"):
        applied = st.button("Apply", key=f"{key}.apply", type="primary", disabled=scenario is None)
        st.caption("Replaces the users, UAVs and macro station, and keeps the other parameters.")
    show_preview(users, scenario, key, lambda at: st.session_state.update({f"{key}.around": at}))
    return scenario if applied else None


def _ask_for_files(key: str) -> dict[Kind, Upload]:
    uploads = {}
    for column, (kind, (label, help)) in zip(st.columns(2), _UPLOADERS.items(), strict=True):
        # Any extension: the content tells what a file is.
        if file := column.file_uploader(label, help=help, key=f"{key}.{kind}.file"):
            uploads[kind] = Upload(kind, file.name, file.file_id, file.getvalue())
        else:
            forget_upload(f"{key}.{kind}")
    if "users" not in uploads and st.toggle("Try the example site", key=f"{key}.example"):
        uploads["users"] = Upload("users", _EXAMPLE.name, "example", _EXAMPLE.read_bytes())
    return uploads


def _ask_for_selection(users: Points, uavs: Points | None, key: str) -> Selection:
    def count(option: str, most: int, help: str) -> int | None:
        kept: int | None = st.number_input(
            OPTION_LABELS[option], 1, most, None, help=help, **optional(option)
        )
        return kept

    def optional(option: str) -> dict[str, Any]:
        return {"key": f"{key}.{option}", "placeholder": "All", "width": _NUMBER_WIDTH}

    around = st.text_input(
        OPTION_LABELS["around"],
        key=f"{key}.around",
        placeholder="{:.10g}, {:.10g}".format(*users.centre),
        help=f"What to crop around, as {_form_of_position(users)}. Or click a point on the map.",
        width=_POSITION_WIDTH,
    )
    radius_m = st.number_input(
        f"{OPTION_LABELS['radius']} (m)", 1, 10**7, None, 50, **optional("radius")
    )
    nearest = count("nearest", len(users), "Keep this many users, the nearest to the centre.")
    sample = count("sample", MAX_USERS, "Then keep this many of them, at random.")
    seed = st.number_input(
        "Seed",
        0,
        int(Drop.spec("seed").high or 0),
        key=f"{key}.seed",
        help="The same seed gives the same sample.",
        width=_NUMBER_WIDTH,
    )
    sites = (
        count("uavs_nearest", MAX_UAVS, "Keep the sites nearest to the centre.") if uavs else None
    )
    return Selection(around.strip() or None, radius_m, nearest, sample, sites, seed)


def _ask_for_fleet(count: int, key: str) -> int:
    help = "They start at the centres of the users' clusters."
    return st.number_input(
        "UAVs to start with", 1, MAX_UAVS, count, key=f"{key}.fleet", help=help, width=_NUMBER_WIDTH
    )


def _ask_for_macro_station(users: Points, key: str) -> str | None:
    position = st.text_input(
        "Macro station",
        key=f"{key}.mbs",
        placeholder="None",
        help=f"A mast that interferes, as {_form_of_position(users)}. Leave it empty for none.",
        width=_POSITION_WIDTH,
    )
    return position.strip() or None


def _form_of_position(users: Points) -> str:
    return "latitude, longitude" if users.geographic else "x, y in metres"


def _build(
    current: Scenario, users: Points, uavs: Points | int, mbs: str | None, seed: int
) -> Scenario:
    """The new scenario, with each of the current settings that the files do not give."""
    from_files = {
        (points.kind, field)
        for points in (users, uavs)
        if isinstance(points, Points)
        for field in points.settings
    }
    settings = {}
    for name, target in PARAMETERS.items():
        value = setting(current, name)
        wanted = mbs is not None if target.section == "mbs" else True
        if wanted and value is not None and (target.section, target.field) not in from_files:
            settings[name] = value
    return scenario_from_points(users, uavs, mbs=mbs, seed=seed, **settings)
