"""The stages of compilation, in order."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cached_property
from typing import TYPE_CHECKING

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.host_limits import recursion_limit
from conicon.compiler.ir.graph import Module
from conicon.compiler.ir.verifier import verify
from conicon.compiler.link.dialects import settle_dialects
from conicon.compiler.link.program import Program
from conicon.compiler.link.units import Unit
from conicon.compiler.lower.observation import add_observation
from conicon.compiler.lower.preemption import add_preemption
from conicon.compiler.lower.program import lower_program
from conicon.compiler.lower.stale_connections import release_stale_connections
from conicon.compiler.optimize import optimize
from conicon.compiler.optimize.opening_sleeps import find_opening_sleeps
from conicon.compiler.options import TRACE_FROM_START, Options
from conicon.compiler.syntax.parser import DEEPEST_NESTING
from conicon.compiler.syntax.source import Files
from conicon.runtime.declare import CONICON
from conicon.runtime.program import REAL_TIME, TRACES_FROM_START

if TYPE_CHECKING:
    from conicon.compiler.native.translation import Translation
    from conicon.runtime.program import Image

_FRAMES_PER_LEVEL = 12

# Is given a few words about each stage, and the stage runs inside what it returns.
Watcher = Callable[[str], AbstractContextManager[object]]


def translate(program: Program, options: Options) -> Module:
    with recursion_limit(sys.getrecursionlimit() + DEEPEST_NESTING * _FRAMES_PER_LEVEL):
        module = lower_program(program)
    usual = "realtime" if program.units[0].dialect == CONICON else "throughput"
    # The real-time collector is paced by memory use, so a seeded run could not repeat it.
    may_choose_collector = not program.exported and options.scheduling != "seeded"
    if (options.collector or usual) == "realtime" and may_choose_collector:
        module.features.add(REAL_TIME)
    if _traces_from_start(program.units):
        module.features.add(TRACES_FROM_START)
    add_preemption(module, options.scheduling)
    add_observation(module, options.observed)
    if options.optimize:
        optimize(module, keeps_switches=options.scheduling == "seeded", for_c=options.native)
    find_opening_sleeps(module)  # even at -O0, since it decides when a sleep begins
    release_stale_connections(module)
    verify(module)
    return module


def _traces_from_start(units: list[Unit]) -> bool:
    return any(TRACE_FROM_START in unit.requests for unit in units)


class Compilation:
    """Each stage runs when its result is first wanted. Any may raise `CompileError`."""

    def __init__(
        self,
        path: str,
        files: Files,
        options: Options,
        exported: bool = False,
        watcher: Watcher = nullcontext,
    ) -> None:
        self._watcher = watcher
        self.exported = exported  # Python may call every procedure
        sys.set_int_max_str_digits(0)
        source = files.read(path)
        if source is None:
            raise CompileError(f"cannot read {path}: there is no such file")
        self.options = options
        with self._stage("reading"):
            self.units, self.note = settle_dialects(source, files, options)

    @cached_property
    def program(self) -> Program:
        traced = self.options.traced or _traces_from_start(self.units)
        with self._stage("linking"):
            return Program(
                self.units, traced, self.exported, invocable_all=self.options.invocable_all
            )

    @cached_property
    def module(self) -> Module:
        program = self.program
        with self._stage("optimising"):
            return translate(program, self.options)

    @cached_property
    def image(self) -> "Image":
        from conicon.compiler.emit.image import build_image

        if self.options.native:
            return self._native_image()
        module = self.module
        with self._stage("making bytecode"):
            return build_image(module, self.options)

    @cached_property
    def translation(self) -> "Translation":
        from conicon.compiler.native.translation import Translation

        module = self.module
        with self._stage("writing C"):
            return Translation(module, self.options)

    def _native_image(self) -> "Image":
        from conicon.compiler.native.toolchain import Toolchain

        translation, toolchain = self.translation, Toolchain()
        with self._stage("building the C library, for the first time"):
            library = toolchain.library()
        with self._stage("building native code"):
            return translation.image(toolchain.extension(translation.source, library))

    @contextmanager
    def _stage(self, title: str) -> Iterator[None]:
        """Python's collector rests meanwhile: it would walk the growing graph again and again."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with self._watcher(title):
                yield
        finally:
            if was_collecting:
                gc.enable()
