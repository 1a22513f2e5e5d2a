"""How much memory is in use, how much is allowed, and a reserve for when it runs out."""

from __future__ import annotations

import errno
import resource

from conicon.runtime.cpython import small_object_bytes
from conicon.runtime.extensions import fastest

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MALLINFO = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()

_STACK_SHARE = 4  # under a cap, a stack may take one part in this many
_RESERVE_BYTES = 6 << 20

_reserve: list[bytes] = []
_mallinfo: list[Any] = []


def bytes_in_use() -> int:
    """What the allocators have handed out. Unlike the process's size, it falls on freeing."""
    if not _mallinfo:
        _mallinfo.append(_find_mallinfo())
    if _mallinfo[0] is None:  # only the GNU C library can say what the large objects take
        return small_object_bytes()
    large = _mallinfo[0]()
    return small_object_bytes() + int(large.uordblks + large.hblkhd)


def _find_mallinfo() -> Any:
    """This is done once, since each class is a cycle that the real-time collector never frees."""
    import ctypes

    class MallocInfo(ctypes.Structure):
        _fields_ = tuple((name, ctypes.c_size_t) for name in _MALLINFO)

    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo is not None:
        mallinfo.restype = MallocInfo
    return mallinfo


def _caps() -> list[int]:
    """Those of `ulimit -v` and `-d` that are set, in bytes."""
    limits = (resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))
    return [limit for limit in limits if limit != resource.RLIM_INFINITY]


def affordable_stack(wanted: int) -> int:
    """In whole megabytes. A stack counts in full against a cap, used or not."""
    shares = [cap // _STACK_SHARE for cap in _caps()]
    megabytes = max(1, min([wanted, *shares]) >> 20)
    while shares and megabytes > 1 and not _has_room((2 * megabytes << 20) + _RESERVE_BYTES):
        megabytes //= 2
    return megabytes << 20


def _has_room(size: int) -> bool:
    try:
        bytes(size)  # which maps the pages and touches none
    except MemoryError:
        return False
    return True


def keep_reserve() -> None:
    """Set aside enough to report that memory has run out. Its pages are never touched."""
    if not _reserve:
        try:
            if _caps():  # without one, a small request does not fail
                fastest(keep_last_reserve, "conicon.runtime.host.c_reserve")()
            _reserve.append(bytes(_RESERVE_BYTES))
        except MemoryError:  # the report will be a short one
            pass


def keep_last_reserve() -> None:
    """Set aside what CPython needs to reach a handler. Only C can do that: see `c_reserve.c`."""


def release_reserve() -> None:
    _reserve.clear()


def is_exhaustion(error: BaseException) -> bool:
    """Whether an exception is one of the ways in which Python says that it has no memory."""
    if isinstance(error, ImportError):
        return "failed to map segment" in str(error) or "allocate memory" in str(error)
    if isinstance(error, SystemError):  # a call found no room for its frame
        return "without exception set" in str(error) or "without setting an" in str(error)
    if isinstance(error, OSError):
        return error.errno == errno.ENOMEM
    if isinstance(error, RuntimeError):
        return str(error) in ("can't start new thread", "can't allocate lock")
    return isinstance(error, MemoryError)
