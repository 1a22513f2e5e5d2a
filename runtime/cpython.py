"""Everything in the runtime that rests on CPython's internals rather than on the language.

Other modules reach those internals only through this one. Each section states what it assumes, and
names the function in `cpython_checks` that tests the assumption. A function that is called on a
hot path is exported as it is, because a wrapper would cost time and add to reference counts.

The compiler's dependence on bytecode is a separate matter: see `conicon.compiler.emit`.
"""

from __future__ import annotations

import _imp
import _signal as c_signal  # type: ignore[import-not-found]
import gc
import sys
from _bisect import bisect_left, bisect_right
from _heapq import heapify, heappop, heappush
from _operator import attrgetter, itemgetter
from _thread import RLock, allocate_lock, get_ident, stack_size, start_new_thread
from _thread import _local as ThreadLocal
from _weakref import ref
from gc import freeze as freeze_heap
from gc import get_referents, is_tracked
from sys import _getframe as current_frame
from sys import getrefcount

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections import OrderedDict
    from collections.abc import Callable, Iterable, Iterator
    from types import CodeType, FrameType
    from typing import Any

    Namespace = dict[str, Any]
else:
    from _collections import OrderedDict

__all__ = [
    "OrderedDict",
    "RLock",
    "ThreadLocal",
    "allocate_lock",
    "attrgetter",
    "bisect_left",
    "bisect_right",
    "c_signal",
    "current_frame",
    "freeze_heap",
    "get_ident",
    "get_referents",
    "getrefcount",
    "heapify",
    "heappop",
    "heappush",
    "is_tracked",
    "itemgetter",
    "ref",
    "stack_size",
    "start_new_thread",
]

# Which Pythons to trust.
#
# The tests run every check on these versions. On any other, `conicon.artifacts.vetting` runs the
# vital ones. Unless they pass, the runtime takes the safe path: it starts no collector of its own,
# and never reuses an object because of its reference count.

IS_FREE_THREADED = "t" in sys.abiflags
IS_TESTED = (
    sys.implementation.name == "cpython" and sys.version_info < (3, 14) and not IS_FREE_THREADED
)


class Trust:
    internals = IS_TESTED


trust = Trust()

# Private modules and attributes.
#
# The C modules imported above behave like the public modules that wrap them, which take too long to
# import. `c_signal` is `signal` with plain integers in place of its enumerations.
# Checked by `private_modules_work`, `socket_files_show_their_socket` and `readers_take_input_back`.


def run_exit_functions() -> None:
    """Call what Python code has registered with `atexit`, which `os._exit` would skip."""
    import atexit

    atexit._run_exitfuncs()


def socket_behind(raw_file: object) -> Any:
    """The socket of a raw file that `socket.makefile` made, or None for any other file."""
    return getattr(raw_file, "_sock", None)


def unread(reader: Any, data: bytes) -> None:
    """Put input back at the front of an `asyncio.StreamReader`."""
    reader._buffer[:0] = data
    reader._wakeup_waiter()


# Regular expressions.
#
# `re._parser` gives a pattern as nested pairs of a named operation and its operands.
# Checked by `patterns_can_be_parsed`.


def parse_regular_expression(source: bytes) -> tuple[Any, int, dict[str, int]]:
    """Its operations, its flags, and the number of each named group. Raises `re.error`."""
    from re import _parser  # type: ignore[attr-defined]

    parsed = _parser.parse(source)
    return parsed, parsed.state.flags, parsed.state.groupdict


# Reference counts.
#
# An object is finalised as soon as its last reference goes. That is what kills the arms of a
# dropped `!`, releases a stream's history and closes a dropped file.
# Checked by `objects_die_at_once`.
#
# `getrefcount` gives this for an attribute or an element that has no other holder. The other
# reference is the call's own argument. Never ask about a local variable: since Python 3.14, the
# argument may borrow that variable's reference.
# Checked by `reference_counts_are_exact`.
ONE_HOLDER = 2

