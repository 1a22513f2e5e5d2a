"""One writer at a time, of whichever release, and however the system's locks interact."""

import fcntl
import sqlite3
import struct
import sys
from contextlib import closing

import pytest
from ez_support import WORKSPACE, Here

from conicon.ez.storage.file import WorkspaceError, WorkspaceFile


def flock_as_fcntl(file, operation):
    """As on BSD and NFS: a lock on the whole file, owned by the open file, in fcntl's own table."""
    assert operation == fcntl.LOCK_EX | fcntl.LOCK_NB
    fcntl.fcntl(file, fcntl.F_OFD_SETLK, struct.pack("hhqqi4x", fcntl.F_WRLCK, 0, 0, 0, 0))


@pytest.fixture(params=["native", "interacting"])
def locks(request, monkeypatch):
    if request.param == "interacting":
        if sys.platform != "linux":
            pytest.skip("the simulation needs Linux")
        monkeypatch.setattr(fcntl, "flock", flock_as_fcntl)


def lock_as_the_first_release_does(file):
    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@pytest.mark.parametrize("path", [WORKSPACE, "a?b#c%41 \udcff.ezw", ":memory:", "file:x"])
def test_a_workspace_saves_and_opens_again(locks, path):
    here = Here(path)
    here.run("x = 42")
    here.reopen()
    assert (here.run("write(x)"), here.workspace.file.size() > 0) == ("42", True)
    here.close()


def test_writers_of_either_release_keep_each_other_out(locks):
    here = Here()
    here.workspace.checkpoint()
    with pytest.raises(WorkspaceError, match="is in use"):
        WorkspaceFile(WORKSPACE, may_create=False)
    with open(WORKSPACE, "r+b") as file:
        with pytest.raises(BlockingIOError):
            lock_as_the_first_release_does(file)
        here.close()
        lock_as_the_first_release_does(file)
        with pytest.raises(WorkspaceError, match="is in use"):
            WorkspaceFile(WORKSPACE, may_create=False)


def test_no_other_user_of_sqlite_can_write_during_a_checkpoint(locks):
    Here().close()

    def changes():
        with closing(sqlite3.connect(WORKSPACE, timeout=0)) as other:
            with pytest.raises(sqlite3.OperationalError, match="locked"):
                other.execute("BEGIN IMMEDIATE")
        yield from ()

    with closing(WorkspaceFile(WORKSPACE, may_create=False)) as file:
        file.commit(changes())


def test_a_checkpoint_syncs_the_removal_of_its_journal():
    extra = 3
    with closing(WorkspaceFile(WORKSPACE, may_create=True)) as file:
        assert (file._scalar("PRAGMA synchronous"), file._scalar("PRAGMA fullfsync")) == (extra, 1)
