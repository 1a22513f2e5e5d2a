"""What must be put back when the program ends, whatever ends it."""

from __future__ import annotations

import _signal  # type: ignore[import-not-found]
import os
from _thread import RLock, allocate_lock

from conicon.runtime.kernel.scheduler import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

# Each ends a program by default. SIGINT already comes to `exit_now`, as KeyboardInterrupt.
_FATAL_SIGNALS = ("HUP", "TERM", "QUIT", "ABRT", "ALRM", "USR1", "USR2", "XCPU", "VTALRM", "PROF")

# A signal ends the program from the main thread, while the program's own thread runs on.
# Hold this to change something that an action puts back.
not_ending = RLock()

_actions: list[Callable[[], None]] = []
_signal_actions: list[Callable[[], None]] = []
_first_handlers: dict[int, object] = {}
_guarded: set[int] = set()


def at_exit(action: Callable[[], None]) -> None:
    if action not in _actions:
        _actions.append(action)


def with_signals(action: Callable[[], None]) -> None:
    """Like `at_exit`, but a Python program that embeds this one gets these back sooner."""
    if action not in _signal_actions:
        _signal_actions.append(action)


def has_signals() -> bool:
    return bool(_signal_actions)


def give_back_signals() -> None:
    while _signal_actions:
        _signal_actions.pop()()


def clean_up() -> None:
    with not_ending:
        while _actions:
            _actions.pop()()
        give_back_signals()


def exit_now(status: int) -> NoReturn:
    not_ending.acquire()
    clean_up()
    os._exit(status & 0xFF)  # at once: freeing the heap could take longer than the program did


def in_main_thread(action: Callable[[], object], wait: bool = True) -> None:
    """For the functions of `signal`, which raise ValueError anywhere else."""
    done = allocate_lock()

    def errand() -> None:
        try:
            action()
        except ValueError:  # a program that embeds this one has the main thread, and the signals
            pass
        finally:
            done.release()

    try:
        action()
    except ValueError:
        done.acquire()
        kernel.ticker.errands.append(errand)
        kernel.ticker.ring()
        done.acquire(wait)


def set_handlers(handlers: dict[int, object]) -> None:
    """Install signal handlers until the program ends."""
    with_signals(_restore_handlers)
    for number in handlers:
        _first_handlers.setdefault(number, _signal.getsignal(number))
    in_main_thread(lambda: [_signal.signal(*pair) for pair in handlers.items()])


def usual_handler(number: int) -> object:
    """The handler for a signal that `set_handlers` has changed, and that no one wants any more."""
    return _die if number in _guarded else _first_handlers[number]


def _restore_handlers() -> None:
    handlers = {n: h for n, h in _first_handlers.items() if h is not None}  # None: set from C
    _first_handlers.clear()
    _guarded.clear()
    in_main_thread(lambda: [_signal.signal(*pair) for pair in handlers.items()], wait=False)


def clean_up_on_signals() -> None:
    """Until this is called, a signal kills the program at once, even in a long computation."""
    if _guarded:
        return
    for name in _FATAL_SIGNALS:
        number = getattr(_signal, "SIG" + name)
        if _first_handlers.get(number, _signal.getsignal(number)) == _signal.SIG_DFL:
            _guarded.add(number)
    set_handlers({n: _die for n in _guarded if _signal.getsignal(n) == _signal.SIG_DFL})


def _die(number: int, _frame: object) -> None:
    not_ending.acquire()
    clean_up()
    _signal.signal(number, _signal.SIG_DFL)
    _signal.raise_signal(number)  # so that the caller sees what ended the program
    os._exit(128 + number)