# What an object refers to.
#
# `get_referents` lists each strong reference once. For an instance with slots it lists the class
# last, and for a suspended generator it includes the locals. Numbers and strings have no referents
# and are not tracked. An ordered dictionary holds two references to each key.
# Checked by `referents_are_complete`.
WITHOUT_CLASS = slice(-1)
REFERENCES_PER_ORDERED_KEY = 2

# The collector's generations.
#
# New objects are in generation 0, the nursery. Collecting it moves the survivors to generation 1,
# where a callback can list them. `freeze_heap` takes every object out of all generations, so that
# no later collection spends time on it. The incremental collector of early 3.14 releases has no
# generation 1, and so it fails this.
# Checked by `survivors_can_be_listed_and_frozen`.

_NEVER = 1 << 30
_THROUGHPUT_THRESHOLDS = (100_000, 20, 100)


def collect_rarely() -> None:
    """Tune CPython's collector for throughput, and exempt all that exists so far."""
    freeze_heap()
    gc.set_threshold(*_THROUGHPUT_THRESHOLDS)
    gc.enable()


def collect_only_nursery(size: int, callback: Callable[[str, Any], None]) -> None:
    """From now on, CPython collects only the nursery, each time it has `size` objects.

    `callback` is called with "start" before each collection and with "stop" after it.
    """
    freeze_heap()
    gc.callbacks.append(callback)
    resize_nursery(size)


def resize_nursery(size: int) -> None:
    gc.set_threshold(size, _NEVER, _NEVER)


def nursery_growth() -> int:
    """The objects made since the last collection, less those freed."""
    return gc.get_count()[0]


def collect_nursery() -> None:
    gc.collect(0)


def nursery_objects() -> list[Any]:
    return gc.get_objects(0)


def nursery_survivors() -> list[Any]:
    """The objects that have survived a collection of the nursery since the last `freeze_heap`."""
    return gc.get_objects(1)


def around_collections(before: Callable[[], None], after: Callable[[], None]) -> None:
    """Call these around each of CPython's collections, and around the callbacks it has so far."""
    gc.callbacks.insert(0, lambda phase, _: before() if phase == "start" else None)
    gc.callbacks.append(lambda phase, _: after() if phase == "stop" else None)


def collection_count() -> int:
    return sum(generation["collections"] for generation in gc.get_stats())


# Memory.
#
# Small objects are counted in blocks, though their sizes are not known.
# Checked by `small_objects_are_counted`.

_MEAN_BYTES_PER_BLOCK = 64


def small_object_bytes() -> int:
    """An estimate of the memory that Python's own allocator has handed out."""
    return sys.getallocatedblocks() * _MEAN_BYTES_PER_BLOCK


# Dictionaries.
#
# A dictionary with one of these numbers of keys has almost filled its hash table, so it wastes
# little memory. A few more keys would make it copy itself. Checked by `dictionaries_are_full`.
FULL_SMALL_DICTIONARY = 1360
FULL_LARGE_DICTIONARY = 10_900


class TrackedDictionary(dict[object, object]):
    """A dictionary that the collector tracks from the start, so that it is frozen while small.

    A plain one may stay untracked until it gains a container. It would then enter the nursery,
    however large it was. Checked by `dictionary_subclasses_are_tracked`.
    """

    __slots__ = ()


# Strings and lists.


def join_in_place(parts: Iterable[str], step: int) -> str:
    """Join strings, copying about `step` characters at a time, where `str.join` copies them all.

    `text += more` extends the string in place if a local variable is its only holder. Compiled
    code relies on that too, for `||:=`. Checked by `strings_grow_in_place`.
    """
    text = recent = ""
    for part in parts:
        recent += part
        if len(recent) >= step:
            text += recent
            recent = ""
    text += recent
    return text


def next_index(list_iterator: Any) -> int:
    """Where an unfinished iterator is in its list. Checked by `list_iterators_tell_their_index`."""
    index: int = list_iterator.__reduce__()[2]
    return index


