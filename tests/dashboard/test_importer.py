import sqlite3
from contextlib import closing

import pytest
from streamlit.testing.v1 import AppTest

from tests.dashboard.pages import PATIENCE_S, labelled, words
from tests.formats.site import NAMES, lines, site_rows, xlsx
from uavnoma import Scenario
from uavnoma.formats.points.sources import opening
from uavnoma.runtime.jobs import shared_service

CURRENT = Scenario.random(uavs=2, subchannels=8, altitude_m=120, mbs_power_dbm=30)
SITE = lines("name,lat,lon", "{n},{a},{b}")


def form():
    import streamlit as st

    from uavnoma.dashboard import state
    from uavnoma.dashboard.importer.widget import import_scenario

    state.begin_visit(None).inputs.begin_run()
    st.session_state["scenario"] = (
        import_scenario(st.session_state["scenario"]) or st.session_state["scenario"]
    )


@pytest.fixture
def app():
    app = AppTest.from_function(form, default_timeout=PATIENCE_S)
    app.session_state["scenario"] = CURRENT
    return app.run()


def upload(app, content, name="site.csv", label="Users file"):
    content = content.encode() if isinstance(content, str) else content
    labelled(app.file_uploader, label).set_value((name, content, "text/csv")).run()
    assert not app.exception


def applied(app):
    labelled(app.button, "Apply").click().run()
    assert not app.exception
    return app.session_state["scenario"]


def test_nothing_changes_until_apply_and_other_parameters_are_kept(app):
    upload(app, SITE)
    assert "4 users over 291 x 389 m" in words(app)
    assert app.session_state["scenario"] == CURRENT
    scenario = applied(app)
    assert tuple(user.name for user in scenario.users) == NAMES
    assert (scenario.radio, scenario.mbs) == (CURRENT.radio, None)
    assert scenario.values_of("altitude_m") == [120, 120]


def test_the_example_cropped_with_a_macro_station(app):
    labelled(app.toggle, "Try the example site").set_value(True).run()
    labelled(app.text_input, "Centre").set_value("52.43712, 5.76184")
    labelled(app.number_input, "Radius").set_value(120)
    labelled(app.text_input, "Macro station").set_value("52.44, 5.75")
    scenario = applied(app)
    assert [user.name for user in scenario.users] == ["Clinic tent", "Control room"]
    assert (scenario.users[0].min_rate_mbps, scenario.mbs.power_dbm) == (2, 30)


def test_a_failed_import_is_mended_by_choosing_columns(app):
    upload(app, lines("a,b", "{a},{b}"))
    assert "Choose with “Columns: Latitude” and “Columns: Longitude”" in words(app)
    assert not app.button
    labelled(app.selectbox, "Latitude").set_value("1: a")
    labelled(app.selectbox, "Longitude").set_value("2: b").run()
    assert applied(app).origin.latitude == pytest.approx(52.1, abs=0.01)


def test_a_crowd_must_be_sampled_first(app):
    upload(app, "x,y\n" + "".join(f"{n},{n % 50}\n" for n in range(2100)))
    assert applied(app) == CURRENT
    assert "“Random sample”" in words(app)
    labelled(app.number_input, "Random sample").set_value(30).run()
    assert len(applied(app).users) == 30


def test_users_and_uavs_from_two_sheets(app):
    book = xlsx({"A": [["lat", "lon", "height (m)"], [52.101, 5.202, 70]], "B": site_rows()})
    upload(app, book, "plan.xlsx")
    labelled(app.multiselect, "Sheet").set_value(["B"]).run()
    upload(app, book, "plan.xlsx", "UAV sites file")
    scenario = applied(app)
    assert (len(scenario.users), scenario.values_of("altitude_m")) == (4, [70])


def test_a_files_text_is_never_markdown(app):
    image = "![a](b.png)"
    upload(app, f"x,y,{image}\n1,2,3\n{image},5,6", name=f"{image}.csv")
    shown = [each.value for kind in (app.markdown, app.caption, app.warning) for each in kind]
    shown += [each.label for each in (*app.expander, *app.status)]
    assert sum("b.png" in text for text in shown) == 3
    assert not any(image in text for text in shown)


def test_warnings_name_the_forms_fields_and_leave_the_files_text_alone(app):
    upload(app, lines("x,y", "{b},{a}") + "\n--swap,1")
    assert "use “Swap the coordinates” or “Units: m”" in words(app)
    assert app.dataframe[-1].value["Why"].tolist() == ["'--swap' is not a coordinate"]


def test_points_at_sea_are_swapped_ashore_with_one_click(app):
    upload(app, lines("name,lat,lon", "{n},{b},{a}"))
    assert "The users are **at sea, at 5" in words(app)
    labelled(app.button, "Swap the users' coordinates, to Netherlands").click().run()
    assert "The users are **in Netherlands, at 52" in words(app)
    assert labelled(app.checkbox, "Swap the coordinates").value
    assert not app.warning
    assert applied(app).origin.latitude == pytest.approx(52.1, abs=0.01)


def test_a_file_is_parsed_in_a_worker_and_leaves_nothing_in_the_store(app, monkeypatch):
    def stored():
        with closing(sqlite3.connect(shared_service().store.path)) as database:
            return database.execute("SELECT count(*) FROM results").fetchone()

    monkeypatch.setattr(opening, "MAX_FILE_BYTES", 0)  # In this process, no file can be read.
    before = stored()
    upload(app, SITE)
    assert len(applied(app).users) == 4
    assert stored() == before
