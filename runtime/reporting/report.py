"""The text of a run-time error, in Icon's style."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from traceback import walk_tb
from types import FrameType

from conicon.runtime import declare
from conicon.runtime.cpython import code_of, locals_of, rest_parameter
from conicon.runtime.errors import IconError, Killed, UndeclaredCall
from conicon.runtime.host import memory
from conicon.runtime.kernel.dispatcher import Deadlock
from conicon.runtime.kernel.process import Process
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.program import EMBEDDED, program
from conicon.runtime.reporting.frames import Activation, current_activations, waiting_activations
from conicon.runtime.values.image import brief

# How much of each end of a very deep traceback is shown.
_CALLS_AT_EACH_END = 20


def describe(failure: BaseException) -> str:
    memory.release_reserve()
    if isinstance(failure, Deadlock):
        return "".join(line + "\n" for line in _deadlock(failure))
    error = _as_icon_error(failure)
    calls, helpers = _split_traceback(failure)
    # With no memory, Python may be unable to record the calls.
    if not calls and (EMBEDDED in program.features or memory.is_exhaustion(failure)):
        return f"\nRun-time error {error.number}\n{error.text}\n"
    if not calls:
        return f"\nRun-time error {error.number} in startup code\n{error.text}\n"
    last = calls[-1]
    lines = [
        "",
        f"Run-time error {error.number}",
        f"File {last.file}; Line {last.line}",
        error.text,
    ]
    lines += [f"offending value: {brief(value)}" for value in error.offending]
    if error.detail:
        lines.append(error.detail)
    lines += ["Traceback:", *_call_lines(_parents_calls() + calls)]
    operation = _operation(helpers)
    if operation:
        lines.append(f"{operation} from line {last.line} in {last.file}")
    if isinstance(error, UndeclaredCall):
        lines.append(f"hint: {error.hint}")
    return "".join(line + "\n" for line in lines)


def summarise(failure: Exception) -> tuple[int, str, str, int, str]:
    """The number, the text, the file, the line, and all that `describe` says."""
    report, error = describe(failure), _as_icon_error(failure)
    calls = _stack(kernel.main) if isinstance(failure, Deadlock) else _split_traceback(failure)[0]
    file, line = (calls[-1].file, calls[-1].line) if calls else ("", 0)
    return error.number, error.text, file, line, report


def _as_icon_error(failure: BaseException) -> IconError:
    match failure:
        case IconError():
            return failure
        case RecursionError():
            return IconError(301)
        case _ if memory.is_exhaustion(failure):
            return IconError(307)
        case OverflowError():
            return IconError(101)
        case OSError():
            return IconError(214, detail=os.strerror(failure.errno or 0))
    if not isinstance(failure, Exception | Killed):  # from Python code that the program called
        from conicon.runtime.python.foreign import PythonError

        return PythonError(failure)
    if os.environ.get("CONICON_DEBUG"):
        import traceback

        traceback.print_exception(failure)
    return IconError(500, detail=f"this is a fault in conicon: {failure!a}")


def _split_traceback(failure: BaseException) -> tuple[list[Activation], list[FrameType]]:
    """The user's calls, and the runtime's frames after the last of them."""
    calls: list[Activation] = []
    helpers: list[FrameType] = []
    for frame, line in walk_tb(failure.__traceback__):
        routine = program.routine_of(frame)
        if routine is None:
            helpers.append(frame)
        else:
            routine = calls.pop().routine if routine.role == "within" else routine
            calls.append(Activation(frame, routine, line))
            helpers = []
    return calls, helpers


def _stack(process: Process) -> list[Activation]:
    """The calls of a process that is not failing, outermost first."""
    if process is kernel.current and not process.dead:
        return list(current_activations())[::-1]
    return list(waiting_activations(process.active))[::-1]


def _parents_calls() -> list[Activation]:
    """An arm's traceback goes on through the process that started it."""
    stacks = []
    process = kernel.current.parent
    while process is not None:
        stacks.append(_stack(process))
        process = process.parent
    return [call for stack in reversed(stacks) for call in stack]


def _call_lines(calls: list[Activation]) -> Iterator[str]:
    hidden = range(_CALLS_AT_EACH_END, len(calls) - _CALLS_AT_EACH_END)
    if len(hidden) < _CALLS_AT_EACH_END * 3:
        hidden = range(0)
    for index, call in enumerate(calls):
        if index in hidden:
            if index == hidden.start:
                yield f"... {len(hidden)} more calls ..."
            continue
        match call.routine.role:
            case "create":
                text = f"{{create ..}} in {call.call()}"
            case "!":
                text = "{.. ! ..}"
            case _:
                text = call.call()
        caller = calls[index - 1]
        yield f"{text} from line {caller.line} in {caller.file}" if index else text


def _operation(helpers: list[FrameType]) -> str:
    """The built-in or operator that failed, with its operands."""
    bodies = {function.__code__: builtin for function, builtin in declare.builtins.items()}
    shown = ""
    for frame in helpers:
        code, values = code_of(frame), locals_of(frame)
        if code in bodies:
            builtin = bodies[code]
            arguments = [values.get(parameter.name) for parameter in builtin.parameters]
            if rest := rest_parameter(code):
                arguments += values[rest]
            return f"{builtin.name}({','.join(map(brief, arguments))})"
        if shown:
            break
        if code in declare.shown_as:
            return _fill_in(declare.shown_as[code], values)
        if isinstance(values.get("builtin"), declare.Builtin):
            builtin = values["builtin"]
            count = len(builtin.parameters)
            arguments = [*values["arguments"], *[None] * (count - len(values["arguments"]))]
            kept = arguments if builtin.variadic else arguments[:count]
            shown = f"{builtin.name}({','.join(map(brief, kept))})"
    return shown


def _fill_in(pattern: str, values: dict[str, object]) -> str:
    def operand(match: re.Match[str]) -> str:
        value = values.get(match[2])
        if match[1] == "*":
            assert isinstance(value, tuple)
            return ",".join(map(brief, value))
        return str(value) if match[1] == "#" else brief(value)

    return re.sub(r"\$([#*]?)(\w+)", operand, pattern)


def _deadlock(error: Deadlock) -> Iterator[str]:
    yield from ("", f"Run-time error {error.number}", f"{error.text}: every process is waiting")
    for process in kernel.living:
        name = process.image() + (" (&main)" if process is kernel.main else "")
        stack = _stack(process)
        if stack:
            name += f" in {stack[-1].routine.title}, line {stack[-1].line} in {stack[-1].file},"
        purpose = process.queue.purpose if process.queue else "backtracking into its `!`"
        awaited = f" {process.awaited.image()}" if process.awaited else ""
        yield f"{name} waits for {purpose}{awaited}"
