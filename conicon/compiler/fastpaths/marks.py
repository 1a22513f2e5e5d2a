"""What `conicon.runtime.streams.backtracking` does with a mark, for one that is in three parts."""

from __future__ import annotations

from typing import Any

from conicon.compiler.fastpaths.declare import primitive
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.backtracking import mark_in_race
from conicon.runtime.streams.stream import Stream


@primitive
def former_focus(source: Any) -> Any:
    if not isinstance(source, Stream):
        return None
    return source.origin + source.previous


@primitive
def anchor_at(source: Any, position: int) -> Any:
    if not isinstance(source, Stream):
        return None  # the advance read a snapshot that no one else can see
    if source.anchor is None or position > source.anchor_serves_until:
        return source.renew_anchor(position)
    return source.anchor


@primitive
def anchor_in_race(source: Any, position: int) -> Any:
    if kernel.current.parent is None or not isinstance(source, Stream):
        return anchor_at(source, position)
    return mark_in_race(source)[2]  # type: ignore[index]


@primitive
def return_focus(stream: Any, position: int, anchor: Any) -> None:
    if anchor is not None:
        stream.return_to(position)
        if stream.journal is not None:
            stream.journal.record_return(anchor)
