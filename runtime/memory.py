"""How much memory is in use. The size of the process would not fall when some is freed."""

import ctypes
import sys

_BYTES_PER_BLOCK = 64  # a rough mean for Python's small objects, whose sizes it does not tell


_FIELDS = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost".split()


class _MallocInfo(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_size_t) for name in _FIELDS)


def bytes_in_use() -> int:
    small = sys.getallocatedblocks() * _BYTES_PER_BLOCK
    mallinfo = getattr(ctypes.CDLL(None), "mallinfo2", None)
    if mallinfo is None:  # only the GNU C library can say what the large objects take
        return small
    mallinfo.restype = _MallocInfo
    large = mallinfo()
    return small + int(large.uordblks + large.hblkhd)
