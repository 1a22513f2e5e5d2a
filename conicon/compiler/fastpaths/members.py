"""Fast paths of fields, for the records of a program that may also meet Python objects."""

from typing import Any

from conicon.compiler.fastpaths.declare import SLOW, fast_path, risking
from conicon.runtime.operators import members
from conicon.runtime.values.records import Record


@fast_path(members.member)
def _member(owner: Any, slot: str, name: str) -> Any:
    with risking():
        return getattr(owner, slot)


@fast_path(members.check_member)
def _check_member(owner: Any, slot: str, name: str) -> Any:
    if hasattr(owner, slot):
        return None
    return SLOW


@fast_path(members.set_member)
def _set_member(owner: Any, slot: str, value: Any) -> Any:
    if not isinstance(owner, Record):
        return SLOW
    setattr(owner, slot, value)
    return None
