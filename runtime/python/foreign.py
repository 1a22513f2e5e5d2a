"""Values that cross between a program and Python.

Numbers, strings, lists, tables and sets are copied. Any other Python object is a `PythonObject` to
the program, and any other value of the program is a `Handle` to Python. Each comes back as itself.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from math import isfinite
from operator import attrgetter, getitem
from types import NoneType, SimpleNamespace

from conicon.runtime.declare import shows
from conicon.runtime.errors import IconError, ProgramExit
from conicon.runtime.extensions import fastest
from conicon.runtime.python import records
from conicon.runtime.python.callbacks import invoker
from conicon.runtime.streams.output import drain_all
from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL, Entity, External, Fail, Value
from conicon.runtime.values.convert import to_integer
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.image import image
from conicon.runtime.values.lists import List, new_list
from conicon.runtime.values.procedures import GENERATOR_TYPES, Procedure
from conicon.runtime.values.records import SLOT_PREFIX, Record
from conicon.runtime.values.tables import Set, Table, from_key, to_key
from conicon.runtime.values.variables import Variable

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

PYTHON_EXCEPTION = 740

_LONGEST_IMAGE = 60
_MOST_WITH_ONE_HASH = 256  # filling a dictionary takes time as the square of this
_COPIED = (list, tuple, dict, set, frozenset)
_STRUCTURES = (List, Table, Set)
_UNCHANGED = frozenset((int, float, NoneType))


def encode(text: str) -> str:
    """Python's characters as the program's, which are the bytes of their UTF-8."""
    try:
        return text.encode("utf-8", "surrogateescape").decode("latin-1")
    except UnicodeError:
        return text.encode("utf-8", "surrogatepass").decode("latin-1")


def decode(text: str) -> str:
    return text if text.isascii() else text.encode("latin-1").decode("utf-8", "surrogateescape")


def _printable(show: Callable[[object], str], subject: object) -> str:
    try:
        text = show(subject)
    except Exception:  # the object's own method is at fault, and that must not hide an error
        text = f"<{type(subject).__name__}>"
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


class PythonError(IconError):
    """Its offending value is the exception."""

    def __init__(self, exception: BaseException) -> None:
        super().__init__(PYTHON_EXCEPTION, PythonObject(exception))
        self.exception = exception

    @property
    def text(self) -> str:
        message = _printable(str, self.exception)
        return encode(type(self.exception).__name__ + (message and ": " + message))


def attempt(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Run Python's code. Its exceptions become run-time errors."""
    try:
        return function(*arguments, **keywords)
    except IconError:  # from a procedure that it called
        raise
    except RecursionError:
        raise IconError(301) from None
    except Exception as exception:
        if invoker.error_in_flight is not None and invoker.error_in_flight[0] is exception:
            raise invoker.error_in_flight[1] from None
        raise PythonError(exception) from None
    except SystemExit as ending:
        if not isinstance(ending.code, int | None):
            print(ending.code, file=sys.stderr)
        raise ProgramExit(
            ending.code if isinstance(ending.code, int) else ending.code is not None
        ) from None


