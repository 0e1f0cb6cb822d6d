import pytest

from tests.dashboard import pages
from tests.dashboard.pages import labelled, open_page, press, scenario_of, switch, words
from uavnoma import Scenario
from uavnoma.dashboard.presets import EXAMPLE, PRESETS
from uavnoma.dashboard.scenario.editing import redrawn, retied
from uavnoma.dashboard.scenario.tables import edited_rows
from uavnoma.errors import InputError
from uavnoma.model.drops import Drop
from uavnoma.model.environment import ENVIRONMENTS
from uavnoma.model.impossibility import impossibility_proofs
from uavnoma.model.parameters import PARAMETERS, REPLACED_BY
from uavnoma.model.plausibility import scenario_warnings

FOLDS = ("_radio", "_equipment", "_macro_station", "_sharing", "_objective", "_real_radios")


def unfold(app):
    for fold in FOLDS:
        app.session_state[f"scenario.fold.{fold}"] = True
    return app.run()


def open_tab(app, label):
    return pages.open_tab(app, "scenario.tab", label)


def test_every_parameter_has_a_field_with_its_unit_and_help():
    def fields_of(app):
        return {each.label: each.help for each in (*app.number_input, *app.selectbox, *app.toggle)}

    app = unfold(open_page("Scenario"))
    fields = fields_of(app) | fields_of(open_tab(app, "Random drop"))
    alternatives = EXAMPLE.with_parameters(**dict.fromkeys(REPLACED_BY.values(), 20))
    fields |= fields_of(unfold(open_page("Scenario", scenario=alternatives)))
    for name in PARAMETERS.keys() - {"weight", "people", "priority"}:  # Those are columns.
        spec = PARAMETERS[name].spec
        assert spec.help in fields[f"{spec.label} ({spec.unit})" if spec.unit else spec.label]
    assert scenario_of(app) == EXAMPLE


def test_a_noise_figure_takes_the_place_of_the_noise_power_at_the_same_level():
    app = unfold(open_page("Scenario"))
    unfold(labelled(app.toggle, "Give the noise figure").set_value(True).run())
    assert labelled(app.number_input, "Noise figure").value == 19
    assert not any(field.label.startswith("Noise power") for field in app.number_input)
    labelled(app.toggle, "Give the noise figure").set_value(False).run()
    assert scenario_of(app) == EXAMPLE


def test_narrower_subchannels_warn_that_the_noise_has_not_followed():
    app = open_page("Scenario")
    assert "noise figure" not in words(app)
    labelled(app.number_input, "Subchannels").set_value(16).run()
    assert "implies a noise figure of 25.0 dB" in words(app)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_has_nothing_to_warn_of(name):
    assert scenario_warnings(PRESETS[name]()) == ()


def test_a_random_drop_after_own_gains_has_the_papers_macro_station_again():
    assert redrawn(Scenario.from_gains([[1e-9]]), Drop()).mbs == EXAMPLE.mbs
    assert redrawn(EXAMPLE.replace(mbs=None), Drop()).mbs is None


def test_the_live_value_names_changed_options_and_says_when_there_is_no_solution():
    crowded = Scenario.random(3, 1, subchannels=1)
    app = open_page("Scenario", scenario=crowded, options={"effort": 0.5})
    pages.settle(labelled(app.toggle, "Solve live").set_value(True).run())
    assert app.metric[0].value == "No solution exists"
    assert "Effort 0.5 (default 1)" in words(app)


def test_deleting_a_uav_keeps_the_others_users_tied_to_them():
    users = [user.replace(uav=uav) for user, uav in zip(EXAMPLE.users, (0, 3), strict=False)]
    tied = EXAMPLE.replace(users=users)
    assert [user.uav for user in retied(tied, [0, 2, 3])] == [0, 2]
    with pytest.raises(InputError, match="user 1 is tied to UAV 3"):
        retied(tied, [0, 1, 2])


def test_an_edit_applies_survives_a_page_change_and_can_be_undone():
    app = open_page("Scenario")
    labelled(app.number_input, "Altitude").set_value(60).run()
    switch(switch(app, "Saved"), "Scenario")
    assert scenario_of(app) == EXAMPLE.with_parameters(altitude_m=60)
    assert labelled(app.number_input, "Altitude").value == 60
    labelled(app.button, "Undo").click().run()
    assert scenario_of(app) == EXAMPLE
    assert labelled(app.number_input, "Altitude").value == 100


def test_a_refused_edit_names_the_field_and_loses_nothing():
    app = open_page("Scenario")
    labelled(app.number_input, "Power limit").set_value(10).run()
    assert words(app).count("Circuit power (20 dBm) must be below Power limit (10 dBm)") == 1
    assert "for all 4 UAVs" in words(app)
    assert "_dbm" not in words(app)
    assert scenario_of(app) == EXAMPLE
    assert labelled(app.number_input, "Power limit").value == 24


