"""The SQLite file: opening it safely, and its rows, each of which carries a checksum.

Every release keeps other writers out with `flock` on the workspace itself. SQLite locks with
`fcntl`. On BSD, macOS and NFS the two kinds exclude each other, even within a process. There the
`flock` keeps other users of SQLite out as well, and our own connection takes no locks.
"""

from __future__ import annotations

import errno
import fcntl
import json
import os
import sqlite3
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote
from zlib import crc32

from conicon.runtime.host import memory

APPLICATION_ID = int.from_bytes(b"EZws")
FORMAT = 1

_SQLITE_MAGIC = b"SQLite format 3\0"
# Opening must not take longer as a workspace grows. Past these sizes, rows are checked when read.
_CHECK_ROWS_UP_TO = 1 << 20
_CHECK_PAGES_UP_TO = 8 << 20

_SCHEMA = (
    """CREATE TABLE objects (
        id INTEGER PRIMARY KEY, fields TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE entries (
        owner INTEGER, key TEXT, value TEXT NOT NULL, checksum INTEGER NOT NULL,
        position INTEGER NOT NULL, PRIMARY KEY (owner, key)) WITHOUT ROWID""",
    """CREATE TABLE processes (
        id INTEGER PRIMARY KEY, fields TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE frames (
        process INTEGER, depth INTEGER, fields TEXT NOT NULL, checksum INTEGER NOT NULL,
        PRIMARY KEY (process, depth)) WITHOUT ROWID""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
)
COLUMNS = {
    "objects": "id, fields, checksum",
    "entries": "owner, key, value, checksum",
    "processes": "id, fields, checksum",
    "frames": "process, depth, fields, checksum",
}

_as_json = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


class WorkspaceError(Exception):
    """The workspace cannot be used."""


class NotSaved(WorkspaceError):
    """The file is still at its last checkpoint, and a later one may succeed."""


def checksum(*columns: object) -> int:
    return crc32(" ".join(map(str, columns)).encode())


def packed(*columns: Any) -> tuple[Any, ...]:
    """A row whose last column is the list of its fields."""
    *keys, fields = columns
    text = _as_json(fields)
    return *keys, text, checksum(*keys, text)


def _flock_excludes_fcntl(locked: int) -> bool:
    """Tries the first byte of a file on which we hold `flock`. SQLite never locks that byte."""
    try:
        fcntl.lockf(locked, fcntl.LOCK_SH | fcntl.LOCK_NB, 1)
        fcntl.lockf(locked, fcntl.LOCK_UN, 1)
    except OSError as error:
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def _connect(path: str, locking: bool) -> sqlite3.Connection:
    # An absolute path, because SQLite gives some other names a meaning of its own.
    address = f"file://{quote(os.fsencode(os.path.realpath(path)))}?nolock={int(not locking)}"
    database = sqlite3.connect(address, isolation_level=None, uri=True)
    # Removing the journal is what commits. With FULL, a loss of power could bring the journal
    # back and undo the checkpoint. EXTRA syncs the directory too.
    database.execute("PRAGMA synchronous = EXTRA")
    database.execute("PRAGMA fullfsync = ON")  # on macOS, fsync leaves data in the drive's cache
    database.execute("PRAGMA trusted_schema = OFF")
    return database


class WorkspaceFile:
    def __init__(self, path: str, may_create: bool) -> None:
        self.path = path
        self._lock = self._open_and_lock(may_create)
        try:
            self._check_header()
            with self._reading():
                self._database = _connect(path, locking=not _flock_excludes_fcntl(self._lock))
                self.is_new = self._scalar("PRAGMA page_count") == 0
            if not self.is_new:
                self._check_header()  # again, now that an unfinished checkpoint has been undone
                self._check_contents()
        except BaseException:
            os.close(self._lock)
            raise

    def close(self) -> None:
        self._database.close()
        os.close(self._lock)

    def size(self) -> int:
        return os.fstat(self._lock).st_size

    def _open_and_lock(self, may_create: bool) -> int:
        try:
            descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT * may_create, 0o600)
        except OSError as error:
            raise WorkspaceError(f"cannot open {self.path}: {error.strerror}") from None
        try:
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                raise WorkspaceError(f"{self.path} is not an ordinary file")
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise WorkspaceError(
                f"{self.path} is in use: another `conicon ez` has it locked; "
                "to share it, use `conicon ez serve` and `conicon ez connect`"
            ) from None
        except OSError as error:
            os.close(descriptor)
            raise WorkspaceError(f"cannot lock {self.path}: {error.strerror}") from None
        return descriptor

    def _check_header(self) -> None:
        """Reads the header without SQLite, which might write to a file that is not a workspace."""
        header = os.pread(self._lock, 100, 0)
        if not header:
            return
        if not header.startswith(_SQLITE_MAGIC) or int.from_bytes(header[68:72]) != APPLICATION_ID:
            raise WorkspaceError(f"{self.path} is not an EZ workspace, or is damaged")
        version = int.from_bytes(header[60:64])
        if version > FORMAT:
            raise WorkspaceError(
                f"{self.path} has format version {version}, newer than the {FORMAT} that this "
                "release reads; upgrade conicon to open it"
            )
        if version < 1:
            raise self.damaged("it has no format version")

    def _check_contents(self) -> None:
        with self._reading():
            if self.size() < self._scalar("PRAGMA page_count") * self._scalar("PRAGMA page_size"):
                raise self.damaged("it has been cut short")
        if self.size() <= _CHECK_PAGES_UP_TO:
            self.check_pages()
        if self.size() <= _CHECK_ROWS_UP_TO:
            for table in COLUMNS:
                for _ in self.rows(table):
                    pass

    def check_pages(self) -> None:
        with self._reading():
            if (verdict := self._scalar("PRAGMA quick_check(1)")) != "ok":
                raise self.damaged(verdict.splitlines()[-1])

    def damaged(self, how: object) -> WorkspaceError:
        return WorkspaceError(f"{self.path} is damaged ({how}); it has been left as it is")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError) as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(
                ("SQLITE_BUSY", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")
            ):
                raise WorkspaceError(f"cannot read {self.path}: {error}") from None
            raise self.damaged(ascii(str(error))[1:-1][:80]) from None

    def _scalar(self, query: str) -> Any:
        return self._database.execute(query).fetchone()[0]

    def highest_id(self) -> int:
        with self._reading():
            return int(self._scalar("SELECT coalesce(max(id), 0) FROM objects"))

    def rows(self, table: str, clause: str = "", *values: object) -> Iterator[list[Any]]:
        """The rows of a table, each checked against its checksum and given without it."""
        with self._reading():
            query = f"SELECT {COLUMNS[table]} FROM {table} {clause}"
            for *row, expected in self._database.execute(query, values):
                if checksum(*row) != expected:
                    raise self.damaged(f"a row of its {table} fails its checksum")
                yield row

    def fields(self, number: int) -> list[Any]:
        for _, text in [*self.rows("objects", "WHERE id = ?", number)]:
            return list(json.loads(text))
        raise self.damaged(f"object {number} is missing")

    def commit(self, changes: Iterable[tuple[str, Iterable[tuple[Any, ...]]]]) -> None:
        """Runs each statement for each of its rows, all in one transaction."""
        database = self._database
        with self._writing():
            database.execute("BEGIN IMMEDIATE")
            for statement in _SCHEMA if self.is_new else ():
                database.execute(statement)
            for statement, rows in changes:
                database.executemany(statement, rows)
            database.execute("COMMIT")
        self.is_new = False

    def compact(self) -> None:
        with self._writing():
            self._database.execute("VACUUM")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            if not self._is_still_there():
                raise sqlite3.OperationalError("the file has been moved or removed")
            yield
        except (sqlite3.Error, OverflowError, MemoryError) as error:
            memory.release_reserve()
            try:
                self._database.rollback()
            except sqlite3.Error:
                pass  # the journal remains, and undoes it at the next opening
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
                raise self.damaged(error) from None
            guess = "; is the disk full?" if name.startswith("SQLITE_IOERR") else ""
            raise self.not_saved(f"{str(error) or 'out of memory'}{guess}") from None

    def not_saved(self, reason: str) -> NotSaved:
        return NotSaved(f"cannot save {self.path} ({reason}); it stays at its last checkpoint")

    def _is_still_there(self) -> bool:
        try:
            return os.path.samestat(os.stat(self.path), os.fstat(self._lock))
        except OSError:
            return False
