"""A real OpenID Connect provider on loopback, and the steps of logging in to it."""

import secrets
import tomllib
from contextlib import contextmanager

from oidc_provider_mock import User, run_server_in_thread

from tests.browser.driving import settle
from tests.support import ROOT

OWNER, COLLEAGUE = "owner@example.org", "guest@example.com"
STRANGER, UNVERIFIED = "stranger@example.net", "unverified@example.org"


@contextmanager
def running_provider():
    """Gives the provider's address."""
    accounts = [
        User(sub=email, claims={"email": email, "email_verified": email != UNVERIFIED})
        for email in (OWNER, COLLEAGUE, STRANGER, UNVERIFIED)
    ]
    with run_server_in_thread(user_claims=accounts) as provider:
        yield f"http://localhost:{provider.server_port}"


def secrets_for(dashboard_url, provider_url):
    """The documented example, filled in."""
    text = (ROOT / "deploy" / "secrets.example.toml").read_text()
    example = tomllib.loads(text)["auth"]
    text = text.replace(example["redirect_uri"], f"{dashboard_url}/oauth2callback")
    text = text.replace('cookie_secret = ""', f'cookie_secret = "{secrets.token_hex(32)}"')
    return text.replace("https://login.example.org", provider_url)


def log_out(page):
    """Through the provider's own question, and back to the login prompt."""
    page.get_by_role("button", name="Log out").click()
    page.get_by_role("button", name="End session").click()
    page.get_by_role("button", name="Log in").wait_for()
    settle(page)


def log_in(page, email):
    """From the dashboard's login prompt, through the provider, and back."""
    # The provider's form asks a CDN for its stylesheet.
    page.route("**/pico.min.css", lambda route: route.fulfill(body="", content_type="text/css"))
    address = page.url.partition("?")[0]  # A link leaves the address once it is opened.
    page.get_by_role("button", name="Log in").click()
    page.get_by_role("button", name=email).first.click()
    if email in (OWNER, COLLEAGUE):
        page.wait_for_url(lambda url: url.startswith(address))
    page.get_by_role("button", name="Log out").wait_for(state="attached")
    settle(page)
