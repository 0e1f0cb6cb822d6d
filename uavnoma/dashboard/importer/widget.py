"""The import form. The current scenario is not touched until the visitor presses Apply."""

from functools import partial

import streamlit as st

from uavnoma.app_folder import APP_FOLDER
from uavnoma.dashboard.importer.preview import show_preview
from uavnoma.dashboard.importer.summary import show_readings
from uavnoma.dashboard.importer.upload import (
    Upload,
    ask_for_upload,
    forget_upload,
    lasting,
    read_upload,
)
from uavnoma.dashboard.scenario.editing import shared_settings
from uavnoma.dashboard.text import inline, show_error
from uavnoma.dashboard.widgets import button
from uavnoma.dashboard.wording import OPTION_LABELS, worded
from uavnoma.errors import InputError
from uavnoma.formats.points.building import scenario_from_points
from uavnoma.formats.points.options import NOUNS, Kind
from uavnoma.formats.points.point_set import Points, country_if_swapped, whereabouts
from uavnoma.formats.points.selection import Selection
from uavnoma.model.parameters import PARAMETERS
from uavnoma.model.scenario import Scenario

_EXAMPLE = APP_FOLDER / "examples" / "festival.csv"
_FORMATS = "CSV, a workbook, or a GIS file (zip a shapefile), in metres or latitude and longitude."
_UPLOADERS: dict[Kind, tuple[str, str]] = {
    "users": ("Users file", f"{_FORMATS} Names, minimum rates, people and priorities too."),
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
    fields = f"{key}.{uploads['users'].identity}"
    with st.container(horizontal=True):
        selection = _ask_for_selection(users, uavs, fields)
        fleet = uavs or _ask_for_fleet(len(current.uavs), fields)
        mbs = _ask_for_macro_station(users, fields)
    # Pressing Apply also enters what is being typed, which redraws the form. The click would be
    # lost if the button were disabled until then, or if anything above it changed in height.
    beside_apply = st.container(horizontal=True, vertical_alignment="center")
    applied = beside_apply.button("Apply", key=f"{fields}.apply", type="primary")
    kept: tuple[Points | None, Points | None] = (users, uavs)
    scenario = None
    try:
        kept = selection.apply(users, uavs)
        scenario = _build(current, kept[0] or users, kept[1] or fleet, mbs, selection.seed)
    except InputError as error:
        show_error(worded(error))
    with beside_apply:
        _say_where(list(filter(None, kept)), uploads, key)
        st.caption("Replaces the users, UAVs and macro station, and keeps the other parameters.")
    show_readings(list(filter(None, kept)))
    show_preview(
        users, scenario, fields, lambda at: st.session_state.update({f"{fields}.around": at})
    )
    if not (applied and scenario):
        return None
    for kind in uploads:
        forget_upload(f"{key}.{kind}")
    return scenario


def _ask_for_files(key: str) -> dict[Kind, Upload]:
    uploads = {}
    for column, (kind, (label, help)) in zip(st.columns(2), _UPLOADERS.items(), strict=True):
        with column:
            if upload := ask_for_upload(kind, label, help, f"{key}.{kind}"):
                uploads[kind] = upload
    if "users" not in uploads and st.toggle("Try the example site", **lasting(f"{key}.example")):
        uploads["users"] = Upload("users", _EXAMPLE.name, "example", _EXAMPLE.read_bytes())
    return uploads


def _say_where(files: list[Points], uploads: dict[Kind, Upload], key: str) -> None:
    """Say where the users are, and offer the swap for each file that it would bring ashore."""
    if where := whereabouts(files[0]):
        st.markdown(f"The users are **{inline(where)}**.", width="content")
    for points in files:
        if country := country_if_swapped(points):
            swap = f"{key}.{points.kind}.{uploads[points.kind].identity}.swap"
            button(
                f"Swap the {NOUNS[points.kind]}s' coordinates, to {inline(country)}",
                partial(st.session_state.update, {swap: not st.session_state.get(swap)}),
                key=f"{swap}.offer",
                icon=":material/swap_horiz:",
            )


def _ask_for_selection(users: Points, uavs: Points | None, key: str) -> Selection:
    def count(option: str, help: str) -> int | None:
        return _whole_number(OPTION_LABELS[option], "All", help, f"{key}.{option}")

    around = st.text_input(
        OPTION_LABELS["around"],
        placeholder="{:.10g}, {:.10g}".format(*users.centre),
        help=f"What to crop around, as {_form_of_position(users)}. Or click a point on the map.",
        width=_POSITION_WIDTH,
        **lasting(f"{key}.around"),
    )
    radius_m = st.number_input(
        f"{OPTION_LABELS['radius']} (m)",
        value=None,
        step=50.0,
        format="%g",
        placeholder="All",
        width=_NUMBER_WIDTH,
        **lasting(f"{key}.radius"),
    )
    nearest = count("nearest", "Keep this many users, the nearest to the centre.")
    sample = count("sample", "Then keep this many of them, at random.")
    seed = _whole_number("Seed", "0", "The same seed gives the same sample.", f"{key}.seed")
    sites = count("uavs_nearest", "Keep the sites nearest to the centre.") if uavs else None
    return Selection(around.strip() or None, radius_m, nearest, sample, sites, seed or 0)


def _ask_for_fleet(default: int, key: str) -> int:
    help = "They start at the centres of the users' clusters."
    count = _whole_number("UAVs to start with", str(default), help, f"{key}.fleet")
    return default if count is None else count


def _ask_for_macro_station(users: Points, key: str) -> str | None:
    position = st.text_input(
        "Macro station",
        placeholder="None",
        help=f"A mast that interferes, as {_form_of_position(users)}. Leave it empty for none.",
        width=_POSITION_WIDTH,
        **lasting(f"{key}.mbs"),
    )
    return position.strip() or None


def _whole_number(label: str, if_empty: str, help: str, key: str) -> int | None:
    # No bounds: the browser would hold back a value outside them, and Apply would use the old one.
    number: int | None = st.number_input(
        label,
        value=None,
        step=1,
        placeholder=if_empty,
        help=help,
        width=_NUMBER_WIDTH,
        **lasting(key),
    )
    return number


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
    sections = ("top", "radio", "uavs", "users", *["mbs"] * (mbs is not None))
    settings = {
        name: value
        for name, value in shared_settings(current, *sections).items()
        for target in [PARAMETERS[name]]
        if not from_files & {(target.section, target.field), (target.section, target.spec.replaces)}
        and name not in ("people", "priority")  # They describe the users that are replaced.
    }
    built = scenario_from_points(users, uavs, mbs=mbs, seed=seed, **settings)
    return built.replace(radio=built.radio.replace(cqi_table=current.radio.cqi_table))
