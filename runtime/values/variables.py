"""Variables as objects.

The compiler resolves nearly every variable itself. These objects carry the rest: results of
procedures that the caller assigns to or dereferences late, and elements of moving lists.
"""

from __future__ import annotations

from conicon.runtime.errors import IconError
from conicon.runtime.values.base import FAIL, Fail, Value
from conicon.runtime.values.convert import to_string
from conicon.runtime.values.lists import List
from conicon.runtime.values.records import SLOT_PREFIX, Record
from conicon.runtime.values.substrings import Substring
from conicon.runtime.values.tables import Table, to_key

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from conicon.runtime.declare import Keyword

    Imager = Callable[[Value], str]


class Variable:
    __slots__ = ()

    def get(self) -> Value:
        raise NotImplementedError

    def set(self, value: Value) -> Fail | None:
        raise NotImplementedError

    def name(self, image: Imager) -> str:
        raise NotImplementedError

    def describe(self, image: Imager) -> str:
        """The variable as a trace shows it."""
        return f"(variable = {image(self.get())})"


class NamedVariable(Variable):
    """A global or a static in the program's namespace."""

    __slots__ = ("namespace", "key", "title")

    def __init__(self, namespace: dict[str, Value], key: str, title: str) -> None:
        self.namespace = namespace
        self.key = key
        self.title = title

    def get(self) -> Value:
        value = self.namespace[self.key]
        return value.text() if type(value) is Substring else value

    def set(self, value: Value) -> None:
        self.namespace[self.key] = value

    def name(self, image: Imager) -> str:
        return self.title


class SharedLocal(Variable):
    """A local that the arms of a `!` share, or that is needed as an object."""

    __slots__ = ("value", "title", "tally")

    value: Value
    title: str

    def get(self) -> Value:
        return self.value

    def set(self, value: Value) -> None:
        self.value = value

    def name(self, image: Imager) -> str:
        return self.title


class ElementVariable(Variable):
    """Stays with its element when the list moves, and keeps the value if it is removed."""

    __slots__ = ("owner", "place", "last")

    def __init__(self, owner: List, index: int) -> None:
        self.owner = owner
        self.place = index + owner.shift
        self.last = owner.items[index]

    def get(self) -> Value:
        owner = self.owner
        index = self.place - owner.shift
        return owner.items[index] if 0 < index < len(owner.items) else self.last

    def set(self, value: Value) -> None:
        owner = self.owner
        index = self.place - owner.shift
        self.last = value
        if 0 < index < len(owner.items):
            owner.items[index] = value

    def name(self, image: Imager) -> str:
        return f"L[{self.place - self.owner.shift}]"


class EntryVariable(Variable):
    __slots__ = ("table", "key")

    def __init__(self, table: Table, key: Value) -> None:
        self.table = table
        self.key = key

    def get(self) -> Value:
        return self.table.entries.get(to_key(self.key), self.table.default)

    def set(self, value: Value) -> None:
        self.table.enter(to_key(self.key), value)

    def name(self, image: Imager) -> str:
        return f"T[{image(self.key)}]"

    def describe(self, image: Imager) -> str:
        return f"{image(self.table)}[{image(self.key)}]"


class FieldVariable(Variable):
    __slots__ = ("record", "slot")

    def __init__(self, record: Record, slot: str) -> None:
        self.record = record
        self.slot = slot

    def get(self) -> Value:
        return getattr(self.record, self.slot)

    def set(self, value: Value) -> None:
        setattr(self.record, self.slot, value)

    def name(self, image: Imager) -> str:
        return f"{self.record.type_name}.{self.slot.removeprefix(SLOT_PREFIX)}"


class KeywordVariable(Variable):
    __slots__ = ("keyword",)

    def __init__(self, keyword: Keyword) -> None:
        self.keyword = keyword

    def get(self) -> Value:
        return self.keyword.function()

    def set(self, value: Value) -> Fail | None:
        assert self.keyword.assign is not None
        return FAIL if self.keyword.assign(value) is FAIL else None

    def name(self, image: Imager) -> str:
        return "&" + self.keyword.name

    def describe(self, image: Imager) -> str:
        return f"&{self.keyword.name} = {image(self.get())}"


class Detached:
    """The container of a result that is no variable. Its index is the result itself."""


class Span:
    """The place of a substring: its 0-based start, and its length."""

    __slots__ = ("start", "length")

    def __init__(self, start: int, length: int) -> None:
        self.start = start
        self.length = length

    def within(self, whole: Value) -> str:
        """The string that holds the span. An assignment may have made it too short."""
        if type(whole) is not str:
            raise IconError(103, whole)
        if self.start + self.length > len(whole):
            raise IconError(205)
        return whole

    def read(self, whole: Value) -> str:
        return self.within(whole)[self.start : self.start + self.length]

    def replace(self, whole: Value, part: str) -> str:
        text = self.within(whole)
        return text[: self.start] + part + text[self.start + self.length :]


class SubstringVariable(Variable):
    __slots__ = ("whole", "span")

    def __init__(self, whole: Variable, span: Span) -> None:
        self.whole = whole
        self.span = span

    def get(self) -> str:
        return self.span.read(self.whole.get())

    def set(self, value: Value) -> Fail | None:
        part = to_string(value)
        text = self.span.replace(self.whole.get(), part)
        self.span = Span(self.span.start, len(part))
        return self.whole.set(text)

    def name(self, image: Imager) -> str:
        first = self.span.start + 1
        return f"{self.whole.name(image)}[{first}:{first + self.span.length}]"

    def describe(self, image: Imager) -> str:
        whole = self.whole
        text = whole.name(image) if type(whole) is KeywordVariable else image(whole.get())
        extent = "" if self.span.length == 1 else f"+:{self.span.length}"
        return f"{text}[{self.span.start + 1}{extent}] = {image(self.get())}"


def dereference(result: Value) -> Value:
    return result.get() if isinstance(result, Variable) else result


def dereference_if_local(result: Value) -> Value:
    """A procedure's locals do not outlive it as variables."""
    whole = result.whole if type(result) is SubstringVariable else result
    return dereference(result) if type(whole) is SharedLocal else result
