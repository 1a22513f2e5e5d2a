"""`poll`, for any kind of descriptor. That of macOS calls a device, such as /dev/tty, invalid."""

from __future__ import annotations

import select


def poll(wanted: dict[int, int], seconds: float | None) -> list[tuple[int, int]]:
    """The descriptors that are ready, each with its events. `wanted` has POLLIN and POLLOUT."""
    poller = select.poll()
    for descriptor, events in wanted.items():
        poller.register(descriptor, events)
    ready = poller.poll(None if seconds is None else seconds * 1000)
    if ready and any(events & select.POLLNVAL for _, events in ready):
        try:
            return _select(wanted, seconds)
        except (OSError, ValueError):  # it really is closed, or is too high for `select`
            pass
    return ready


def _select(wanted: dict[int, int], seconds: float | None) -> list[tuple[int, int]]:
    readable, writable, _ = select.select(
        [descriptor for descriptor, events in wanted.items() if events & select.POLLIN],
        [descriptor for descriptor, events in wanted.items() if events & select.POLLOUT],
        [],
        seconds,
    )
    return [
        (each, select.POLLIN * (each in readable) | select.POLLOUT * (each in writable))
        for each in {*readable, *writable}
    ]
