import pytest
from playwright.sync_api import expect

from tests.browser import logging_in
from tests.browser.driving import go_to, save_and_share, visit
from tests.browser.logging_in import COLLEAGUE, OWNER, STRANGER, UNVERIFIED, log_in
from tests.browser.serving import free_port
from uavnoma.dashboard.navigation import ICONS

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
    link = save_and_share(owner, "Harbour plan")

    owner.goto("about:blank")
    server.restart()
    visit(colleague, link)
    assert shown(colleague) == PROMPT
    log_in(colleague, COLLEAGUE)
    expect(colleague).to_have_title("Scenario · uavnoma")
    assert colleague.url.startswith(link)

    go_to(colleague, "Saved")
    expect(colleague.get_by_text("Harbour plan").first).to_be_visible()
    expect(colleague.get_by_role("button", name="Delete", disabled=False)).to_have_count(0)
    visit(owner, f"{server.url}/Saved")
    expect(owner.get_by_role("button", name="Delete", disabled=False).first).to_be_visible()


def test_an_account_that_is_not_allowed_or_not_verified_is_refused(private_server, new_page):
    server = private_server()
    for email in (STRANGER, UNVERIFIED):
        page = new_page()
        visit(page, server.url)
        log_in(page, email)
        visit(page, f"{server.url}/Saved")
        assert "not on the allow-list" in shown(page)[1]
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
