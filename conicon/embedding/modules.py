"""Making a Python module of a program."""

import os
import weakref
from collections.abc import Iterable, Sequence
from types import ModuleType
from typing import TYPE_CHECKING

from conicon.artifacts.vetting import vet_python
from conicon.compiler.host_limits import recursion_limit, safe_frames
from conicon.embedding.errors import Error
from conicon.embedding.images import image_of
from conicon.embedding.isolation import PrivateRuntime

if TYPE_CHECKING:
    from conicon.runtime.python.feeding import Feeder
    from conicon.runtime.python.hosting import Session
    from conicon.runtime.python.results import Results
    from conicon.runtime.values.procedures import Procedure


def load(
    path: str | os.PathLike[str],
    *,
    dialect: str | None = None,
    link: Iterable[str | os.PathLike[str]] | str | os.PathLike[str] = (),
    native: bool = False,
) -> ModuleType:
    """A new module of the procedures in a source file, or in a .pyc from `conicon compile`.

    Calling a procedure gives an iterator of its results, for `for` or `async for`. `dialect` is
    "conicon" or "icon", for a source file that does not say. `link` names the program's other
    files. `native` builds native code with the system's C compiler. Raises `Error`.
    """
    path = os.fsdecode(path)
    module = ModuleType(os.path.splitext(os.path.basename(path))[0])
    module.__file__ = os.path.abspath(path)
    others = [link] if isinstance(link, str | bytes | os.PathLike) else link
    fill(module, path, dialect, tuple(map(os.fsdecode, others)), native)
    return module


def fill(
    module: ModuleType,
    path: str,
    dialect: str | None,
    linked: tuple[str, ...] = (),
    native: bool = False,
) -> None:
    check_dialect(dialect)
    image = image_of(path, dialect or "", linked, native)
    runtime = PrivateRuntime()
    vet_python(runtime.module("conicon.runtime.cpython").trust)
    session: Session = runtime.module("conicon.runtime.python.hosting").session
    session.open(path, Error, recursion_limit(safe_frames()))
    try:
        session.load(image)
    except runtime.module("conicon.runtime.errors").CannotLoad as error:
        raise Error(str(error), file=path) from None
    lifetime = _Lifetime()
    weakref.finalize(lifetime, session.close)
    for name, procedure in session.procedures().items():
        if not (name.startswith("__") and name.endswith("__")):  # those are Python's
            setattr(module, name, Function(session, procedure, lifetime))


def check_dialect(dialect: str | None) -> None:
    if dialect not in (None, "conicon", "icon"):
        raise Error(f'the dialect is "conicon" or "icon", not {dialect!r}')


class _Lifetime:
    """Whatever can still start or resume a call holds this."""


class Function:
    def __init__(self, session: "Session", procedure: "Procedure", lifetime: _Lifetime) -> None:
        self._session = session
        self.__procedure__ = procedure
        self._lifetime = lifetime
        self.__name__ = self.__qualname__ = procedure.name

    def __repr__(self) -> str:
        return f"<conicon {self.__procedure__.image()}>"

    def __call__(self, *arguments: object) -> "Results":
        return self._session.call(self.__procedure__, arguments, self._lifetime)

    def feeder(self, more: Sequence[object]) -> "Feeder":
        return self._session.feeder(self.__procedure__, more, self._lifetime)
