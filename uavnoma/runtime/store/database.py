"""The SQLite file: opening it safely, sharing it between threads, and explaining its failures."""

import json
import os
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from uavnoma.errors import UavnomaError
from uavnoma.runtime.store import schema

BUSY_TIMEOUT_S = 60.0
_SMALLEST_FILE_BYTES = 512
_MOVE_AWAY = (
    "Move it away, with any -wal and -shm files beside it; then copy a backup into its place, or "
    "go on with an empty store"
)


class StoreError(UavnomaError):
    """The store cannot be read or written."""


class Database:
    """One connection reads and one writes, so that a write that waits never holds up a read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._read_lock, self._write_lock = threading.Lock(), threading.Lock()
        self._damage: str | None = None
        with self._explained():
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            ready = self._inspect()
            self._writer = self._connect("rwc")
            try:
                # On macOS, a plain fsync leaves the data in the drive's cache.
                self._writer.execute("PRAGMA fullfsync = ON")
                if not ready:
                    self._create()
                self._reader = self._connect("rw")
            except BaseException:
                self._writer.close()
                raise

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection for queries."""
        with self._read_lock, self._explained():
            yield self._reader

    @contextmanager
    def writing(self, *, durable: bool = False) -> Iterator[sqlite3.Connection]:
        """A transaction. Any survives a crash; a `durable` one also survives a power cut."""
        with self.maintaining() as connection:
            connection.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            connection.execute("BEGIN IMMEDIATE")
            with connection:
                yield connection

    @contextmanager
    def maintaining(self) -> Iterator[sqlite3.Connection]:
        """The writing connection, outside any transaction."""
        if self._damage is not None:
            raise self._damaged(self._damage)
        with self._write_lock, self._explained():
            yield self._writer

    def unpack(self, blob: bytes) -> Any:
        """The JSON in a blob that `pack` made. Its checksum finds damage that SQLite cannot."""
        try:
            return json.loads(zlib.decompress(blob))
        except (zlib.error, ValueError, TypeError):
            raise self._damaged("an entry fails its checksum") from None

    def copy_to(self, target: Path) -> None:
        """Write a consistent copy while others go on writing."""
        with closing(self._connect("ro")) as source, closing(sqlite3.connect(target)) as copy:
            source.backup(copy)

    def close(self) -> None:
        """Close both connections."""
        with self._read_lock, self._write_lock:
            self._reader.close()
            self._writer.close()

    def _connect(self, mode: str) -> sqlite3.Connection:
        return sqlite3.connect(
            f"{sqlite_uri(self.path)}?mode={mode}",
            uri=True,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )

    def _inspect(self) -> bool:
        """Whether the tables exist. Read-only, since merely closing a writer can alter a file."""
        size = self.path.stat().st_size if self.path.exists() else 0
        if size == 0:
            return False
        if size < _SMALLEST_FILE_BYTES:
            raise self._damaged("the file is too short")
        try:
            with closing(self._connect("ro")) as connection:
                ready = self._has_tables(connection)
                (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_READONLY_ROLLBACK:
                return False  # Its creator was killed halfway, which a writer undoes.
            raise
        if verdict != "ok":
            raise self._damaged(verdict.splitlines()[-1])
        return ready

    def _has_tables(self, connection: sqlite3.Connection) -> bool:
        application, version, tables = connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if (application, version, tables) == (0, 0, 0):
            return False
        if application != schema.APPLICATION_ID or version < 1:
            raise StoreError(
                f"{self.path} is not a uavnoma store, and was left as it is; move it away, or "
                "set UAVNOMA_HOME to another folder"
            )
        if version > schema.VERSION:
            raise StoreError(
                f"the store {self.path} was made by a newer uavnoma (schema {version}; this one "
                f"reads up to {schema.VERSION}), and was left as it is; upgrade uavnoma, or set "
                "UAVNOMA_HOME to another folder"
            )
        return True

    def _create(self) -> None:
        self._start_log()
        with self.writing(durable=True) as connection:
            if not self._has_tables(connection):  # Another process may have been quicker.
                for statement in schema.TABLES:
                    connection.execute(statement)
                connection.execute(f"PRAGMA application_id = {schema.APPLICATION_ID}")
                connection.execute(f"PRAGMA user_version = {schema.VERSION}")

    def _start_log(self) -> None:
        # SQLite does not wait for the lock that a change of journal mode needs.
        deadline = time.monotonic() + BUSY_TIMEOUT_S
        while True:
            try:
                self._writer.execute("PRAGMA auto_vacuum = INCREMENTAL")
                self._writer.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)

    def _damaged(self, how: str) -> StoreError:
        self._damage = how  # From now on, nothing is written.
        return StoreError(
            f"the store {self.path} is damaged ({how}), and was left as it is. {_MOVE_AWAY}"
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if _code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise self._damaged(str(error)) from None
            advice = _ADVICE.get(_code(error), _MOVE_AWAY)
            raise StoreError(f"cannot use the store {self.path}: {error}. {advice}") from None
        except OSError as error:
            raise StoreError(
                f"cannot use the store {self.path}: {error.strerror}. {_CHECK_FOLDER}"
            ) from None


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so that of a Windows share goes into the path."""
    text = path.as_posix()
    return "file://" + quote(os.fsencode(text if text.startswith("/") else f"/{text}"), safe="/:")


def pack(content: Any) -> bytes:
    """JSON as it is stored."""
    return zlib.compress(json.dumps(content, allow_nan=False, separators=(",", ":")).encode())


_CHECK_FOLDER = "Set UAVNOMA_HOME to a folder that you can write to"
_MAKE_ROOM = "What was stored before is safe: free some disk space, and run again to carry on"
_ADVICE = {
    sqlite3.SQLITE_FULL: _MAKE_ROOM,
    sqlite3.SQLITE_IOERR: f"The disk may be full or over its quota. {_MAKE_ROOM}",
    sqlite3.SQLITE_BUSY: "Another program has held it for a minute: close that, and try again",
    sqlite3.SQLITE_READONLY: _CHECK_FOLDER,
    sqlite3.SQLITE_CANTOPEN: _CHECK_FOLDER,
    sqlite3.SQLITE_PERM: _CHECK_FOLDER,
}


def _code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # The higher bits only refine it.
