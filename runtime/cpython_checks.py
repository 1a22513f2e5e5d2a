"""A quick check of each assumption that `cpython` states. Each gives True if the assumption holds.

A vital check guards results. The others guard only speed, or a figure in a report.
"""

from __future__ import annotations

import gc
import sys

from conicon.runtime import cpython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from types import FrameType
    from typing import Any

CHECKS: list[Callable[[], bool]] = []
VITAL_CHECKS: list[Callable[[], bool]] = []


def broken_assumptions(checks: list[Callable[[], bool]] = CHECKS) -> list[str]:
    """The names of the checks that give False or raise an exception."""
    return [check.__name__ for check in checks if not _passes(check)]


def _passes(check: Callable[[], bool]) -> bool:
    try:
        return check()
    except Exception:
        return False


def _check(function: Callable[[], bool]) -> Callable[[], bool]:
    CHECKS.append(function)
    return function


def _vital_check(function: Callable[[], bool]) -> Callable[[], bool]:
    VITAL_CHECKS.append(function)
    return _check(function)


class _Box:
    __slots__ = ("content", "__weakref__")

    def __init__(self, content: object = None) -> None:
        self.content = content


def _holding(value: object) -> Iterator[None]:
    yield


@_vital_check
def private_modules_work() -> bool:
    import atexit

    heap = [3, 1]
    cpython.heapify(heap)
    cpython.heappush(heap, 2)
    ordered = cpython.OrderedDict.fromkeys("ab")
    ordered.move_to_end("b", False)
    lock, signals = cpython.allocate_lock(), cpython.c_signal
    return (
        [cpython.heappop(heap) for _ in range(3)] == [1, 2, 3]
        and (cpython.bisect_left([1, 1], 1), cpython.bisect_right([1, 1], 1)) == (0, 2)
        and cpython.itemgetter(0)([*ordered]) == "b"
        and (lock.acquire(False), lock.acquire(False)) == (True, False)
        and type(signals.SIG_DFL) is type(signals.SIGINT) is int
        and all(hasattr(signals, name) for name in ("signal", "set_wakeup_fd", "pthread_sigmask"))
        and hasattr(atexit, "_run_exitfuncs")
    )


@_check
def socket_files_show_their_socket() -> bool:
    from socket import socket

    with socket() as unconnected, unconnected.makefile("rb", buffering=0) as file:
        return cpython.socket_behind(file) is unconnected


@_check
def patterns_can_be_parsed() -> bool:
    import re

    operations, flags, numbers = cpython.parse_regular_expression(b"(?i)(?P<n>a{2,})")
    expected = "[(SUBPATTERN, (1, 0, 0, [(MAX_REPEAT, (2, MAXREPEAT, [(LITERAL, 97)]))]))]"
    return (repr(operations), flags, numbers) == (expected, re.IGNORECASE, {"n": 1})


@_check
def readers_take_input_back() -> bool:
    import asyncio

    # The read has no need to wait, so no loop has to run, and this works inside one too.
    loop = asyncio.BaseEventLoop()
    reader = asyncio.StreamReader(loop=loop)
    loop.close()
    reader.feed_data(b"b")
    reader.feed_eof()
    cpython.unread(reader, b"a")
    try:
        reader.read().send(None)
    except StopIteration as finished:
        return bool(finished.value == b"ab")
    return False


@_vital_check
def objects_die_at_once() -> bool:
    """Even one that only an abandoned generator holds."""
    box = _Box()
    reference, generator = cpython.ref(box), _holding(box)
    next(generator)
    del box
    was_held = reference() is not None
    del generator
    return was_held and reference() is None


@_vital_check
def reference_counts_are_exact() -> bool:
    count = cpython.getrefcount
    box, elements = _Box([]), [_Box()]
    alone = [count(box.content), count(elements[0]), *map(count, elements)]
    local = box.content
    shared = count(box.content)
    del local
    return alone == [cpython.ONE_HOLDER] * 3 and shared == cpython.ONE_HOLDER + 1


@_vital_check
def referents_are_complete() -> bool:
    box = _Box()
    generator = _holding(box)
    next(generator)
    before = cpython.getrefcount(box)
    ordered = cpython.OrderedDict({box: None})
    per_key = cpython.getrefcount(box) - before
    atoms = 1 << 70, 0.5, "text", None
    return (
        cpython.get_referents(_Box(box))[cpython.WITHOUT_CLASS] == [box]
        and cpython.get_referents(generator).count(box) == 1
        and per_key * len(ordered) == cpython.REFERENCES_PER_ORDERED_KEY
        and not cpython.get_referents(*atoms)
        and [*map(cpython.is_tracked, (box, *atoms))] == [True, False, False, False, False]
    )


@_vital_check
def survivors_can_be_listed_and_frozen() -> bool:
    listed: list[int] = []

    def note_survivors(phase: str, _: object) -> None:
        if phase == "stop":
            listed.append(sum(each is box for each in cpython.nursery_survivors()))
            cpython.freeze_heap()

    was_enabled, was_frozen = gc.isenabled(), gc.get_freeze_count() > 0
    gc.disable()
    cpython.freeze_heap()  # so that the collections have almost nothing to examine
    box, before = _Box(), cpython.collection_count()
    gc.callbacks.append(note_survivors)
    try:
        cpython.collect_nursery()
        cpython.collect_nursery()
        return listed == [1, 0] and cpython.collection_count() == before + 2
    finally:
        gc.callbacks.remove(note_survivors)
        if not was_frozen:
            gc.unfreeze()
        if was_enabled:
            gc.enable()


