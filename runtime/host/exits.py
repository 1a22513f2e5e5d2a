"""What must be put back when the program ends, whatever ends it."""

from __future__ import annotations

import os

from conicon.runtime.cpython import RLock, allocate_lock, c_signal
from conicon.runtime.kernel.scheduler import kernel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

# Each ends a program by default. SIGINT is missing, as it always comes to `die_of`.
_FATAL_SIGNALS = ("HUP", "TERM", "QUIT", "ABRT", "ALRM", "USR1", "USR2", "XCPU", "VTALRM", "PROF")

# A signal ends the program from the main thread, while the program's own thread runs on.
# Hold this to change something that an action puts back.
not_ending = RLock()

_actions: list[Callable[[], None]] = []
_signal_actions: list[Callable[[], None]] = []
_first_handlers: dict[int, object] = {}
_in_place_of_defaults: dict[int, object] = {}  # see `replace_defaults`


def at_exit(action: Callable[[], None]) -> None:
    if action not in _actions:
        _actions.append(action)


def with_signals(action: Callable[[], None]) -> None:
    """Like `at_exit`, for undoing a change to signals. An embedding may run it after a call."""
    if action not in _signal_actions:
        _signal_actions.append(action)


def has_signals() -> bool:
    return bool(_signal_actions)


def give_back_signals() -> None:
    while _signal_actions:
        _signal_actions.pop()()


def clean_up() -> None:
    """An action that fails or is interrupted does not keep the others from running."""
    with not_ending:
        try:
            while _actions:
                _actions.pop()()
        finally:
            if _actions:
                clean_up()
            give_back_signals()


def exit_now(status: int) -> NoReturn:
    not_ending.acquire()
    clean_up()
    os._exit(status & 0xFF)  # at once: freeing the heap could take longer than the program did


def die_of(number: int, _frame: object = None) -> NoReturn:
    """Clean up, and let the signal end the process. Call it in the main thread.

    A shell stops its script if a command dies of SIGINT, but not if the command merely exits.
    """
    try:
        not_ending.acquire()
        clean_up()
    finally:
        c_signal.signal(number, c_signal.SIG_DFL)
        c_signal.raise_signal(number)
        os._exit(128 + number)  # the first process of a container outlives its own signals


def in_main_thread(action: Callable[[], object], wait: bool = True) -> None:
    """Run an action in the main thread, the only one where `signal`'s functions work."""
    done = allocate_lock()

    def pending_call() -> None:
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
        kernel.ticker.pending_calls.append(pending_call)
        kernel.ticker.ring()
        done.acquire(wait)


def set_handlers(handlers: dict[int, object]) -> None:
    """Install signal handlers until the program ends."""
    with_signals(_restore_handlers)
    for number in handlers:
        _first_handlers.setdefault(number, c_signal.getsignal(number))
    in_main_thread(lambda: [c_signal.signal(*pair) for pair in handlers.items()])


def usual_handler(number: int) -> object:
    """The handler for a signal that `set_handlers` has changed, and that no one wants any more."""
    return _in_place_of_defaults.get(number, _first_handlers[number])


def _restore_handlers() -> None:
    handlers = {n: h for n, h in _first_handlers.items() if h is not None}  # None: set from C
    _first_handlers.clear()
    _in_place_of_defaults.clear()
    in_main_thread(lambda: [c_signal.signal(*pair) for pair in handlers.items()], wait=False)


def replace_defaults(handlers: dict[int, object]) -> None:
    """Install handlers, but not for signals that are ignored or that someone else handles."""
    wanted = {
        number: handler
        for number, handler in handlers.items()
        if number not in _in_place_of_defaults
        and _first_handlers.get(number, c_signal.getsignal(number)) == c_signal.SIG_DFL
    }
    if wanted:
        _in_place_of_defaults.update(wanted)
        set_handlers({n: h for n, h in wanted.items() if c_signal.getsignal(n) == c_signal.SIG_DFL})


def clean_up_on_signals() -> None:
    """Until this is called, a signal kills the program at once, even in a long computation."""
    replace_defaults({getattr(c_signal, "SIG" + name): die_of for name in _FATAL_SIGNALS})
