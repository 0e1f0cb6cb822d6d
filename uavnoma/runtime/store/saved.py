"""What people have named and saved. Whoever holds an item's id may open it."""

import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import islice
from typing import Any

from uavnoma.errors import InputError
from uavnoma.model.nodes import MAX_NAME_LENGTH
from uavnoma.runtime.store.database import Database, pack

_ENTRY_COLUMNS = "id, kind, name, owner, saved_at"


def new_id() -> str:
    """128 random bits, fit for a URL."""
    return secrets.token_urlsafe(16)


@dataclass(frozen=True)
class SavedEntry:
    """A saved item as it is listed."""

    id: str
    kind: str
    name: str
    owner: str
    saved_at: datetime


@dataclass(frozen=True)
class SavedItem(SavedEntry):
    """A saved item with its JSON content."""

    content: Any


@dataclass(frozen=True)
class SavedItems:
    """An item's content never changes, so a link to it always opens the same thing."""

    _database: Database

    def add(
        self, kind: str, name: str, owner: str, content: Any, keeps: Iterable[str] = ()
    ) -> SavedItem:
        """Save an item. Pruning spares the results whose keys it `keeps`, even future ones."""
        name = _storable(name).strip()
        if not 0 < len(name) <= MAX_NAME_LENGTH:
            raise InputError(f"a name needs between 1 and {MAX_NAME_LENGTH} characters")
        id, now, blob = new_id(), time.time(), pack(content)
        kept = [(id, key) for key in keeps]
        with self._database.writing(durable=True) as connection:
            row = (id, kind, name, owner, now, blob)
            connection.execute("INSERT INTO saved VALUES (?, ?, ?, ?, ?, ?)", row)
            connection.executemany("INSERT OR IGNORE INTO kept_results VALUES (?, ?)", kept)
        return SavedItem(id, kind, name, owner, _moment(now), self._database.unpack(blob))

    def get(self, id: str) -> SavedItem | None:
        """The item with this id, if there is one."""
        query = f"SELECT {_ENTRY_COLUMNS}, content FROM saved WHERE id = ?"
        with self._database.reading() as connection:
            rows = connection.execute(query, (_storable(id),)).fetchall()
        if not rows:
            return None
        id, kind, name, owner, saved_at, blob = rows[0]
        return SavedItem(id, kind, name, owner, _moment(saved_at), self._database.unpack(blob))

    def find(
        self,
        owner: str | None = None,
        kind: str | None = None,
        text: str = "",
        limit: int | None = 200,
        offset: int = 0,
    ) -> list[SavedEntry]:
        """The newest items whose name holds `text`, in any case, after the first `offset`.

        An `owner` or `kind` of None stands for any, and a `limit` of None for all.
        """
        with self._matching(owner, kind, text) as entries:
            return list(islice(islice(entries, offset, None), limit))

    def count(self, owner: str | None = None, kind: str | None = None, text: str = "") -> int:
        """How many items `find` would give without a limit."""
        with self._matching(owner, kind, text) as entries:
            return sum(1 for _ in entries)

    def delete(self, id: str, owner: str) -> None:
        """Delete one of `owner`'s items. One that is already gone is no error."""
        id = _storable(id)
        with self._database.writing(durable=True) as connection:
            owners = connection.execute("SELECT owner FROM saved WHERE id = ?", (id,)).fetchall()
            if owners and owners != [(owner,)]:
                raise InputError("only the person who saved this item can delete it")
            connection.execute("DELETE FROM saved WHERE id = ?", (id,))
            connection.execute("DELETE FROM kept_results WHERE saved_id = ?", (id,))

    def hand_over(self, ids: Iterable[str], owner: str) -> None:
        """Give items to another owner, whoever has them now. Their links stay as they are."""
        rows = [(owner, _storable(id)) for id in ids]
        with self._database.writing(durable=True) as connection:
            connection.executemany("UPDATE saved SET owner = ? WHERE id = ?", rows)

    @contextmanager
    def _matching(
        self, owner: str | None, kind: str | None, text: str
    ) -> Iterator[Iterator[SavedEntry]]:
        query = (
            f"SELECT {_ENTRY_COLUMNS} FROM saved WHERE (:owner IS NULL OR owner = :owner) "
            "AND (:kind IS NULL OR kind = :kind) ORDER BY saved_at DESC, rowid DESC"
        )
        wanted = text.strip().casefold()  # SQLite's own LIKE folds the case of ASCII only.
        with (
            self._database.reading() as connection,
            closing(connection.execute(query, {"owner": owner, "kind": kind})) as rows,
        ):
            yield (
                SavedEntry(id, item_kind, name, item_owner, _moment(saved_at))
                for id, item_kind, name, item_owner, saved_at in rows
                if wanted in name.casefold()
            )


def _moment(timestamp: float) -> datetime:
    return datetime.fromtimestamp(timestamp, UTC)


def _storable(text: str) -> str:
    """SQLite refuses half of a surrogate pair, which JSON and browsers can both deliver."""
    return text.encode(errors="replace").decode()
