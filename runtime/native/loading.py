"""Loading an extension from the bytes in an image.

Each load goes through a file of its own. So it gets its own copy of the C globals, and there is
never a file on disk that could be stale.
"""

from __future__ import annotations

import os

from conicon.runtime.cpython import load_extension
from conicon.runtime.errors import CannotLoad

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_NAME = "conicon_native"
_DESCRIPTORS = "/proc/self/fd"


def load(binary: bytes) -> Any:
    is_debugged = bool(os.environ.get("CONICON_DEBUG"))  # gdb and perf need a file that stays
    try:
        if hasattr(os, "memfd_create") and os.path.isdir(_DESCRIPTORS) and not is_debugged:
            try:
                return _through_memory(binary)
            except (OSError, ImportError):  # some systems forbid running code from there
                pass
        return _through_file(binary, is_debugged)
    except (OSError, ImportError) as error:
        raise CannotLoad(f"cannot load the native code: {error}") from None


def _through_memory(binary: bytes) -> Any:
    descriptor = os.memfd_create(_NAME)
    try:
        _write(descriptor, binary)
        return load_extension(_NAME, _unique_path(descriptor))
    finally:
        os.close(descriptor)


def _unique_path(descriptor: int) -> str:
    """The system never loads one path twice, and the numbers of descriptors are used again.

    So the path also spells the file's inode in binary, in steps that lead nowhere.
    """
    steps = f"{os.fstat(descriptor).st_ino:b}".replace("0", "/").replace("1", "./")
    return f"{_DESCRIPTORS}/{steps}{descriptor}"


def _through_file(binary: bytes, stays: bool) -> Any:
    from tempfile import mkstemp

    descriptor, path = mkstemp(".so", "conicon-")
    try:
        _write(descriptor, binary)
        return load_extension(_NAME, path)
    finally:
        os.close(descriptor)
        if not stays:
            os.remove(path)


def _write(descriptor: int, binary: bytes) -> None:
    while binary:
        binary = binary[os.write(descriptor, binary) :]
