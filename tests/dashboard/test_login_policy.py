import pytest

from uavnoma import InputError
from uavnoma.dashboard.login_policy import AllowList, allow_list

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
    ("email", "verified", "admitted"),
    [
        ("GUEST@example.com", True, "guest@example.com"),
        ("team@example.org", True, "team@example.org"),
        ("team@example.org", False, None),
        ("team@example.org", None, None),
        ("other@example.com", True, None),
        ("team@not-example.org", True, None),
        ("team@example.org.example.net", True, None),
        ("team@example.net@example.org", True, None),
        (None, True, None),
    ],
)
def test_who_is_admitted(email, verified, admitted):
    assert AllowList(**ACCESS).admitted({"email": email, "email_verified": verified}) == admitted


def test_an_operator_may_trust_a_provider_that_sends_no_verification():
    trusting = AllowList(**ACCESS, trust_unverified_email=True)
    assert trusting.admitted({"email": "team@example.org"}) == "team@example.org"
