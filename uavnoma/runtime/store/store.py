"""The store as a whole: its parts, its size, pruning and backup."""

import os
import sqlite3
import time
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

from uavnoma.errors import InputError
from uavnoma.runtime.settings import home_folder
from uavnoma.runtime.store.database import Database, StoreError
from uavnoma.runtime.store.drafts import Drafts
from uavnoma.runtime.store.results import Results
from uavnoma.runtime.store.saved import SavedItems

FILE_NAME = "store.sqlite3"

_NOT_KEPT = "key NOT IN (SELECT key FROM kept_results)"
# Small steps let other writers in, and need little room on a disk that is nearly full.
_RESULTS_A_STEP, _PAGES_A_STEP = 200, 500


@dataclass(frozen=True)
class Holding:
    """How many entries of one kind the store holds, and their compressed size."""

    kind: str
    count: int
    bytes: int


class Store:
    """The store in `folder`, by default `UAVNOMA_HOME`. Threads and processes may share it."""

    def __init__(self, folder: str | PathLike[str] | None = None) -> None:
        self.path = (home_folder() if folder is None else Path(folder).absolute()) / FILE_NAME
        self._database = Database(self.path)
        self.results = Results(self._database)
        self.saved = SavedItems(self._database)
        self.drafts = Drafts(self._database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the file."""
        self._database.close()

    def size_bytes(self) -> int:
        """The size of the store, without its short-lived log."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        with self._database.reading() as connection:
            return int(connection.execute(query).fetchall()[0][0])

    def holdings(self) -> list[Holding]:
        """Results by kind, then saved items by kind, then drafts."""
        queries = (
            "SELECT kind, count(*), sum(length(payload)) FROM results GROUP BY 1",
            "SELECT 'saved ' || kind, count(*), sum(length(content)) FROM saved GROUP BY 1",
            "SELECT 'draft', count(*), sum(length(content)) FROM drafts GROUP BY 1",
        )
        with self._database.reading() as connection:
            return [Holding(*row) for query in queries for row in connection.execute(query)]

    def prune(self, *, older_than_s: float = 0.0, keep_bytes: float = 0.0) -> int:
        """Delete results that no saved item keeps, oldest first, and return how many.

        Those younger than `older_than_s` stay, as do the newest that fit in `keep_bytes`.
        """
        query = (
            "SELECT key FROM (SELECT key, stored_at, sum(length(payload)) OVER "
            f"(ORDER BY stored_at DESC, rowid DESC) AS newer_bytes FROM results WHERE {_NOT_KEPT}) "
            "WHERE stored_at <= ? AND newer_bytes > ? ORDER BY stored_at"
        )
        with self._database.reading() as connection:
            limits = (time.time() - older_than_s, keep_bytes)
            keys = [key for (key,) in connection.execute(query, limits)]
        deleted = 0
        for start in range(0, len(keys), _RESULTS_A_STEP):
            step = keys[start : start + _RESULTS_A_STEP]
            # Someone may have saved an item since the keys were chosen.
            delete = f"DELETE FROM results WHERE key IN ({','.join('?' * len(step))})"
            with self._database.writing() as connection:
                deleted += connection.execute(f"{delete} AND {_NOT_KEPT}", step).rowcount
        self._shrink()
        return deleted

    def back_up(self, target: Path) -> None:
        """Copy the store to a new file, even while it is in use."""
        if os.path.lexists(target):
            raise InputError(f"{target} exists already; name a new file for the backup")
        draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
        try:
            draft.touch(mode=0o600)
            try:
                self._database.copy_to(draft)
                draft.replace(target)
            finally:
                draft.unlink(missing_ok=True)
        except (OSError, sqlite3.Error) as error:
            reason = error.strerror if isinstance(error, OSError) else error
            raise StoreError(f"cannot write the backup {target}: {reason}") from None

    def _shrink(self) -> None:
        with self._database.reading() as connection:
            free_pages = connection.execute("PRAGMA freelist_count").fetchall()[0][0]
        for _ in range(0, free_pages, _PAGES_A_STEP):
            with self._database.maintaining() as connection:
                connection.executescript(f"PRAGMA incremental_vacuum({_PAGES_A_STEP})")
        with self._database.maintaining() as connection:
            connection.executescript("PRAGMA wal_checkpoint(TRUNCATE)")
