"""Each visitor's unsaved work, so that it survives a reload. Drafts are never listed."""

import hashlib
import time
from dataclasses import dataclass
from typing import Any

from uavnoma.runtime.store.database import Database, pack

LIFETIME_S = 30 * 24 * 3600
MOST_DRAFTS = 10_000


@dataclass(frozen=True)
class Drafts:
    """One draft for each visitor's token."""

    _database: Database

    def put(self, visitor: str, content: Any) -> None:
        """Replace a visitor's draft, and forget the stalest of the others."""
        now = time.time()
        row = (_hashed(visitor), now, pack(content))
        with self._database.writing() as connection:
            connection.execute("INSERT OR REPLACE INTO drafts VALUES (?, ?, ?)", row)
            connection.execute("DELETE FROM drafts WHERE changed_at < ?", (now - LIFETIME_S,))
            connection.execute(
                "DELETE FROM drafts WHERE rowid IN "
                "(SELECT rowid FROM drafts ORDER BY changed_at DESC LIMIT -1 OFFSET ?)",
                (MOST_DRAFTS,),
            )

    def get(self, visitor: str) -> Any:
        """A visitor's draft, or None."""
        query = "SELECT content FROM drafts WHERE visitor_hash = ? AND changed_at >= ?"
        oldest = time.time() - LIFETIME_S
        with self._database.reading() as connection:
            rows = connection.execute(query, (_hashed(visitor), oldest)).fetchall()
        return self._database.unpack(rows[0][0]) if rows else None


def _hashed(visitor: str) -> str:
    return hashlib.sha256(visitor.encode(errors="surrogatepass")).hexdigest()
