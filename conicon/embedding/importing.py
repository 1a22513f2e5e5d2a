"""`import x` for x.icn."""

import os
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from types import ModuleType

from conicon.artifacts import pyc
from conicon.embedding.modules import check_dialect, fill


class _Hook(MetaPathFinder, Loader):
    """Finds .icn files, but only where no Python module of that name is anywhere on the path."""

    def __init__(self, dialect: str | None) -> None:
        self._dialect = dialect

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        own = PathFinder.find_spec(name, path, target)
        found = own.origin if own else None
        if found and not _is_ours(found):
            return own
        for directory in sys.path if path is None else path:
            if isinstance(directory, str):
                source = os.path.join(os.path.abspath(directory), name.rpartition(".")[2] + ".icn")
                if os.path.isfile(source):
                    return spec_from_file_location(name, source, loader=self)
        return spec_from_file_location(name, found, loader=self) if found else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None and module.__spec__.origin is not None
        fill(module, module.__spec__.origin, self._dialect)


def _is_ours(path: str) -> bool:
    """Whether `conicon compile` wrote the file. Python would import it as an empty module."""
    if not (path.endswith(".pyc") and os.path.isfile(path)):
        return False
    with open(path, "rb") as file:
        return pyc.is_compiled("", file.read())


def install_import_hook(*, dialect: str | None = None) -> None:
    """Make `import x` load x.icn, or x.pyc from `conicon compile`, where Python has no module x."""
    check_dialect(dialect)
    remove_import_hook()
    finders: list[object] = [*sys.meta_path, PathFinder]
    sys.meta_path.insert(finders.index(PathFinder), _Hook(dialect))


def remove_import_hook() -> None:
    """Undo `install_import_hook`. Modules that it has imported stay."""
    sys.meta_path[:] = [finder for finder in sys.meta_path if not isinstance(finder, _Hook)]