# Code objects.
#
# The names of the locals begin with the parameters. Checked by `code_shows_its_parameters`.

_CO_OPTIMIZED = 0x01
_CO_VARARGS = 0x04


def parameter_names(code: CodeType) -> tuple[str, ...]:
    """The positional parameters, without any `*rest`."""
    return code.co_varnames[: code.co_argcount]


def rest_parameter(code: CodeType) -> str | None:
    """The name of the `*rest` parameter, if there is one."""
    if not code.co_flags & _CO_VARARGS:
        return None
    return code.co_varnames[code.co_argcount + code.co_kwonlyargcount]


def code_with_namespace(name: str, qualified_name: str, file: str, line: int) -> CodeType:
    """Code for a frame that never runs, and whose locals are a dictionary that it is given."""
    return (lambda: None).__code__.replace(
        co_name=name, co_qualname=qualified_name, co_filename=file, co_firstlineno=line, co_flags=0
    )


# A function can be made from a `lambda` whose code and defaults have been replaced. Python 3.13
# specialises only the calls of functions that are made in that way, by its own instruction.
# Checked by `functions_can_be_made_from_code`.


def _making_a_function() -> Callable[..., Any]:
    return lambda parameter=None: parameter


def function_of(code: CodeType, namespace: Namespace) -> Callable[..., Any]:
    """Each of its parameters defaults to None."""
    function_type: Callable[..., Callable[..., Any]] = type(_making_a_function)
    maker, defaults = _making_a_function.__code__, (None,) * code.co_argcount
    if sys.version_info[:2] != (3, 13):
        return function_type(code, namespace, None, defaults)
    ours = {type(code): code, tuple: defaults}
    constants = tuple(ours.get(type(each), each) for each in maker.co_consts)
    made: Callable[..., Any] = function_type(maker.replace(co_consts=constants), namespace)()
    return made


# A traceback can be given a call that was never made. Checked by `tracebacks_take_made_up_calls`.


def _raising(exception: type[Exception]) -> None:
    raise exception


def code_for_made_up_call(name: str, key: str, file: str, names: tuple[str, ...]) -> CodeType:
    """`key` is its qualified name, and `names` are the parameters that a report is to find."""
    return _raising.__code__.replace(
        co_name=name,
        co_qualname=key,
        co_filename=file,
        co_varnames=("%exception", *names),
        co_argcount=1 + len(names),
        co_nlocals=1 + len(names),
    )


def add_made_up_call(
    error: BaseException, function: Callable[..., Any], arguments: Iterable[Any], line: int
) -> None:
    """Puts it just after the call that has caught the error. The function has such code."""
    try:  # only a call makes a frame, and an exception lets the frame outlast the call
        function(LookupError, *arguments)
    except LookupError as ending:
        assert ending.__traceback__ and ending.__traceback__.tb_next and error.__traceback__
        frame, catcher = ending.__traceback__.tb_next.tb_frame, error.__traceback__
        # Assigning to `tb_next` would walk the whole traceback, for each call of a deep recursion.
        call = type(catcher)(catcher.tb_next, frame, 0, line)
        error.__traceback__ = type(call)(
            call, catcher.tb_frame, catcher.tb_lasti, catcher.tb_lineno
        )


# Extensions.
#
# `_imp` does the work of `importlib.machinery`, which takes too long to import. What the native
# library assumes about objects is in `native/library/cpython.h`, and native programs check it.


def extension_suffix() -> str:
    """It names the version of Python, the processor and the system."""
    return "".join(_imp.extension_suffixes()[:1])


def load_extension(name: str, path: str) -> Any:
    class Specification:
        pass

    specification: Any = Specification()
    specification.name, specification.origin = name, path
    module = _imp.create_dynamic(specification)
    _imp.exec_dynamic(module)
    return module


# Frames.
#
# A frame shows its code, globals, locals and line. It leads to its caller, even after it has
# returned. A generator tells whether it is running. Checked by `frames_show_their_calls`.

