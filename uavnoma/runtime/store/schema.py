"""The store's tables. A change raises `VERSION`, and must upgrade every earlier store in place."""

APPLICATION_ID = int.from_bytes(b"UAVN")  # Tells a store from other programs' SQLite files.
VERSION = 1

# Times are seconds since 1970. Blobs are JSON compressed by zlib, and come last so that SQLite
# reads the other columns without them.
TABLES = (
    """CREATE TABLE results (
        key TEXT PRIMARY KEY NOT NULL,
        kind TEXT NOT NULL,
        stored_at REAL NOT NULL,
        payload BLOB NOT NULL
    )""",
    """CREATE TABLE saved (
        id TEXT PRIMARY KEY NOT NULL,
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        owner TEXT NOT NULL,
        saved_at REAL NOT NULL,
        content BLOB NOT NULL
    )""",
    "CREATE INDEX saved_by_owner ON saved (owner, saved_at)",
    """CREATE TABLE kept_results (
        saved_id TEXT NOT NULL,
        key TEXT NOT NULL,
        PRIMARY KEY (saved_id, key)
    ) WITHOUT ROWID""",
    """CREATE TABLE drafts (
        visitor_hash TEXT PRIMARY KEY NOT NULL,
        changed_at REAL NOT NULL,
        content BLOB NOT NULL
    )""",
    "CREATE INDEX drafts_by_age ON drafts (changed_at)",
)
