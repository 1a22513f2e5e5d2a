"""Terminals whose modes we have changed, and sharing them with a shell's job control.

The controlling terminal gets its first modes back when the process is stopped, and ours again when
the process is next in the foreground. Other lines, such as serial ones, keep ours throughout.
"""

from __future__ import annotations

import errno
import os
import termios
import time

from conicon.runtime.cpython import c_signal
from conicon.runtime.host.exits import not_ending, replace_defaults
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.jobs import start_thread

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Modes = list[Any]

_POLL_SECONDS = 0.05

_claims: list[Claim] = []  # on the controlling terminal, oldest first


def is_controlling(descriptor: int) -> bool:
    try:
        os.tcgetpgrp(descriptor)
    except OSError:
        return False
    return True


def _in_background(descriptor: int) -> bool:
    try:
        return os.tcgetpgrp(descriptor) != os.getpgrp()
    except OSError:
        return False


def catch_stops() -> None:
    # Any thread may be given the signal that continues us, but only the main one, which is the
    # ticker's, runs handlers. So it has to wake now and then by itself.
    kernel.ticker.longest_park = _POLL_SECONDS
    replace_defaults({c_signal.SIGTSTP: _stop, c_signal.SIGCONT: _continue})


class Claim:
    """A terminal's modes as we found them, and as we want them. Unrelated to `kernel.claims`."""

    def __init__(self, descriptor: int) -> None:
        self.descriptors = {descriptor}  # any of them reaches the terminal
        self._found = self._wanted = termios.tcgetattr(descriptor)
        self._is_given_back = False
        if is_controlling(descriptor):
            _claims.append(self)

    @property
    def descriptor(self) -> int:
        return min(self.descriptors)

    def modes(self) -> Modes:
        """A copy of our modes, for the caller to change, even while the shell has the terminal."""
        if not self._is_given_back:
            return termios.tcgetattr(self.descriptor)
        *flags, characters = self._wanted
        return [*flags, [*characters]]

    def change(self, modes: Modes) -> None:
        """In the background, this stops the process until it is brought to the foreground."""
        self._wanted = modes
        while True:
            try:
                termios.tcsetattr(self.descriptor, termios.TCSANOW, modes)
                break
            except termios.error as error:
                if error.args[0] != errno.EINTR:
                    raise
        self._wanted = termios.tcgetattr(self.descriptor)

    def return_to(self, modes: Modes) -> None:
        """Like `change`, but it neither stops the process nor fails."""
        if not self._is_given_back:
            self._put(modes)
        self._wanted = modes

    def release(self) -> None:
        if self in _claims:
            _claims.remove(self)
        self.return_to(self._found)

    def give_back(self) -> None:
        if not self._is_given_back:
            self.on_leaving()
            self.adopt_current_modes()
            self._put(self._found)
            self._is_given_back = True

    def take_again(self) -> None:
        self._put(self._wanted)
        if self._is_given_back:
            self._is_given_back = False
            self.on_returning()

    def adopt_current_modes(self) -> None:
        """Take the present modes as ours: a command or a line editor may have changed them."""
        try:
            if not _in_background(self.descriptor):
                self._wanted = termios.tcgetattr(self.descriptor)
        except termios.error:  # it has hung up
            pass

    def on_leaving(self) -> None:
        """For whatever else must be given back, such as the screen."""

    def on_returning(self) -> None:
        """Undoes `on_leaving`."""

    def _put(self, modes: Modes) -> None:
        # If our parent stopped or ended first, the shell may have the terminal already. Modes that
        # are still ours must be put back even so, and SIGTTOU would prevent it.
        mask = c_signal.pthread_sigmask(c_signal.SIG_BLOCK, [c_signal.SIGTTOU])
        try:
            current = termios.tcgetattr(self.descriptor)
            is_ours = current == self._wanted or not _in_background(self.descriptor)
            if is_ours and current != modes:
                termios.tcsetattr(self.descriptor, termios.TCSANOW, modes)
        except termios.error:  # it has hung up
            pass
        finally:
            c_signal.pthread_sigmask(c_signal.SIG_SETMASK, mask)


def adopt_current_modes() -> None:
    for claim in _claims:
        claim.adopt_current_modes()


def _stop(number: int, _frame: object) -> None:
    with not_ending:
        for claim in reversed(_claims):
            claim.give_back()
        c_signal.signal(number, c_signal.SIG_DFL)
        try:
            c_signal.raise_signal(number)
        finally:
            c_signal.signal(number, _stop)
        _take_again()  # SIGCONT may have another handler, or never come to an orphan


def _continue(_number: int, _frame: object) -> None:
    """Restore our modes after SIGSTOP, which cannot be caught, as a shell may have reset them."""
    if c_signal.getsignal(c_signal.SIGTSTP) != c_signal.SIG_DFL:  # or `_stop` has yet to finish
        _take_again()


def _take_again() -> None:
    if not _take_if_in_foreground():
        start_thread(_await_foreground)


def _take_if_in_foreground() -> bool:
    with not_ending:
        if _claims and _in_background(_claims[0].descriptor):
            return False
        for claim in _claims:
            claim.take_again()
    return True


def _await_foreground() -> None:
    """A shell sends no signal when it brings a job that is running to the foreground."""
    while not _take_if_in_foreground():
        time.sleep(_POLL_SECONDS)
