"""Who may use a hosted dashboard. Any doubt about the configuration lets nobody in."""

from collections.abc import Mapping
from typing import Any

from pydantic import ConfigDict, Field, field_validator

from uavnoma.errors import InputError
from uavnoma.schema.fields import Record

MIN_COOKIE_SECRET_LENGTH = 32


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

    def admitted(self, claims: Mapping[str, Any]) -> str | None:
        """The address of a logged-in visitor who may enter, or None."""
        email = claims.get("email")
        # Lower-casing maps some other letters onto ASCII ones, such as the kelvin sign onto k.
        if not isinstance(email, str) or not email.isascii() or email.count("@") != 1:
            return None
        if claims.get("email_verified") not in (True, "true") and not self.trust_unverified_email:
            return None
        address = email.lower()
        domain = address[address.index("@") :]
        return address if address in self.allow or domain in self.allow else None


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
    return _Login.parse(sections).access
