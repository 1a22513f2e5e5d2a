"""Conicon and Icon, compiled to CPython bytecode.

The `conicon` command and the names in `__all__` are the public interface. Every module of this
package is private.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from conicon.embedding import Error, Parser, install_import_hook, load, remove_import_hook

__version__ = "0.1.0"
__all__ = ["Error", "Parser", "install_import_hook", "load", "remove_import_hook"]


def __getattr__(name: str) -> object:
    """Every run of a program imports this package, so the rest waits until it is wanted."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    import conicon.embedding

    return getattr(conicon.embedding, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
