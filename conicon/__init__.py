"""Conicon and Icon, compiled to CPython bytecode.

The `conicon` command and the names in `__all__` are the public interface. Every module of this
package is private.
"""

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.embedding import Error, install_import_hook, load, remove_import_hook

__version__ = "0.1.0"
__all__ = ["Error", "install_import_hook", "load", "remove_import_hook"]

# In a checkout, runtime/ and stdlib/ lie beside this package instead of inside it.
if not os.path.isdir(os.path.join(__path__[0], "runtime")):
    __path__.append(os.path.dirname(__path__[0]))


def __getattr__(name: str) -> object:
    """Every run of a program imports this package, so the rest waits until it is wanted."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import conicon.embedding

    return getattr(conicon.embedding, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