@_check
def small_objects_are_counted() -> bool:
    boxes = [_Box() for _ in range(100)]
    with_boxes, least = cpython.small_object_bytes(), len(boxes) * sys.getsizeof(boxes[0]) // 2
    del boxes
    return with_boxes - cpython.small_object_bytes() >= least


@_check
def dictionaries_are_full() -> bool:
    def grows_soon_after(keys: int) -> bool:
        entries = dict.fromkeys(range(keys))
        size = sys.getsizeof(entries)
        for key in range(keys, keys + keys // 100):
            entries[key] = None
        return sys.getsizeof(entries) > size

    sizes = cpython.FULL_SMALL_DICTIONARY, cpython.FULL_LARGE_DICTIONARY
    return all(map(grows_soon_after, sizes))


@_vital_check
def dictionary_subclasses_are_tracked() -> bool:
    return cpython.is_tracked(cpython.TrackedDictionary())


@_check
def strings_grow_in_place() -> bool:
    """A copy would have a new address every time, since the original is alive while it is made."""
    steps, addresses = 200, []

    def parts() -> Iterator[str]:
        joining = cpython.current_frame(1)
        for _ in range(steps):
            view = cpython.locals_of(joining)
            addresses.append(id(view["text"]))
            if type(view) is dict:  # a copy of the locals, which would be a second holder
                view.clear()
            yield "x"

    text = cpython.join_in_place(parts(), 1)
    stays = sum(addresses[step] == addresses[step - 1] for step in range(1, steps))
    return text == "x" * steps and stays > steps // 2


@_vital_check
def list_iterators_tell_their_index() -> bool:
    iterator = iter([7, 8, 9])
    next(iterator)
    return cpython.next_index(iterator) == 1


@_vital_check
def code_shows_its_parameters() -> bool:
    code = (lambda first, second, *others, named: None).__code__
    return (
        cpython.parameter_names(code) == ("first", "second")
        and cpython.rest_parameter(code) == "others"
        and cpython.rest_parameter(_holding.__code__) is None
    )


@_check
def functions_can_be_made_from_code() -> bool:
    made = cpython.function_of((lambda x, y: (x, y, globals())).__code__, namespace := {"a": 1})
    return bool(made(1) == (1, None, namespace))


@_check
def tracebacks_take_made_up_calls() -> bool:
    function = cpython.function_of(cpython.code_for_made_up_call("f", "f", "f.icn", ("x",)), {})
    try:
        raise ValueError
    except ValueError as error:
        cpython.add_made_up_call(error, function, [7], 42)
        call = error.__traceback__ and error.__traceback__.tb_next
    return call is not None and (call.tb_lineno, call.tb_frame.f_locals["x"]) == (42, 7)


@_vital_check
def frames_show_their_calls() -> bool:
    def finished(argument: int) -> FrameType:
        return cpython.current_frame()

    def asking() -> Iterator[bool]:
        yield cpython.is_running(generator)

    generator = asking()
    (frame, line), (caller, _), *_ = cpython.calls_in(globals(), finished(7))
    return (
        cpython.code_of(frame) is finished.__code__
        and cpython.globals_of(frame) is globals()
        and cpython.locals_of(frame)["argument"] == 7
        and line == finished.__code__.co_firstlineno + 1
        and cpython.code_of(caller) is frames_show_their_calls.__code__
        and (next(generator), cpython.is_running(generator)) == (True, False)
    )


@_vital_check
def reading_a_stack_leaves_no_references() -> bool:
    from greenlet import getcurrent, greenlet

    def wait_with_box() -> None:
        box = _Box()
        caller.switch(cpython.ref(box))

    caller, waiter = getcurrent(), greenlet(wait_with_box)
    reference = waiter.switch()
    try:
        before = cpython.getrefcount(reference())
        frame = cpython.waiting_frame(waiter)
        found = cpython.local_values(frame, 1, lambda _: True).count(reference())
        return found == 1 and cpython.getrefcount(reference()) == before
    finally:
        waiter.switch()


@_vital_check
def locals_own_their_references() -> bool:
    """One that was read but owned none could make a live object seem to belong to a dead stack."""

    def callee(parameter: object) -> bool:
        local = parameter
        read = cpython.local_values(cpython.current_frame(), 2, lambda _: True).count(local)
        return 1 <= read <= cpython.getrefcount(holder.content) - cpython.ONE_HOLDER

    def caller() -> bool:
        local = holder.content
        return callee(local)

    holder = _Box(_Box())
    return caller()


@_vital_check
def finalisers_and_imports_are_recognised() -> bool:
    modules: list[Any] = []

    class Observer:
        def __del__(self) -> None:
            modules.append(cpython.interrupted_module(cpython.current_frame()))

        def find_spec(self, *_: object) -> None:
            modules.append(cpython.interrupted_module(cpython.current_frame(1)))
            raise ImportError

    sys.meta_path.insert(0, Observer())
    try:
        __import__("a module that does not exist")
    except ImportError:
        pass
    finally:
        del sys.meta_path[0]
    here = cpython.interrupted_module(cpython.current_frame())
    return modules == [None, None] and here is globals()


@_check
def frame_memory_stays_mapped() -> bool:
    """Memory that is mapped afresh shows as page faults."""
    from resource import RUSAGE_SELF, getrusage

    depth, slots_per_frame = 50, 256

    def descend(levels: int) -> int:
        return levels and descend(levels - 1)

    def page_faults() -> int:
        before = getrusage(RUSAGE_SELF).ru_minflt
        descend(depth)
        return getrusage(RUSAGE_SELF).ru_minflt - before

    descend.__code__ = descend.__code__.replace(co_stacksize=slots_per_frame)
    return cpython.with_frame_memory(lambda: min(page_faults() for _ in range(4)), 1 << 15) == 0
