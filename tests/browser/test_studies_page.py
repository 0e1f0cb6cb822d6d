import csv

from playwright.sync_api import expect

from tests.browser.driving import click_point, enter, press, save_and_share, settle, visit


def test_a_study_outlives_a_reload_and_a_restart_and_leads_to_its_drops(start_server, new_page):
    server, page = start_server(), new_page()
    visit(page, f"{server.url}/Studies")
    page.get_by_text("Your study", exact=True).click()
    enter(page, "Values: Users", "2, 3")
    enter(page, "Drops", 3)
    for name in ("IASPO", "IASPO-FDMA", "Joint (ours)"):
        page.get_by_test_id("stButtonGroup").get_by_text(name, exact=True).click()
        settle(page)
    page.get_by_role("button", name="Run the study").click()
    expect(page.get_by_text("Users: 2, 3; UAVs: 4; Drops: 3")).to_be_visible()
    page.reload()
    settle(page)
    expect(page.get_by_text("Finished: 6 solved")).to_be_visible()

    click_point(page, page.locator(".scatterlayer").first.locator(".point").last)
    expect(page.get_by_role("combobox", name="Point")).to_have_value("Users: 3")
    with page.expect_download() as download:
        page.get_by_role("button", name="Every drop").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [row["users"] + row["drop"] for row in rows] == ["20", "21", "22", "30", "31", "32"]

    link = save_and_share(page, "small")
    page.close()
    server.restart()
    colleague = new_page()
    visit(colleague, link)
    expect(colleague.get_by_text("These are saved results")).to_be_visible()
    expect(colleague.get_by_role("combobox", name="Point")).to_have_value("Users: 3")
    press(colleague, "Solve afresh")
    expect(colleague.get_by_text("Finished: 0 solved, 6 from the store")).to_be_visible()
