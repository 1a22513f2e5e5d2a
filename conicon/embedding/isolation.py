"""A private copy of the runtime for each loaded module.

The runtime keeps its state in its modules, where compiled code reaches it fastest. So a module gets
a kernel, a scanning environment and keywords of its own by running the runtime's code once more.
"""

import builtins
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType

import conicon

_PRIVATE = (["conicon", "runtime"], ["conicon", "stdlib"])


@cache
def _find(name: str) -> tuple[ModuleSpec, CodeType] | None:
    package = name.rpartition(".")[0]
    parent = None if package == "conicon" else _find(package)
    places = parent[0].submodule_search_locations if parent else conicon.__path__
    # Under its whole name, a directory without __init__.py would be looked for in sys.modules.
    spec = PathFinder.find_spec(name.rpartition(".")[2], places or [])
    if spec is None or not isinstance(spec.loader, SourceFileLoader):
        return None
    code = spec.loader.get_code(spec.name)
    return None if code is None else (spec, code)


class PrivateRuntime:
    def __init__(self) -> None:
        self._builtins = {**vars(builtins), "__import__": self._import}
        self._root = ModuleType("conicon")
        vars(self._root).update(__version__=conicon.__version__, __path__=conicon.__path__)
        self._modules = {"conicon": self._root}

    def module(self, name: str) -> ModuleType:
        if name not in self._modules:
            package, _, last = name.rpartition(".")
            parent = self.module(package)
            if name not in self._modules:  # its package may have imported it
                setattr(parent, last, self._execute(name))
        return self._modules[name]

    def _execute(self, name: str) -> ModuleType:
        found = _find(name)
        if found is None:
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        spec, code = found
        module = self._modules[name] = ModuleType(name)
        vars(module).update(__builtins__=self._builtins, __file__=spec.origin)
        module.__package__ = name.rpartition(".")[0]
        if spec.submodule_search_locations is not None:
            module.__package__ = name
            module.__path__ = spec.submodule_search_locations
        try:
            exec(code, vars(module))
        except BaseException:
            del self._modules[name]
            raise
        return module

    def _import(
        self,
        name: str,
        global_names: Mapping[str, object] | None = None,
        local_names: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        if name.split(".")[:2] not in _PRIVATE:
            return builtins.__import__(name, global_names, local_names, fromlist or (), level)
        module = self.module(name)
        for part in fromlist or ():
            if hasattr(module, "__path__") and not hasattr(module, part):
                setattr(module, part, self.module(f"{name}.{part}"))
        return module if fromlist else self._root