code_of: Callable[[FrameType], CodeType] = attrgetter("f_code")
globals_of: Callable[[FrameType], Namespace] = attrgetter("f_globals")
locals_of: Callable[[FrameType], Namespace] = attrgetter("f_locals")
is_running: Callable[[Any], bool] = attrgetter("gi_running")


def waiting_frame(greenlet: Any) -> FrameType | None:
    """The innermost frame of a greenlet that has started and is waiting, or else None."""
    return greenlet.gr_frame if greenlet else None


def calls_in(namespace: Namespace, frame: FrameType | None) -> Iterator[tuple[FrameType, int]]:
    """The frames from `frame` outwards whose globals are `namespace`, each with its line."""
    while frame is not None:
        if frame.f_globals is namespace:
            yield frame, frame.f_lineno
        frame = frame.f_back


# A waiting greenlet's locals can be read without leaving any new reference to them.
# Checked by `reading_a_stack_leaves_no_references`.
#
# The stack owns a reference for each value that is read. Since Python 3.14 a local may only borrow
# that of a caller's local, and nothing shows which do. So there each object is given only once.
# Checked by `locals_own_their_references`.
_LOCALS_MAY_BORROW = sys.version_info >= (3, 14)


def local_values(
    frame: FrameType | None, most_frames: int, wanted: Callable[[Namespace], bool]
) -> list[Any]:
    """The locals in a frame and its nearest callers, where `wanted` accepts their globals.

    Frames that are being debugged are left alone. So are those of modules and classes, whose
    `f_locals` is their real namespace.
    """
    values: list[Any] = []
    while frame is not None and most_frames:
        is_function = frame.f_code.co_flags & _CO_OPTIMIZED
        if is_function and frame.f_trace is None and wanted(frame.f_globals):
            values += _values_in(frame)
        if frame.f_code is _outermost_call.__code__:
            break
        frame, most_frames = frame.f_back, most_frames - 1
    return [*{id(value): value for value in values}.values()] if _LOCALS_MAY_BORROW else values


def _values_in(frame: FrameType) -> list[Any]:
    code, view = frame.f_code, frame.f_locals
    values = [view.get(name) for name in code.co_varnames if name not in code.co_cellvars]
    # Before Python 3.13 the view is a copy that the frame keeps, and it would keep the values
    # alive. So it is emptied again, unless it has a holder besides the frame and this function.
    if type(view) is dict and getrefcount(view) <= ONE_HOLDER + 1:
        for name in code.co_varnames + code.co_cellvars + code.co_freevars:
            view.pop(name, None)
    return values


# An exception is lost if it is raised in a finaliser, or in a callback of the import system.
# Checked by `finalisers_and_imports_are_recognised`.


def interrupted_module(frame: FrameType | None) -> Namespace | None:
    """The globals of the innermost caller outside the standard library, or {} if there is none.

    Gives None if an exception raised in `frame` might be lost before it reached that caller.
    """
    while frame is not None:
        code, namespace = frame.f_code, frame.f_globals
        if code.co_name == "__del__" or code.co_filename.startswith("<frozen importlib"):
            return None
        package = namespace.get("__name__", "").partition(".")[0]
        if package not in sys.stdlib_module_names and namespace is not globals():
            return namespace
        frame = frame.f_back
    return {}


def _outermost_call(body: Callable[[], int]) -> int:
    """A walk of the stack stops here: to look at the huge frame is to allocate as much again."""
    return body()


def with_frame_memory(body: Callable[[], int], slots: int) -> int:
    """Call `body` with about `slots` words of frame memory that stay mapped until it returns.

    CPython keeps frames in chunks, and maps and unmaps one each time a call crosses a chunk's edge.
    One huge frame makes it map a chunk of twice that size, and later frames use the spare half.
    Checked by `frame_memory_stays_mapped`.
    """

    def huge_frame() -> int:
        return _outermost_call(body)

    huge_frame.__code__ = huge_frame.__code__.replace(co_stacksize=slots)
    return huge_frame()
