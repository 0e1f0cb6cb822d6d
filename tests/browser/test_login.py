import pytest
from playwright.sync_api import expect

from tests.browser import logging_in
from tests.browser.driving import enter, field, go_to, press, save_and_share, visit
from tests.browser.logging_in import COLLEAGUE, OWNER, STRANGER, UNVERIFIED, log_in, log_out
from tests.browser.serving import free_port
from uavnoma.dashboard.navigation import ICONS
from uavnoma.runtime.store import Store

PROMPT = ["uavnoma", "This dashboard is private. Log in to continue.", "login", "Log in"]


@pytest.fixture(scope="module")
def provider():
    with logging_in.running_provider() as url:
        yield url


@pytest.fixture
def private_server(start_server, provider, tmp_path):
    def start(edit=lambda text: text):
        port, path = free_port(), tmp_path / "secrets.toml"
        text = edit(logging_in.secrets_for(f"http://127.0.0.1:{port}", provider))
        if text is not None:
            path.write_text(text)
        required = {"UAVNOMA_REQUIRE_LOGIN": "1"} if text is None else {}
        return start_server(port=port, options={"secrets.files": path}, env=required)

    return start


def shown(page):
    """Every line of text below the menu."""
    return [line for line in page.get_by_test_id("stMain").inner_text().splitlines() if line]


def test_no_page_shows_anything_as_the_first_request_to_a_fresh_server(private_server, new_page):
    server, page = private_server(), new_page()
    for name in ICONS:
        visit(page, server.url if name == "Home" else f"{server.url}/{name}")
        assert shown(page) == PROMPT, name
        page.goto("about:blank")  # An open page would reconnect, and so warm the next server.
        server.restart()
    assert not server.home.exists()


def test_a_shared_link_opens_after_login_and_only_its_owner_deletes_it(private_server, new_page):
    server, owner, colleague = private_server(), new_page(), new_page()
    visit(owner, f"{server.url}/Scenario")
    log_in(owner, OWNER)
    enter(owner, "Altitude (m)", 77)
    link = save_and_share(owner, "Harbour plan")

    owner.goto("about:blank")
    server.restart()
    visit(colleague, link)
    assert shown(colleague) == PROMPT
    log_in(colleague, COLLEAGUE)
    expect(colleague).to_have_title("Scenario · uavnoma")
    expect(field(colleague, "Altitude (m)")).to_have_value("77")

    go_to(colleague, "Saved")
    expect(colleague.get_by_text("Harbour plan").first).to_be_visible()
    expect(colleague.get_by_role("button", name="Delete", disabled=False)).to_have_count(0)
    visit(owner, f"{server.url}/Saved")
    expect(owner.get_by_role("button", name="Delete", disabled=False).first).to_be_visible()


def test_log_out_ends_that_login_in_every_tab_and_for_good(private_server, new_page):
    server, tab, other_browser = private_server(), new_page(), new_page()
    second_tab, saved = tab.context.new_page(), f"{server.url}/Saved"
    # Without its timer, the second tab learns of the logout only from its own next click.
    second_tab.add_init_script(
        "const every = setInterval; setInterval = (act, ms) => ms < 5000 && every(act, ms)"
    )
    with Store(server.home) as store:
        store.saved.add("scenario", "Harbour plan", OWNER, {})
    for page in tab, second_tab, other_browser:
        visit(page, saved)
    log_in(tab, OWNER)
    log_in(other_browser, OWNER)
    # A prompt that was already open joins the browser's login, and starts no second one.
    second_tab.get_by_role("button", name="Log in").click()
    second_tab.get_by_role("button", name="Delete").click()
    old_cookies = tab.context.cookies()

    log_out(tab)
    press(second_tab, "Delete for good")
    assert shown(second_tab) == PROMPT
    visit(tab, saved)
    log_in(tab, OWNER)
    assert "Harbour plan" in shown(tab)

    # The address that Log out leads to ends a login too.
    newer_cookies = tab.context.cookies()
    tab.request.get(f"{server.url}/auth/logout", max_redirects=0)
    server.restart()
    for cookies in old_cookies, newer_cookies:
        tab.context.add_cookies(cookies)
        visit(tab, saved)
        assert shown(tab) == PROMPT
    visit(other_browser, saved)
    assert "Harbour plan" in shown(other_browser)


def test_downloads_and_uploads_need_a_login_that_has_not_ended(private_server, new_page):
    server, page, outsider = private_server(), new_page(), new_page()
    visit(page, f"{server.url}/Scenario")
    log_in(page, OWNER)
    press(page, "Scenario file", role="tab")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download this scenario").click()
    assert download.value.url.startswith("blob:")  # It has no address that others could ask for.
    with page.expect_response(lambda response: "/upload_file/" in response.url) as upload:
        file = {"name": "a.json", "mimeType": "application/json"}
        content = download.value.path().read_bytes()
        page.locator("input[type=file]").first.set_input_files({**file, "buffer": content})
    assert upload.value.status == 204

    def statuses(browser):
        browser.request.get(f"{server.url}/_stcore/health")  # It hands anyone an XSRF token.
        cookies = {each["name"]: each["value"] for each in browser.context.cookies()}
        sent = browser.request.put(
            upload.value.url,
            headers={"X-Xsrftoken": cookies["_streamlit_xsrf"]},
            multipart={"file": {**file, "buffer": content}},
        )
        return browser.request.get(f"{server.url}/media/missing.json").status, sent.status

    assert statuses(outsider) == (403, 403)
    outsider.context.add_cookies(page.context.cookies())
    assert statuses(outsider) == (404, 204)
    log_out(page)
    assert statuses(outsider) == (403, 403)


def test_an_account_that_is_not_allowed_or_not_verified_is_refused(private_server, new_page):
    server = private_server()
    for email, message in (STRANGER, "not on the allow-list"), (UNVERIFIED, "not verified"):
        page = new_page()
        visit(page, server.url)
        log_in(page, email)
        visit(page, f"{server.url}/Saved")
        assert message in shown(page)[1]
        assert email in server.log.read_text()
        assert page.request.get(f"{server.url}/media/any.json").status == 403
        assert shown(page)[2:] == ["logout", "Log out"]


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: text.replace("[auth]", "[auth"),
        lambda text: text.split("[access]")[0],
        lambda text: None,
    ],
    ids=["not TOML", "no allow-list", "no file"],
)
def test_a_broken_configuration_lets_nobody_in(edit, private_server, new_page):
    server, page = private_server(edit), new_page()
    visit(page, f"{server.url}/Scenario")
    _, message = shown(page)
    assert message.startswith("Login is not set up correctly")
    assert "Login is misconfigured" in server.log.read_text()
