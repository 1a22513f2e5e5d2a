"""What must be put back when the program ends, whatever ends it."""

from __future__ import annotations

import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

_actions: list[Callable[[], None]] = []


def at_exit(action: Callable[[], None]) -> None:
    _actions.append(action)


def clean_up() -> None:
    while _actions:
        _actions.pop()()


def exit_now(status: int) -> NoReturn:
    clean_up()
    os._exit(status & 0xFF)  # at once: freeing the heap could take longer than the program did
