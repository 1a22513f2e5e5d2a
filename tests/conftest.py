import gc

import harness
import pytest


@pytest.fixture(scope="session")
def cache_directory(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def isolated(request, tmp_path, cache_directory, monkeypatch):
    """Each test starts in an empty directory, and touches nothing of the user's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(harness, "may_fork", not request.node.get_closest_marker("fresh_python"))
    monkeypatch.setenv("CONICON_CACHE", str(cache_directory))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / ".data"))
    monkeypatch.setenv("PYTHONPATH", str(harness.ROOT))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each start compiles conicon
    monkeypatch.delenv("DISPLAY", raising=False)  # or iconx would open windows
    for name in ("IPATH", "LPATH", "TRACE", "NO_COLOR", "FORCE_COLOR", "CONICON_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.delenv("CONICON_DIALECT", raising=False)


_OF_BYTECODE = (
    "programs",
    "random_programs",
    "limits",
    "fast_paths",
    "collector",
    "stored_code",
    "ez_language",
    "cpython",
    "released",
)
# These test how the command starts, or that a seed repeats its run under another hash seed.
_OF_A_FRESH_PYTHON = ("command", "stored_code", "released", "observation")


def pytest_collection_modifyitems(items):
    for item in items:
        topic = item.path.stem.removeprefix("test_")
        if topic in _OF_BYTECODE:
            item.add_marker(pytest.mark.bytecode)
        if topic in _OF_A_FRESH_PYTHON:
            item.add_marker(pytest.mark.fresh_python)


def pytest_collection_finish():
    """Tests compile in this process, and CPython's collector would keep rescanning pytest."""
    gc.set_threshold(50_000)
