"""Icon's co-expressions: greenlets that pass control to each other inside one process.

One whose body never passes control on is *light*: it is only a generator, which its activator runs.
The optimiser finds these.
"""

from __future__ import annotations

from itertools import count

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError, Killed
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.values.base import FAIL, Entity, Fail, Value
from conicon.runtime.values.variables import Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from greenlet import greenlet

    from conicon.runtime.declare import Function

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

_serials = count(2)  # &main is the first
_in_transit: list[Value] = []


class CoExpression(Entity):
    __slots__ = (
        *("serial", "produced", "body", "captured"),
        *("results", "greenlet", "activators", "tally"),
    )

    type_name = "co-expression"
    sort_rank = 6
    expected_error = 118

    def __init__(self, serial: int, body: Function | None, captured: tuple[Value, ...]) -> None:
        self.serial = serial
        self.produced = 0 if body else 1
        self.body = body
        self.captured = captured
        self.results: Iterator[Value] | None = None  # if it is light
        self.greenlet: greenlet | None = None
        # A stack of [activator, repeats], so that two coroutines can alternate for ever.
        self.activators: list[list[Any]] = []

    def serial_number(self) -> int:
        return self.serial

    def size(self) -> int:
        return self.produced

    def sort_key(self) -> int:
        return self.serial

    def source(self) -> CoExpression:
        source: CoExpression = self.activators[-1][0] if self.activators else main
        return source

    def pop_source(self) -> CoExpression:
        source = self.source()
        if self.activators:
            self.activators[-1][1] -= 1
            if not self.activators[-1][1]:
                self.activators.pop()
        return source


main = kernel.main.coexpression = CoExpression(1, None, ())


class _Hooks:
    # Called with the verb, the value and the destination of each switch, while tracing.
    on_switch: Callable[[str, Value, CoExpression], None] | None = None


hooks = _Hooks()


def current() -> CoExpression:
    """The running co-expression. A process gets one of its own when it first needs it."""
    process = kernel.current
    if process.coexpression is None:
        process.coexpression = CoExpression(next(_serials), None, ())
    return process.coexpression


def create_coexpression(body: Function, *captured: Value) -> CoExpression:
    return CoExpression(next(_serials), body, captured)


def create_light(body: Function, *captured: Value) -> CoExpression:
    made = CoExpression(next(_serials), body, captured)
    made.results = body(*captured)
    return made


@shows("{^$x}")
def refresh(x: Value) -> CoExpression:
    original = CoExpression.expect(x)
    if original.body is None:
        raise IconError(215, x)
    create = create_coexpression if original.results is None else create_light
    return create(original.body, *original.captured)


@shows("{$value @ $x}")
def activate_for_variable(value: Value, x: Value) -> Value | Fail:
    """`value @ x`, whose result may be a variable."""
    target = x if type(x) is CoExpression else CoExpression.expect(x)
    if target.results is not None:
        try:
            result = next(target.results, FAIL)
        except Exception as error:
            kernel.fail(error)  # here, since a traceback does not show the activator's calls
        if result is not FAIL:
            target.produced += 1
        return result
    activator = current()
    stack = target.activators
    if stack and stack[-1][0] is activator:
        stack[-1][1] += 1
    else:
        stack.append([activator, 1])
    if hooks.on_switch:
        hooks.on_switch("activated", value, target)
    del activator
    return _pass(value, _enter(target))


def _pass(value: Value, receiver: greenlet) -> Value:
    """Switch to `receiver` with a value, and give the value with which control comes back.

    It travels in `_in_transit`, because the collector could not see an argument of `switch`.
    """
    _in_transit.append(value)
    receiver.switch()
    return _in_transit.pop()


def activate(value: Value, x: Value) -> Value | Fail:
    result = activate_for_variable(value, x)
    return result.get() if isinstance(result, Variable) else result


def _enter(target: CoExpression) -> greenlet:
    """Make `target` current, and give the greenlet to switch to."""
    process = kernel.current
    leaving = process.coexpression or current()
    if leaving.greenlet is None:
        leaving.greenlet = process.base
    if target.greenlet is None and target.body:
        from greenlet import greenlet

        target.greenlet = greenlet(_run, kernel.root)
        receiver = kernel.starter_for(target.greenlet)
    else:
        if target is main:  # each call that Python awaits is a process, with &main at its base
            target.greenlet = process.base
        receiver = target.greenlet = kernel.root if target.greenlet is None else target.greenlet
    process.coexpression = target
    process.active = target.greenlet
    return receiver


def _run(hop: greenlet) -> None:
    hop.parent = kernel.root  # or the starter would keep this greenlet alive through it
    # No local may hold the co-expression: it is freed, with this stack, when the program drops it.
    _in_transit.pop()
    try:
        try:
            _produce()
        except Exception as error:
            kernel.fail(error)
    except Killed:
        assert kernel.current.base is not None
        kernel.current.active = kernel.current.base
        kernel.current.base.throw(Killed)


def _produce() -> None:
    try:
        results = _results()
        for result in results:
            current().produced += 1
            _pass(result, _return_to_source("returned", result))
    except Killed as cause:
        if kernel.current.dead:
            raise
        _unwind_activators(cause)
    while True:
        _pass(FAIL, _return_to_source("failed", None))


def _unwind_activators(expiry: Killed) -> None:
    """Time has run out. Like this one, each co-expression on the way back has no more results."""
    _return_to_source("failed", None).throw(expiry)
    _in_transit.pop()


def _results() -> Any:
    running = current()
    assert running.body is not None
    return running.body(*running.captured)


def _return_to_source(verb: str, result: Value) -> greenlet:
    source = current().pop_source()
    if hooks.on_switch:
        hooks.on_switch(verb, result, source)
    return _enter(source)
