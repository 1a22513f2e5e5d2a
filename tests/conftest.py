import pytest
from harness import ROOT


@pytest.fixture(scope="session")
def cache_directory(tmp_path_factory):
    return tmp_path_factory.mktemp("cache")


@pytest.fixture(autouse=True)
def isolated(tmp_path, cache_directory, monkeypatch):
    """Each test starts in an empty directory, and touches nothing of the user's."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CONICON_CACHE", str(cache_directory))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / ".data"))
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)  # or each start compiles conicon
    monkeypatch.delenv("DISPLAY", raising=False)  # or iconx would open windows
    for name in ("IPATH", "LPATH", "TRACE", "NO_COLOR", "FORCE_COLOR", "CONICON_DEBUG"):
        monkeypatch.delenv(name, raising=False)


_OF_BYTECODE = (
    "programs",
    "random_programs",
    "limits",
    "fast_paths",
    "collector",
    "stored_code",
    "ez_language",
)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.stem.removeprefix("test_") in _OF_BYTECODE:
            item.add_marker(pytest.mark.bytecode)
