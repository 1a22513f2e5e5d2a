"""The entries of a program's namespace that its code turns out to need."""

from typing import Any

from conicon.compiler.fastpaths.steps import Import
from conicon.compiler.ir.graph import Constant, Module
from conicon.runtime.values.csets import Cset


class Namespace:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.needed: list[str] = []  # grows while it is being worked through
        self._seen: set[str] = set()

    def need(self, key: str) -> str:
        if key not in self._seen:
            self._seen.add(key)
            self.needed.append(key)
        return key

    def key_of(self, operand: Any) -> str | None:
        """The key of any operand but a variable of the frame. None for a plain constant."""
        if type(operand) is Constant:
            return self._constant(operand.value)
        if type(operand) is Import:
            return self._imported(operand)
        return self.need(operand.key)

    def _imported(self, wanted: Import) -> str:
        family = wanted.module.removeprefix("conicon.").removeprefix("runtime.")
        key = f"{family}.{wanted.name}{'!' if wanted.how == 'checked' else ''}"
        return self.need(self.module.define(key, wanted.how, wanted.module, wanted.name).key)

    def _constant(self, value: Any) -> str | None:
        """The key of a value that a code object cannot hold, or None."""
        if type(value) is not Cset:
            return None
        return self.need(self.module.define(f"cset.{value.bits:x}", "cset", value.bits).key)
