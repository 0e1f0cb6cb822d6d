"""Who may use a hosted dashboard. Any doubt about the configuration lets nobody in."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from uavnoma.errors import InputError
from uavnoma.schema.fields import Record

MIN_COOKIE_SECRET_LENGTH = 32

Claims = Mapping[str, Any]  # What the provider's ID token says of a visitor

# Microsoft's endpoints for more than one organisation. The id is that of all personal accounts.
_MULTI_TENANT_URL = re.compile(
    r"//[^/]*(microsoft|windows\.net|chinacloudapi)[^/]*"
    r"/+(common|organizations|consumers|9188040d-6c67-4c5b-b112-36a304b66dad)/",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Refusal:
    """Why a visitor may not enter: the `message` is for them, the `cause` for the server's log."""

    message: str
    cause: str
    login_would_help: bool = False


class _Provider(Record):
    """The keys of `[auth]` that `st.login` needs; it reads others too."""

    model_config = ConfigDict(extra="ignore")

    redirect_uri: str = Field(pattern=r"^https?://.+/oauth2callback$")
    cookie_secret: str
    client_id: str = Field(min_length=1)
    client_secret: str
    server_metadata_url: str = Field(pattern=r"^https?://")

    @field_validator("cookie_secret", "client_secret", mode="before")
    @classmethod
    def _keep_out_of_the_log(cls, secret: Any) -> Any:
        if not isinstance(secret, str):
            raise ValueError("must be text, in quotes")
        return secret

    @field_validator("cookie_secret")
    @classmethod
    def _refuse_a_guessable_secret(cls, secret: str) -> str:
        if len(secret) < MIN_COOKIE_SECRET_LENGTH:
            raise ValueError(f"must be at least {MIN_COOKIE_SECRET_LENGTH} random characters")
        return secret


class AllowList(Record):
    """The `[access]` section: whole addresses, and domains written as `@example.org`."""

    allow: tuple[str, ...] = Field(min_length=1)
    trust_unverified_email: bool = False

    @field_validator("allow")
    @classmethod
    def _want_addresses_or_domains(cls, entries: tuple[str, ...]) -> tuple[str, ...]:
        for entry in entries:
            if entry.count("@") != 1 or entry.endswith("@") or "*" in entry:
                raise ValueError(f"{entry!r} is neither an address nor a domain like @example.org")
        return tuple(entry.strip().lower() for entry in entries)

    def admit(self, claims: Claims) -> str | Refusal:
        """The address of a logged-in visitor, or why they may not enter."""
        email, verified = claims.get("email"), claims.get("email_verified")
        if not isinstance(email, str) or not email:
            return Refusal(
                "Your login provider sent no email address, so this account cannot be checked.",
                f"the ID token of {claims.get('sub')!r} has no email claim; have the provider "
                "put the address in the ID token itself",
            )
        unverified = "Your login provider has not verified this account's address."
        if verified is None and not self.trust_unverified_email:
            return Refusal(
                unverified,
                f"the ID token of {email!r} has no email_verified claim; see "
                "trust_unverified_email on the hosting page",
            )
        if verified not in (None, True, "true"):
            return Refusal(unverified, f"the ID token of {email!r} has email_verified {verified!r}")
        address = email.lower()
        # Lower-casing maps some other letters onto ASCII ones, such as the kelvin sign onto k.
        if email.isascii() and email.count("@") == 1:
            domain = address[address.index("@") :]
            if address in self.allow or domain in self.allow:
                return address
        return Refusal(
            "This account is not on the allow-list.", f"{email!r} is not on the allow-list"
        )


class _Login(Record):
    auth: _Provider
    access: AllowList


def allow_list(secrets: Mapping[str, Any], required: bool) -> AllowList | None:
    """The allow-list, or None if login is off. Half a configuration is an `InputError`."""
    sections = {
        name: value for name, value in secrets.items() if name.lower() in ("auth", "access")
    }
    if not sections and not required:
        return None
    for name, value in sections.items():
        if not isinstance(value, Mapping):
            raise InputError(f"{name}: must be a section, written [{name}]")
    access = _Login.parse(sections).access
    if access.trust_unverified_email and _is_multi_tenant(sections["auth"]):
        raise InputError(
            "auth.server_metadata_url: with trust_unverified_email, it must name your own tenant, "
            "as in https://login.microsoftonline.com/TENANT-ID/v2.0/.well-known/"
            "openid-configuration; any other tenant can give its users one of your addresses"
        )
    return access


def _is_multi_tenant(auth: Mapping[str, Any]) -> bool:
    # Streamlit prefers the provider in [auth.default], if there is one.
    providers = [each for each in (auth, auth.get("default")) if isinstance(each, Mapping)]
    return any(_MULTI_TENANT_URL.search(str(each.get("server_metadata_url"))) for each in providers)
