"""The IR as text, for `--emit ir`."""

from collections.abc import Iterator

from conicon.compiler.ir import kinds
from conicon.compiler.ir.graph import (
    Block,
    Call,
    Constant,
    Instruction,
    Local,
    Module,
    Move,
    Op,
    Operand,
    Routine,
    Terminator,
)
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.image import image


def format_module(module: Module) -> str:
    return "\n".join("".join(_Printer(routine).lines()) for routine in module.routines.values())


class _Printer:
    def __init__(self, routine: Routine) -> None:
        self._routine = routine
        self._labels = {block: f"L{index}" for index, block in enumerate(routine.blocks)}
        self._temporaries: dict[Local, str] = {}

    def lines(self) -> Iterator[str]:
        routine = self._routine
        parameters = ", ".join(map(self._operand, routine.parameters))
        yield f"{'generator' if routine.generates else 'function'} {routine.key}({parameters})\n"
        for block in routine.blocks:
            yield f"{self._labels[block]}:\n"
            for instruction in block.instructions:
                yield f"    {self._instruction(instruction)}\n"
            yield f"    {self._terminator(block.terminator)}\n"

    def _operand(self, operand: Operand) -> str:
        if isinstance(operand, Local):
            names = self._temporaries
            return operand.name or names.setdefault(operand, f"%{len(names)}")
        if not isinstance(operand, Constant):
            return "@" + operand.key
        if operand.value is None or isinstance(operand.value, int | float | str | Cset):
            return image(operand.value)
        return "&fail" if operand.value is FAIL else ascii(operand.value)

    def _instruction(self, instruction: Instruction) -> str:
        operands = [*map(self._operand, instruction.operands)]
        for index, known in enumerate(instruction.kinds or ()):
            if not isinstance(instruction.operands[index], Constant):
                operands[index] += ": " + kinds.describe(known)
        text = ", ".join(operands)
        if isinstance(instruction, Op):
            text = f"{instruction.function.__name__}({text})"
        elif isinstance(instruction, Call):
            text = f"call {instruction.routine.key}({text})"
        elif not isinstance(instruction, Move):
            text = f"{type(instruction).__name__.lower()} {text}".rstrip()
        if instruction.target is not None:
            text = f"{self._operand(instruction.target)} = {text}"
        return (
            text + self._exit("else", instruction.fail) + self._exit("rescue", instruction.rescue)
        )

    def _exit(self, word: str, block: Block | None) -> str:
        return f" {word} {self._labels[block]}" if block else ""

    def _terminator(self, terminator: Terminator) -> str:
        labels = [self._labels[block] for block in terminator.targets]
        words = [type(terminator).__name__.lower(), *map(self._operand, terminator.operands)]
        return " ".join(words + labels)
