"""The import form, where only a browser shows what becomes of typing and of closed panels."""

import pytest
from playwright.sync_api import expect

from tests.browser.driving import choose, enter, press, settle, visit
from tests.waiting import wait_until

SLOW_CLICK_MS = 1500  # Slow enough for the page to be redrawn between press and release.


def street(count):
    """Users 10 m apart along the x axis."""
    return "x_m,y_m\n" + "".join(f"{10 * n},{n % 2}\n" for n in range(count))


def field(page, label):
    return page.locator("input").and_(page.get_by_label(label, exact=True))


def upload(page, text):
    file = {"name": "site.csv", "mimeType": "text/csv", "buffer": text.encode()}
    page.get_by_test_id("stFileUploader").filter(has_text="Users file").locator(
        "input"
    ).set_input_files(file)
    expect(page.get_by_role("button", name="Apply")).to_be_visible()
    settle(page)


def toggle_panel(page, title):
    page.locator("summary").filter(has_text=title).click()
    settle(page)


def expect_imported(page, users):
    expect(page.get_by_text(f"site · {users} users")).to_be_visible()


@pytest.fixture
def plan(server, new_page):
    page = new_page(height=1200)
    visit(page, f"{server.url}/Plan")
    return page


@pytest.mark.parametrize(
    ("in_file", "typed", "kept", "delay_ms"),
    [
        (21, {"Radius (m)": 25}, 5, SLOW_CLICK_MS),
        (21, {"Radius (m)": 25, "Centre": "0, 0"}, 3, 0),
        (2100, {"Nearest users": 7}, 7, 0),  # Too many to apply, until this is entered
    ],
)
def test_apply_takes_what_was_typed_without_enter(plan, in_file, typed, kept, delay_ms):
    upload(plan, street(in_file))
    for label, value in typed.items():
        field(plan, label).fill(str(value))
    box = plan.get_by_role("button", name="Apply").bounding_box()
    plan.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, delay=delay_ms)
    expect_imported(plan, kept)


def test_a_value_that_cannot_be_used_is_refused_and_not_passed_over(plan):
    upload(plan, street(21))
    field(plan, "Random sample").fill("0")
    press(plan, "Apply")
    expect(plan.get_by_text("from 1 up, not 0")).to_be_visible()
    expect(plan.get_by_text("site · ")).to_have_count(0)


def fill_in(page):
    upload(page, street(21))
    toggle_panel(page, "is read")
    choose(page, "Units", "ft")
    toggle_panel(page, "is read")
    enter(page, "Radius (m)", 10)


def expect_as_filled_in(page):
    expect(field(page, "Radius (m)")).to_have_value("10")
    for label in ("Centre", "Nearest users", "Random sample", "Macro station"):
        expect(field(page, label)).to_have_value("")
    for _ in range(3):
        toggle_panel(page, "is read")
    enter(page, "Seed", 1)  # Any edit reports all that the browser holds.
    expect(page.get_by_text("x and y in ft")).to_be_visible()
    expect(page.get_by_text("kept 7 of 21")).to_be_visible()


def test_folding_the_form_away_keeps_the_file_and_its_options(plan):
    fill_in(plan)
    for _ in range(2):
        toggle_panel(plan, "Import your users")
    expect_as_filled_in(plan)
    press(plan, "Apply")
    expect_imported(plan, 7)


def test_another_tab_keeps_the_file_and_its_options_until_it_is_removed(server, new_page):
    page = new_page()
    visit(page, f"{server.url}/Scenario")
    press(page, "Import", "tab")
    fill_in(page)
    press(page, "Users", "tab")
    press(page, "Import", "tab")
    expect_as_filled_in(page)
    press(page, "Remove site.csv")
    expect(page.get_by_role("button", name="Apply")).to_have_count(0)


def test_many_warnings_take_no_more_room_than_one(plan):
    def room_above_the_map():
        top = plan.get_by_test_id("stPlotlyChart").first.bounding_box()["y"]
        return top - plan.get_by_text("is read").first.bounding_box()["y"]

    rows = "".join(f"5.2{n}1,52.1{n}3,1,1,1\n" for n in range(9))
    upload(plan, "x,y,a,b,c\n" + rows)
    with_one = room_above_the_map()
    upload(plan, "x,y,demand,demand,rate (Mb/s)\n" + rows + "9.5,50.5,,1,1\nnowhere,1,1,1,1\n")
    expect(plan.get_by_text("10 users over")).to_be_visible()
    settle(plan)
    wait_until(lambda: room_above_the_map() <= with_one + 30)
    toggle_panel(plan, "warnings")
    expect(plan.get_by_text("far outlier")).to_be_visible()
