"""A selector for macOS, where only `select` can watch every device, and only kqueue scales."""

from __future__ import annotations

import os
from collections import ChainMap
from selectors import EVENT_READ, BaseSelector, DefaultSelector, SelectorKey, SelectSelector
from stat import S_ISSOCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Mapping
    from typing import Any

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`

_SELECT_LIMIT = 1024  # FD_SETSIZE


def selector_for_devices() -> BaseSelector:
    scalable: Any = DefaultSelector()
    return MixedSelector(scalable) if scalable.fileno() < _SELECT_LIMIT else scalable


class MixedSelector(BaseSelector):
    """Sockets and high descriptors go to `scalable`. `select` watches it, and all the others."""

    def __init__(self, scalable: Any) -> None:
        self._scalable = scalable
        self._plain = SelectSelector()
        self._plain.register(scalable, EVENT_READ)

    def register(self, fileobj: Any, events: int, data: Any = None) -> SelectorKey:
        is_plain = fileobj < _SELECT_LIMIT and not S_ISSOCK(os.fstat(fileobj).st_mode)
        selector: BaseSelector = self._plain if is_plain else self._scalable
        return selector.register(fileobj, events, data)

    def unregister(self, fileobj: Any) -> SelectorKey:
        selector: BaseSelector = self._plain if fileobj in self._plain.get_map() else self._scalable
        return selector.unregister(fileobj)

    def select(self, timeout: float | None = None) -> list[tuple[SelectorKey, int]]:
        ready: list[tuple[SelectorKey, int]] = []
        for key, events in self._plain.select(timeout):
            is_scalable = key.fd == self._scalable.fileno()
            ready += self._scalable.select(0) if is_scalable else [(key, events)]
        return ready

    def get_map(self) -> Mapping[Any, SelectorKey]:
        return ChainMap(dict(self._plain.get_map()), self._scalable.get_map())
