"""Each visitor's unsaved work, so that it survives a reload. Drafts are never listed."""

import hashlib
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from uavnoma.runtime.store.database import Database, pack

LIFETIME_S = 30 * 24 * 3600
MOST_DRAFTS = 10_000


@dataclass(frozen=True)
class Drafts:
    """JSON values by name. A name holds its visitor's token, and is stored as a hash."""

    _database: Database

    def put(self, name: str, content: Any) -> None:
        """Replace a draft, and forget the stalest of the others."""
        self.put_many({name: content})

    def put_many(self, contents: Mapping[str, Any], renew: Iterable[str] = ()) -> None:
        """Replace several drafts at once. Those to `renew` belong with them, and last as long."""
        now = time.time()
        rows = [(_hashed(name), now, pack(content)) for name, content in contents.items()]
        renewed = [(now, _hashed(name), now - LIFETIME_S) for name in renew if name not in contents]
        with self._database.writing() as connection:
            connection.executemany("INSERT OR REPLACE INTO drafts VALUES (?, ?, ?)", rows)
            connection.executemany(
                "UPDATE drafts SET changed_at = ? WHERE visitor_hash = ? AND changed_at >= ?",
                renewed,
            )
            connection.execute("DELETE FROM drafts WHERE changed_at < ?", (now - LIFETIME_S,))
            connection.execute(
                "DELETE FROM drafts WHERE rowid IN "
                "(SELECT rowid FROM drafts ORDER BY changed_at DESC LIMIT -1 OFFSET ?)",
                (MOST_DRAFTS,),
            )

    def get(self, name: str) -> Any:
        """A draft, or None."""
        return self.get_many([name])[0]

    def get_many(self, names: Iterable[str]) -> list[Any]:
        """Several drafts as they were at one moment, with None for each that is missing."""
        hashes = [_hashed(name) for name in names]
        query = (
            "SELECT visitor_hash, content FROM drafts "
            f"WHERE changed_at >= ? AND visitor_hash IN ({','.join('?' * len(hashes))})"
        )
        with self._database.reading() as connection:
            found = dict(connection.execute(query, (time.time() - LIFETIME_S, *hashes)).fetchall())
        return [self._database.unpack(found[each]) if each in found else None for each in hashes]


def _hashed(name: str) -> str:
    return hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()