def attempt_in_order(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """`attempt`, keeping what Python prints in order with what the program writes."""
    drain_all()
    try:
        return attempt(function, *arguments, **keywords)
    finally:
        for file in sys.stdout, sys.stderr:
            try:
                file.flush()
            except (AttributeError, OSError, ValueError):  # missing, or its reader has gone
                pass


class Keywords(dict[str, object]):
    """The keyword arguments of a call."""


class PythonObject(External):
    __slots__ = ("target",)

    type_name = "python"

    def __init__(self, target: Any) -> None:
        self.target = target

    def __eq__(self, other: object) -> bool:
        return type(other) is PythonObject and other.target is self.target

    def __hash__(self) -> int:
        return id(self.target)

    def image(self) -> str:
        text = _printable(repr, self.target)
        return encode(f"python({text[:_LONGEST_IMAGE]}{'...' * (len(text) > _LONGEST_IMAGE)})")

    def sort_key(self) -> object:
        return self.image()

    def size(self) -> int:
        length: int = attempt(len, self.target)
        return length

    def elements(self) -> Iterator[Value]:
        return self._each(attempt(iter, self.target))

    @shows("{!$self}")
    def _each(self, iterator: Iterator[object]) -> Iterator[Value]:
        while (item := attempt_in_order(next, iterator, iterator)) is not iterator:
            yield from_python(item)

    def as_stream(self) -> Stream | None:
        from conicon.runtime.python.sources import stream_on

        return stream_on(self.target)

    def member(self, name: str) -> Value:
        """An attribute. A list, dictionary or set is not copied, so changes reach its owner."""
        value = attempt(getattr, self.target, name)
        return PythonObject(value) if type(value) in (list, dict, set) else from_python(value)

    def set_member(self, name: str, value: Value) -> None:
        attempt(setattr, self.target, name, to_python(value))

    def _key(self, index: Value) -> object:
        """The Python key for an index. A sequence is indexed from 1, as a list is."""
        if not isinstance(self.target, Sequence) or type(index) is PythonObject:
            key = to_python(index)
            return tuple(key) if type(key) is list else key
        position = to_integer(index)
        return position - 1 if position > 0 else position or sys.maxsize

    def item(self, index: Value) -> Value | Fail:
        key = self._key(index)
        try:
            return from_python(attempt(lambda: self.target[key]))
        except PythonError as error:
            if isinstance(error.exception, IndexError):
                return FAIL
            if isinstance(error.exception, KeyError) and isinstance(self.target, Mapping):
                return None  # as in a table, so that it can be assigned to
            raise

    def set_item(self, index: Value, value: Value) -> None:
        attempt(lambda *pair: self.target.__setitem__(*pair), self._key(index), to_python(value))

    def item_variable(self, index: Value) -> Variable:
        return _ItemVariable(self, index)

    @shows("$self($*arguments)")
    def call(self, *arguments: Value) -> Value | Fail:
        given = to_python(new_list(arguments))
        named = {k: v for each in given if type(each) is Keywords for k, v in each.items()}
        positional = [each for each in given if type(each) is not Keywords]
        result = attempt_in_order(self.target, *positional, **named)
        return FAIL if result is False else from_python(result)


class _ItemVariable(Variable):
    __slots__ = ("owner", "index")

    def __init__(self, owner: PythonObject, index: Value) -> None:
        self.owner = owner
        self.index = index

    def get(self) -> Value:
        value = self.owner.item(self.index)
        return None if value is FAIL else value

    def set(self, value: Value) -> None:
        self.owner.set_item(self.index, value)

    def name(self, image: Callable[[Value], str]) -> str:
        return f"python[{image(self.index)}]"


class Handle:
    """A value of the program, as Python holds it."""

    __slots__ = ("__value__", "__weakref__")  # no field of a record has such a name in practice

    def __init__(self, value: Any) -> None:
        self.__value__ = value

    def __repr__(self) -> str:
        return f"<conicon {decode(image(self.__value__))}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Handle) and other.__value__ is self.__value__

    def __hash__(self) -> int:
        return id(self.__value__)

    def __reduce__(self) -> Any:
        raise TypeError(f"{self!r} cannot leave its module: send what it holds instead")


class RecordHandle(Handle):
    """It shows the fields as they are now, but keeps its first hash, to stay in any dictionary."""

    __slots__ = ("__first_hash__",)

    __first_hash__: int | None

    def __init__(self, value: Record) -> None:
        self.__value__ = value
        self.__first_hash__ = None

    def __getattr__(self, name: str) -> Any:
        if name not in self.__value__.fields:
            raise AttributeError(f"record {self.__value__.type_name} has no field {name}")
        return to_python(getattr(self.__value__, SLOT_PREFIX + name))

    def __dir__(self) -> list[str]:
        return [*self.__value__.fields]

    def __iter__(self) -> Iterator[Any]:
        return map(to_python, self.__value__.elements())

    def __record__(self) -> tuple[str, dict[str, Any]]:
        return self.__value__.type_name, dict(zip(self.__value__.fields, self, strict=True))

    def __eq__(self, other: object) -> bool:
        if not records.has_fields(other) or type(other) is _TwinKey:
            return NotImplemented
        return records.are_equal(self, other)

    def __hash__(self) -> int:
        if self.__first_hash__ is None:
            self.__first_hash__ = records.hash_of(self.__value__)
        return self.__first_hash__

    def __reduce__(self) -> Any:
        # The namespace is pickled as an object in its own right, since it may hold itself.
        return getitem, ([_copy_to_python(self.__value__, plain=True)], 0)


class _RecordKey(RecordHandle):
    """A key of a table, or a member of a set. It pickles as a tuple, which can be a key too."""

    __slots__ = ()

    def __reduce__(self) -> Any:
        values = tuple(map(_key_to_python, map(to_key, self.__value__.elements())))
        return tuple, (values,)


class _TwinKey(RecordHandle):
    """A key that may equal another of the same table or set, and so goes by its identity."""

    __slots__ = ()

    __eq__ = Handle.__eq__
    __hash__ = RecordHandle.__hash__
    __reduce__ = Handle.__reduce__


class _HandleClasses(dict[type[Record], type[RecordHandle]]):
    """For each type of record, a class with properties, which are quicker than `__getattr__`."""

    def __missing__(self, kind: type[Record]) -> type[RecordHandle]:
        def field(slot: str) -> property:
            read = attrgetter("__value__." + slot)

            def value_in(handle: RecordHandle) -> Any:
                value = read(handle)
                return value if type(value) in _UNCHANGED else to_python(value)

            return property(value_in)

        fields = {name: field(SLOT_PREFIX + name) for name in kind.fields if name[:2] != "__"}
        self[kind] = type(kind.type_name, (RecordHandle,), {"__slots__": (), **fields})
        return self[kind]


_handle_classes = _HandleClasses()


class StreamHandle(Handle):
    __slots__ = ()

    def __iter__(self) -> StreamHandle:
        return self

    def __next__(self) -> Any:
        item = invoker.run(lambda: next(self.__value__.elements(), FAIL))
        if item is FAIL:
            raise StopIteration
        return to_python(item)


class ProcedureHandle(Handle):
    __slots__ = ()

    def __call__(self, *arguments: object) -> Any:
        def first_result() -> Any:
            values = [*map(from_python, arguments)]
            result = self.__value__.entry_for(len(values), 0)(*values)
            result = next(result, FAIL) if type(result) in GENERATOR_TYPES else result
            return None if result is FAIL else to_python(result)

        return invoker.run(first_result)


def _handle(value: Entity) -> Handle:
    if isinstance(value, Record):
        return _handle_classes[type(value)](value)
    if isinstance(value, Procedure):
        return ProcedureHandle(value)
    readable = isinstance(value, Stream) or value.type_name == "process"
    return StreamHandle(value) if readable else Handle(value)


def _single_to_python(value: Value) -> Any:
    if type(value) is str:
        return decode(value)
    if not isinstance(value, Entity):
        return value
    if isinstance(value, Cset):
        return decode(value.chars)
    return value.target if isinstance(value, PythonObject) else _handle(value)


def need_no_conversion(values: list[Value]) -> bool:
    return all(each.isascii() if type(each) is str else type(each) in _UNCHANGED for each in values)


need_no_conversion = fastest(need_no_conversion, "conicon.runtime.streams.c_messages")


def to_python(value: Any) -> Any:
    kind = type(value)
    if kind is str:
        return value if value.isascii() else decode(value)
    if kind is List and type(value.items) is list:
        if need_no_conversion(values := value.items[1:]):
            return values
    elif kind in _UNCHANGED:
        return value
    elif kind in _handle_classes:
        return _handle_classes[kind](value)
    return _copy_to_python(value, plain=False)


def _copy_to_python(value: Value, plain: bool) -> Any:
    """Structures may be nested to any depth, and may hold themselves. `plain` copies records."""
    copies: dict[Value, Any] = {}
    unfilled: list[Any] = []

    def convert(part: Value) -> Any:
        if not (isinstance(part, _STRUCTURES) or (plain and isinstance(part, Record))):
            return _single_to_python(part)
        if part not in copies:
            copies[part] = _empty_copy(part)
            unfilled.append(part)
        return copies[part]

    result = convert(value)
    for structure in unfilled:
        copy = copies[structure]
        if isinstance(structure, List):
            copy += map(convert, structure.values())
        elif isinstance(structure, Record):
            fields = map(convert, structure.elements())
            vars(copy).update(zip(structure.fields, fields, strict=True))
        elif isinstance(structure, Table):
            keys = [*structure.entries]
            values = [convert(structure.entries[key]) for key in keys]
            copy.update(zip(_keys_to_python(keys), values, strict=True))
        else:
            copy.update(_keys_to_python([*structure.entries]))
    return result


def _empty_copy(structure: Value) -> object:
    if isinstance(structure, Record):
        return SimpleNamespace()
    return [] if isinstance(structure, List) else {} if isinstance(structure, Table) else set()


def _keys_to_python(keys: list[object]) -> list[object]:
    """Records that may be equal must stay apart, or an entry would be lost."""
    converted = [*map(_key_to_python, keys)]
    alike: dict[int, list[int]] = {}
    for index, key in enumerate(converted):
        if type(key) is _RecordKey:
            alike.setdefault(hash(key), []).append(index)
    for indexes in alike.values():
        for index in indexes if len(indexes) > 1 else ():
            converted[index] = twin = _TwinKey(converted[index].__value__)
            if len(indexes) > _MOST_WITH_ONE_HASH:
                twin.__first_hash__ = id(twin.__value__)
    return converted


def _key_to_python(key: object) -> Any:
    """A list, a table or a set is a key by its identity, which a copy would lose."""
    value = from_key(key)
    converted = _RecordKey(value) if isinstance(value, Record) else _single_to_python(value)
    try:
        hash(converted)
    except TypeError:
        return Handle(value)
    return converted


def _single_from_python(item: Any, other: Callable[[Any], Value]) -> Value:
    if item is None or type(item) is int:
        return item
    if isinstance(item, str):
        return encode(item)
    if isinstance(item, int):
        return int(item)
    if isinstance(item, float) and isfinite(item):
        return float(item)
    if isinstance(item, bytes):
        return item.decode("latin-1")
    return item.__value__ if isinstance(item, Handle) else other(item)


def from_python(item: Any, other: Callable[[Any], Value] = PythonObject) -> Value:
    """`other` makes a value of an object that is not copied."""
    if type(item) not in _COPIED:
        return _single_from_python(item, other)
    copies: dict[int, Value] = {}
    unfilled: list[tuple[Any, Any]] = []

    def convert(part: Any) -> Value:
        kind = type(part)
        if kind not in _COPIED:
            return _single_from_python(part, other)
        if id(part) not in copies:
            copy = (
                Table({}, None)
                if kind is dict
                else new_list(())
                if kind in (list, tuple)
                else Set({})
            )
            copies[id(part)] = copy
            unfilled.append((part, copy))
        return copies[id(part)]

    result = convert(item)
    for original, copy in unfilled:
        if isinstance(copy, List):
            for part in original:
                copy.items.append(convert(part))
        elif isinstance(copy, Table):
            for key, part in original.items():
                copy.enter(to_key(convert(key)), convert(part))
        else:
            for key in original:
                copy.enter(to_key(convert(key)), None)
    return result
