"""Fast paths of fields, for the records of a program that may also meet Python objects."""

from typing import Any

from conicon.inline.forms import SLOW, form, risking
from conicon.runtime.operators import members
from conicon.runtime.values.records import Record


@form(members.member)
def _member(owner: Any, slot: str, name: str) -> Any:
    with risking():
        return getattr(owner, slot)


@form(members.check_member)
def _check_member(owner: Any, slot: str, name: str) -> Any:
    if hasattr(owner, slot):
        return None
    return SLOW


@form(members.set_member)
def _set_member(owner: Any, slot: str, value: Any) -> Any:
    if not isinstance(owner, Record):
        return SLOW
    setattr(owner, slot, value)
    return None
