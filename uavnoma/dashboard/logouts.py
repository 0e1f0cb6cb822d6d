"""The logins that were ended with Log out, although Streamlit would still accept their cookies.

Each is an empty file beside the store. A table would need a schema that earlier releases refuse,
and would make every login depend on the store.
"""

import hashlib
import json
import logging
import os
from pathlib import Path

from uavnoma.dashboard.login_policy import Claims
from uavnoma.runtime.settings import home_folder

_LOG = logging.getLogger(__name__)

# The nonce is drawn anew for each login, so two logins of one person differ even within a second.
_CLAIMS_OF_A_LOGIN = ("iss", "sub", "email", "iat", "nonce")

_unwritten: set[Path] = set()


def end_login(claims: Claims) -> None:
    """End one login for good. The same person's other logins go on."""
    record = _record_of(claims)
    try:
        home_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        record.parent.mkdir(mode=0o700, exist_ok=True)
        record.touch()
        _flush(record.parent)
    except OSError as error:
        _unwritten.add(record)
        _LOG.error("The logout of %r holds only until a restart: %s", claims.get("email"), error)


def has_ended(claims: Claims) -> bool:
    """Whether this login was ended. If that cannot be read, it counts as ended."""
    record = _record_of(claims)
    try:
        record.stat()
    except (FileNotFoundError, NotADirectoryError):
        return record in _unwritten
    except OSError as error:
        _LOG.error("The logouts cannot be read, so nobody is let in: %s", error)
    return True


def _record_of(claims: Claims) -> Path:
    login = json.dumps([claims.get(name) for name in _CLAIMS_OF_A_LOGIN])
    return home_folder() / "logouts" / hashlib.sha256(login.encode()).hexdigest()


def _flush(folder: Path) -> None:
    """Make a folder's entries survive a power cut. Windows cannot open a folder."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
