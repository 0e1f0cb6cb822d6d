"""Computed answers, found by their task's key."""

import time
from dataclasses import dataclass
from typing import Any

from pydantic import JsonValue

from uavnoma.runtime.store.database import Database, pack
from uavnoma.runtime.tasks import Task, Value


@dataclass(frozen=True)
class Results:
    """An answer is written once, and never changes."""

    _database: Database

    def answer(self, task: Task[Value]) -> Value | None:
        """The task's value, if it is stored."""
        payload = self.get(task.key)
        return None if payload is None else task.read(payload)

    def has(self, key: str) -> bool:
        """Whether a payload is stored."""
        with self._database.reading() as connection:
            rows = connection.execute("SELECT 1 FROM results WHERE key = ?", (key,)).fetchall()
        return bool(rows)

    def get(self, key: str) -> Any:
        """A payload, or None."""
        query = "SELECT payload FROM results WHERE key = ?"
        with self._database.reading() as connection:
            rows = connection.execute(query, (key,)).fetchall()
        return self._database.unpack(rows[0][0]) if rows else None

    def put(self, key: str, kind: str, payload: JsonValue) -> None:
        """Store a payload, unless another writer has been quicker."""
        row = (key, kind, time.time(), pack(payload))
        with self._database.writing() as connection:
            connection.execute("INSERT OR IGNORE INTO results VALUES (?, ?, ?, ?)", row)
