"""A change to conicon's own files must change their fingerprints."""

import os
import re
from pathlib import Path

import pytest
from harness import ROOT

import conicon
from conicon.artifacts import fingerprints
from conicon.artifacts.fingerprints import APPLICATIONS, compiler_version, interface_version

FILES = ["runtime/values/a.py", "runtime/a.c", "runtime/a.h", "stdlib/a.py", "compiler/tools/a.py"]


@pytest.fixture
def package(tmp_path, monkeypatch):
    root = tmp_path / "package"
    for name in FILES:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("old")
    monkeypatch.setenv("CONICON_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(conicon, "__path__", [str(root)])
    return root


@pytest.mark.parametrize("name", FILES)
def test_an_edit_changes_the_versions(package, name):
    compiler, interface = compiler_version(), interface_version()
    (package / name).write_text("edited")
    assert compiler_version() != compiler
    assert (interface_version() == interface) == name.startswith("compiler")


def test_the_interface_is_read_once_and_needs_no_cache(package, monkeypatch):
    interface = interface_version()
    with monkeypatch.context() as patch:
        patch.delattr(fingerprints, "_checksum")
        assert interface_version() == interface
    monkeypatch.setenv("CONICON_CACHE", str(package / FILES[0] / "cache"))
    assert interface_version() == interface


def test_an_edit_that_keeps_the_size_and_the_time_changes_the_interface(package):
    interface, path = interface_version(), package / FILES[0]
    before = path.stat()
    path.write_text("new")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # the file system's clock is coarse
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert interface_version() != interface


def test_nothing_that_makes_or_runs_code_names_an_application():
    mention = re.compile(rf"conicon(\.| import )({'|'.join(APPLICATIONS)})\b")
    directories = [Path(ROOT, "conicon", name) for name in ("compiler", "runtime", "stdlib")]
    sources = [path for directory in directories for path in directory.rglob("*.py")]
    assert len(sources) > 100
    assert [path for path in sources if mention.search(path.read_text())] == []