@pytest.mark.parametrize(
    ("label", "typed", "reason"),
    [
        ("Altitude", 99999, "Altitude must be between 1 and 30,000 m, not 99999"),
        ("Subchannels", 2.7, "Subchannels must be a whole number, not 2.7"),
    ],
)
def test_a_number_out_of_bounds_is_refused_and_leaves_its_field(label, typed, reason):
    app = open_page("Scenario")
    before = labelled(app.number_input, label).value
    assert reason in words(labelled(app.number_input, label).set_value(typed).run())
    assert (labelled(app.number_input, label).value, scenario_of(app)) == (before, EXAMPLE)


def test_values_that_differ_are_not_flattened_by_other_edits():
    varied = EXAMPLE.with_parameters(noise_dbm=[-85, -86, -87, -88], mbs_power_dbm=[20, 21, 22, 23])
    varied = varied.replace(uavs=[varied.uavs[0].replace(altitude_m=50), *varied.uavs[1:]])
    app = unfold(open_page("Scenario", scenario=varied))
    assert labelled(app.number_input, "Altitude").value is None
    labelled(app.number_input, "Subchannels").set_value(2).run()
    assert scenario_of(app).radio.noise_dbm == (-85, -86)
    labelled(app.number_input, "Subchannels").set_value(5).run()
    assert scenario_of(app).mbs.power_dbm == (20, 21, 22, 23, 23)
    labelled(app.number_input, "Subchannels").set_value(4).run()
    assert scenario_of(app) == varied


def test_a_custom_environment_starts_from_the_named_one():
    app = open_page("Scenario")
    labelled(app.selectbox, "Environment").set_value("custom").run()
    labelled(app.number_input, "Blocked-path loss").set_value(30).run()
    assert scenario_of(app).radio.environment == ENVIRONMENTS["suburban"].replace(nlos_loss_db=30)


def test_a_new_drop_keeps_the_parameters():
    app = open_page("Scenario", scenario=EXAMPLE.with_parameters(altitude_m=70, subchannels=6))
    labelled(open_tab(app, "Random drop").number_input, "Users").set_value(7)
    labelled(app.button, "Next seed").click().run()
    assert scenario_of(app) == Scenario.random(7, 4, seed=1, altitude_m=70, subchannels=6)


def test_a_random_draw_keeps_a_typed_name_and_replaces_an_automatic_one():
    app = press(open_tab(open_page("Scenario"), "Random drop"), "Next seed")
    assert scenario_of(app).name == "u10-d4-seed1"
    labelled(app.text_input, "Scenario name").set_value("Harbour").run()
    assert scenario_of(press(app, "Next seed")) == Scenario.random(seed=2).replace(name="Harbour")


def test_a_drop_can_follow_uavs_whose_power_limits_differ():
    strong = EXAMPLE.with_parameters(circuit_power_dbm=30, max_power_dbm=40)
    mixed = strong.replace(uavs=[strong.uavs[0], strong.uavs[1].replace(max_power_dbm=41)])
    assert {uav.max_power_dbm for uav in redrawn(mixed, Drop()).uavs} == {40}


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"{", "not valid JSON"), (b'{"format": 2}', "upgrade"), (b'{"user": []}', "'users'?")],
)
def test_a_bad_file_is_refused_and_a_good_one_loads(content, message):
    app = open_tab(open_page("Scenario"), "Scenario file")
    app.file_uploader[0].set_value(("bad.json", content, "application/json")).run()
    assert message in words(app)
    assert scenario_of(app) == EXAMPLE
    good = Scenario.random(3, 2)
    app.file_uploader[0].set_value(("good.json", good.to_json().encode(), "application/json")).run()
    assert scenario_of(app) == good


def test_an_impossible_scenario_is_flagged_before_any_solve():
    app = open_page("Scenario", scenario=Scenario.random(40, 4))
    assert "40 users need a seat and there are 32" in words(app)


def test_many_reasons_take_one_warning_above_the_map():
    hopeless = Scenario.random(40, 4, min_rate_mbps=5000)
    app = open_page("Scenario", scenario=hopeless)
    assert len(impossibility_proofs(hopeless)) == 8
    assert len(app.warning) == 1
    assert all(reason in words(app) for reason in impossibility_proofs(hopeless))


def test_no_preset_is_impossible():
    assert [name for name, make in PRESETS.items() if impossibility_proofs(make())] == []


def test_table_edits_refer_to_the_rows_that_the_table_began_with():
    edits = {"edited_rows": {2: {"x": 9}}, "deleted_rows": [0], "added_rows": [{"x": 4}]}
    assert edited_rows([{"x": 1}, {"x": 2}, {"x": 3}], edits) == [{"x": 2}, {"x": 9}, {"x": 4}]


def test_a_drop_can_be_clustered_in_a_disc_under_kmeans_sites():
    app = open_tab(open_page("Scenario"), "Random drop")
    labelled(app.number_input, "Inner radius (m)").set_value(100)  # Only the ring has one.
    labelled(app.number_input, "Clusters").set_value(2)
    labelled(app.selectbox, "Layout").set_value("disc")
    labelled(app.selectbox, "UAV sites").set_value("kmeans")
    drawn = Scenario.random(layout="disc", clusters=2, uav_sites="kmeans")
    assert scenario_of(press(app, "Draw")) == drawn
