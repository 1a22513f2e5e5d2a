"""One call of a hosted procedure, as Python sees it: an iterator, plain or asynchronous."""

from __future__ import annotations

from conicon.runtime.host import exits
from conicon.runtime.python.foreign import to_python
from conicon.runtime.values.base import FAIL, Fail, Value

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from conicon.runtime.python.calls import Invocation
    from conicon.runtime.python.event_loop import AwaitedCall
    from conicon.runtime.python.hosting import Session

DEFERS_INTERRUPTS = True  # see `kernel.interrupts`


class Results:
    """The results of a call. Each is computed when it is asked for.

    The steps run as `kernel.main` until a result is first awaited, and then in a process.
    """

    survives_cancelling = True

    def __init__(self, session: Session, invocation: Invocation, keeps: object) -> None:
        self._session = session
        self._invocation = invocation
        self._keeps = keeps  # the session stays open while this is held
        self._awaited: AwaitedCall | None = None
        self._uses_signals = False

    def __repr__(self) -> str:
        return f"<results of {self._invocation.name}>"

    def __iter__(self) -> Results:
        return self

    def __aiter__(self) -> Results:
        return self

    def __next__(self) -> Any:
        if self._is_exhausted():
            raise StopIteration
        had_signals = exits.has_signals()
        try:
            if self._awaited is None:
                result = self._session.run(self._step)
                result = result if result is FAIL else to_python(result)
            else:
                self._session.run(self._wait_for_process)
                result = self._awaited.take()
        except Exception as error:
            if getattr(error, "status", None) != 0:
                raise
            result = FAIL  # `exit()` is no error
        finally:
            self._after_step(had_signals)
        if result is FAIL:
            raise StopIteration
        return result

    async def __anext__(self) -> Any:
        if self._is_exhausted():
            raise StopAsyncIteration
        if self._awaited is None:
            from conicon.runtime.python.event_loop import AwaitedCall

            self._session.check_turn()
            self._awaited = AwaitedCall(self._invocation, self._session)
        had_signals = exits.has_signals()
        self._session.signal_users += 1  # it may take them at any moment while others end
        try:
            result = await self._awaited.next_result()
        finally:
            self._session.signal_users -= 1
            self._after_step(had_signals)
            del self  # or the traceback of a cancellation would keep the call from being dropped
        if result is FAIL:
            raise StopAsyncIteration
        return result

    def _step(self) -> Value | Fail:
        streams = [stream for stream in self._invocation.streams if stream.steps]
        for stream in streams:
            stream.close_paused_calls()
        try:
            return self._invocation.step()
        finally:
            for stream in streams:
                stream.set_checkpoint()

    def _wait_for_process(self) -> None:
        assert self._awaited is not None
        self._awaited.ask()
        while not self._awaited.is_answered():
            self._awaited.wait()

    def _is_exhausted(self) -> bool:
        return self._awaited.is_exhausted() if self._awaited else self._invocation.is_finished

    def _after_step(self, had_signals: bool) -> None:
        if self._is_exhausted():
            self.close()
        elif not had_signals and exits.has_signals() and not self._uses_signals:
            self._uses_signals = True
            self._session.signal_users += 1

    def close(self) -> None:
        """Give up the remaining results."""
        if self._awaited is not None:
            self._session.when_safe(self._awaited.close)
        elif self._session.is_owner():
            self._invocation.finish()
        else:
            self._invocation.is_finished = True
            self._session.when_safe(self._invocation.finish)
        self._session.signal_users -= self._uses_signals
        self._uses_signals = False
        self._session.give_back_signals()

    __del__ = close

    async def aclose(self) -> None:
        """The same as `close`, for `contextlib.aclosing`."""
        self.close()
