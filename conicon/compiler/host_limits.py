"""Python's own limits, on recursion and on the digits of integers, which we change temporarily."""

import os
import sys
from _thread import RLock, _local, get_ident
from collections.abc import Callable
from typing import Any

# What one Python frame may take of the C stack, when generators and dynamic calls are nested.
_STACK_BYTES_PER_FRAME = 800
LARGEST_STACK = 64 << 20
_SMALLEST_USUAL_STACK = 512 << 10
_ATTRIBUTES_BYTES = 256  # more than any system's pthread_attr_t


class _Requests:
    def __init__(self) -> None:
        self.lock = RLock()
        self.limits: list[tuple[int, int]] = []  # each with the thread that wants it
        self.original = 0, 0

    def apply(self) -> None:
        limit, digits = (min(self.limits)[0], 0) if self.limits else self.original
        sys.set_int_max_str_digits(digits)
        sys.setrecursionlimit(limit)

    def after_fork(self) -> None:
        self.lock = RLock()
        if self.limits:
            self.limits = [each for each in self.limits if each[1] == get_ident()]
            self.apply()


_requests = _Requests()
_this_thread = _local()
os.register_at_fork(after_in_child=_requests.after_fork)


class recursion_limit:
    """A reusable context manager that sets the recursion limit, and lifts the limit on digits.

    Both settings belong to the whole interpreter. While several threads are inside, the lowest
    limit that any of them asked for applies. The last to leave restores the original settings.
    """

    def __init__(self, frames: int) -> None:
        self._frames = frames

    def __enter__(self) -> None:
        with _requests.lock:
            limits = _requests.limits
            limits.append((self._frames, get_ident()))
            try:
                if len(limits) > 1:
                    _requests.apply()
                    return
                _requests.original = sys.getrecursionlimit(), sys.get_int_max_str_digits()
                sys.set_int_max_str_digits(0)
                sys.setrecursionlimit(self._frames)
            except RecursionError:  # this thread is deeper than that already
                self.__exit__()
                raise

    def __exit__(self, *exception: object) -> None:
        with _requests.lock:
            if len(_requests.limits) == 1:
                _requests.limits.pop()
            else:
                _requests.limits.remove((self._frames, get_ident()))
            _requests.apply()

    def call(self, function: Callable[[Any], Any], argument: object) -> Any:
        """`with self: return function(argument)`, in half the time if no one else is inside."""
        lock, limits = _requests.lock, _requests.limits
        lock.acquire()
        try:
            if limits:
                self.__enter__()
            else:
                _requests.original = sys.getrecursionlimit(), sys.get_int_max_str_digits()
                sys.setrecursionlimit(self._frames)
                limits.append((self._frames, get_ident()))
                sys.set_int_max_str_digits(0)
        finally:
            lock.release()
        try:
            return function(argument)
        finally:
            lock = _requests.lock  # a fork renews it
            lock.acquire()
            try:
                if len(_requests.limits) > 1:
                    self.__exit__()
                else:
                    _requests.limits.pop()
                    frames, digits = _requests.original
                    sys.set_int_max_str_digits(digits)
                    sys.setrecursionlimit(frames)
            finally:
                lock.release()


def safe_frames() -> int:
    """The deepest recursion that this thread's stack is sure to hold."""
    if not hasattr(_this_thread, "frames"):
        _this_thread.frames = min(_stack_bytes(), LARGEST_STACK) // _STACK_BYTES_PER_FRAME
    frames: int = _this_thread.frames
    return frames


def _stack_bytes() -> int:
    try:
        import ctypes

        library = ctypes.CDLL(None)
        thread = ctypes.c_void_p(get_ident())
        if sys.platform == "darwin":
            library.pthread_get_stacksize_np.restype = ctypes.c_size_t
            return int(library.pthread_get_stacksize_np(thread))
        attributes, size = ctypes.create_string_buffer(_ATTRIBUTES_BYTES), ctypes.c_size_t()
        if library.pthread_getattr_np(thread, attributes) == 0:
            library.pthread_attr_getstacksize(attributes, ctypes.byref(size))
            library.pthread_attr_destroy(attributes)
        return size.value or _SMALLEST_USUAL_STACK
    except (ImportError, AttributeError, OSError):
        return _SMALLEST_USUAL_STACK
