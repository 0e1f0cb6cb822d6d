import pytest

from uavnoma import InputError
from uavnoma.dashboard.login_policy import AllowList, Refusal, allow_list

AUTH = {
    "redirect_uri": "https://example.org/oauth2callback",
    "cookie_secret": "x" * 32,
    "client_id": "id",
    "client_secret": "secret",
    "server_metadata_url": "https://example.org/.well-known/openid-configuration",
}
ACCESS = {"allow": ["Guest@example.com", "@example.org"]}


def test_login_is_off_only_when_nothing_asks_for_it():
    assert allow_list({"other": 1}, required=False) is None
    assert allow_list({"auth": AUTH, "access": ACCESS}, required=False) is not None
    with pytest.raises(InputError, match="auth: is required"):
        allow_list({}, required=True)


@pytest.mark.parametrize(
    ("secrets", "message"),
    [
        ({"auth": AUTH}, "access: is required"),
        ({"access": ACCESS}, "auth: is required"),
        ({"Auth": AUTH, "Access": ACCESS}, "did you mean 'auth'"),
        ({"auth": "yes", "access": ACCESS}, "must be a section"),
        ({"auth": AUTH, "access": {"allow": []}}, "access.allow: needs at least one"),
        ({"auth": AUTH, "access": {"allow": ["example.org"]}}, "neither an address nor a domain"),
        ({"auth": {**AUTH, "cookie_secret": "change me"}, "access": ACCESS}, "at least 32"),
    ],
)
def test_half_a_configuration_is_an_error(secrets, message):
    with pytest.raises(InputError, match=message):
        allow_list(secrets, required=False)


@pytest.mark.parametrize(
    ("email", "verified", "trusting", "address"),
    [
        ("GUEST@example.com", True, False, "guest@example.com"),
        ("team@example.org", True, False, "team@example.org"),
        ("team@example.org", "true", False, "team@example.org"),
        ("team@example.org", None, True, "team@example.org"),
    ],
)
def test_who_is_admitted(email, verified, trusting, address):
    allowed = AllowList(**ACCESS, trust_unverified_email=trusting)
    assert allowed.admit({"email": email, "email_verified": verified}) == address


@pytest.mark.parametrize(
    ("email", "verified", "trusting", "message"),
    [
        ("team@example.org", None, False, "not verified"),
        ("team@example.org", False, False, "not verified"),
        ("team@example.org", False, True, "not verified"),
        ("team@example.org", "false", True, "not verified"),
        ("other@example.com", True, False, "not on the allow-list"),
        ("team@not-example.org", True, False, "not on the allow-list"),
        ("team@example.org.example.net", True, False, "not on the allow-list"),
        ("team@example.net@example.org", True, False, "not on the allow-list"),
        ("\N{KELVIN SIGN}im@example.org", True, False, "not on the allow-list"),
        (None, True, False, "no email address"),
        ("", None, True, "no email address"),
    ],
)
def test_who_is_refused_and_why(email, verified, trusting, message):
    allowed = AllowList(**ACCESS, trust_unverified_email=trusting)
    refusal = allowed.admit({"sub": "1234", "email": email, "email_verified": verified})
    assert isinstance(refusal, Refusal)
    assert message in refusal.message
    assert (email or "1234") in refusal.cause


def microsoft(tenant, host="login.microsoftonline.com"):
    url = f"https://{host}/{tenant}/v2.0/.well-known/openid-configuration"
    return {**AUTH, "server_metadata_url": url}


@pytest.mark.parametrize(
    "auth",
    [
        microsoft("common"),
        microsoft("Organizations"),
        microsoft("consumers"),
        microsoft("common", host="login.windows.net"),
        {**AUTH, "default": microsoft("common")},
    ],
)
def test_unverified_addresses_are_trusted_from_one_microsoft_tenant_only(auth):
    trusting = {**ACCESS, "trust_unverified_email": True}
    with pytest.raises(InputError, match="must name your own tenant"):
        allow_list({"auth": auth, "access": trusting}, required=False)
    assert allow_list({"auth": auth, "access": ACCESS}, required=False)
    assert allow_list({"auth": microsoft("example.org"), "access": trusting}, required=False)
