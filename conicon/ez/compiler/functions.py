"""From a definition to a Python function. Definitions of the same text share its code."""

from __future__ import annotations

import sys
from types import CodeType, FunctionType
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from conicon.compiler.emit.backends import code_for
from conicon.compiler.emit.namespace import Namespace
from conicon.compiler.ir.flow import reverse_postorder
from conicon.compiler.ir.graph import Block, Constant, Local, Operand, Routine
from conicon.compiler.ir.verifier import verify
from conicon.compiler.lower.builder import NULL
from conicon.compiler.optimize.coalescing import coalesce
from conicon.compiler.optimize.dead_code import remove_dead_code
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.compiler.options import Options
from conicon.ez.compiler import fast_paths
from conicon.ez.compiler.statements import Statements
from conicon.ez.kernel.frames import SUSPENDED, Mode, Resumable
from conicon.ez.kernel.machine import save_frame
from conicon.ez.kernel.reports import DEFINITION
from conicon.ez.syntax.outline import Outline
from conicon.ez.values.procedures import LITERALS, Definition


class Code(NamedTuple):
    code: CodeType
    needs: dict[str, tuple[str, tuple[Any, ...]]]
    places: dict[int, tuple[int, int]]


options = Options()  # only `portable` applies to EZ

_compiled: WeakKeyDictionary[Outline, dict[Mode, Code]] = WeakKeyDictionary()


def function_for(definition: Definition, mode: Mode) -> Any:
    known = _compiled.setdefault(definition.outline, {})
    if mode not in known:
        known[mode] = _compile(definition.outline, mode)
    code, needs, places = known[mode]
    namespace = {key: _supply(definition, mode, *need) for key, need in needs.items()}
    namespace[DEFINITION] = definition
    function = FunctionType(code, namespace, None, (None,) * code.co_argcount)
    return function if mode is Mode.CALLED else Resumable(function, places)


def _supply(definition: Definition, mode: Mode, kind: str, arguments: tuple[Any, ...]) -> Any:
    need: tuple[Any, ...] = kind, *arguments
    match need:
        case "cell", name:
            return definition.bindings[name].cell(name)
        case "nested", number:
            return definition.nested[number]
        case "literal", name:
            return LITERALS[name]
        case "import", module, name:
            return getattr(sys.modules[module], name)
        case ("mode",):
            return Mode.RESUMED if mode is Mode.CALLED else mode
    return definition


def _compile(outline: Outline, mode: Mode) -> Code:
    lowered = Statements(outline, mode)
    routine, module = _lower(lowered), lowered.module
    simplify_jumps(routine)
    if lowered.is_fast:
        remove_dead_code(routine)
        coalesce(routine)
        simplify_jumps(routine)
    verify(module)
    namespace = Namespace(module)
    code = code_for(routine, namespace, lowered.is_fast, options.portable)
    places = {
        place: (index, len(pending))
        for index, (place, (_, pending)) in enumerate(lowered.places.items())
    }
    return Code(code, {key: module.definitions[key] for key in namespace.needed}, places)


def _lower(code: Statements) -> Routine:
    title = code.outline.name or "procedure"
    routine = code.module.routines[title] = Routine(title, title, "procedure", code.position, False)
    code.lower()
    _lower_saving(code)
    parameters = [code.locals[name] for name in code.outline.parameters]
    routine.shown = [code.activation] if code.in_table else parameters
    routine.variables = [*code.locals.values(), code.actuals]
    if code.mode is Mode.CALLED:
        routine.parameters = parameters
        routine.blocks = reverse_postorder(code.entry)
    else:
        routine.blocks = reverse_postorder(_lower_resuming(code, routine))
    return routine


def _lower_saving(code: Statements) -> None:
    code.block = code.saving
    code.op(
        save_frame,
        code.external("self"),
        code.external("mode"),
        code.saved_place,
        code.activation if code.in_table else NULL,
        code.op(fast_paths.listed, *([] if code.in_table else code.locals.values())),
        code.saved_pending,
    )
    code.finish(Constant(SUSPENDED))


def _lower_resuming(code: Statements, routine: Routine) -> Block:
    """The entry of a function that goes on from any place: see `Frame.resume`."""
    which, variables, pending = Local("<which>"), Local("<variables>"), Local("<pending>")
    routine.parameters = [which, code.activation, variables, pending, code.delivered]
    code.block = entry = Block()
    code.move(code.result, NULL)
    for index, (name, local) in enumerate(code.locals.items()):
        if code.in_table:
            code.op(fast_paths.cell_in, code.activation, Constant(name), target=local)
        else:
            code.op(fast_paths.item, variables, Constant(index), target=local)
    targets = [_restoring(code, pending, *place) for place in code.places.values()]
    if len(targets) > 1:
        code.switch(which, targets)
    else:
        code.jump(targets[0])
    return entry


def _restoring(code: Statements, saved: Local, resumed: Block, pending: list[Operand]) -> Block:
    with code.aside(block := Block(), resumed):
        for index, operand in enumerate(pending):
            if isinstance(operand, Local):
                code.op(fast_paths.item, saved, Constant(index), target=operand)
    return block
