"""Sets of types, as bit masks. Integers are split by sign, which decides many fast paths."""

from functools import cache
from types import GeneratorType

from conicon.runtime.streams.stream import Stream
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import Cset
from conicon.runtime.values.lists import List
from conicon.runtime.values.procedures import Procedure
from conicon.runtime.values.records import Record
from conicon.runtime.values.tables import Keyed, Set, Table
from conicon.runtime.values.variables import Variable

NAMES = """
    null negative zero positive real string cset list table set record procedure stream other
    variable generator
""".split()

(
    NULL,
    NEGATIVE,
    ZERO,
    POSITIVE,
    REAL,
    STRING,
    CSET,
    LIST,
    TABLE,
    SET,
    RECORD,
    PROCEDURE,
    STREAM,
    OTHER,  # every other Icon type, and the compiler's own objects
    VARIABLE,
    GENERATOR,
) = (1 << index for index in range(len(NAMES)))

INTEGER = NEGATIVE | ZERO | POSITIVE
NUMBER = INTEGER | REAL
TEXT = NUMBER | STRING | CSET
ANY = (1 << len(NAMES)) - 1

OF_CLASS: dict[type, int] = {
    type(None): NULL,
    int: INTEGER,
    float: REAL,
    str: STRING,
    Cset: CSET,
    List: LIST,
    Table: TABLE,
    Set: SET,
    Keyed: TABLE | SET,
    Record: RECORD,
    Procedure: PROCEDURE,
    Stream: STREAM,
    Variable: VARIABLE,
    GeneratorType: GENERATOR,
}

_OF_NAME = {cls.__name__: mask for cls, mask in OF_CLASS.items()}
_OF_NAME |= {"None": NULL, "Integer": INTEGER, "Number": NUMBER, "Fail": 0, "bool": OTHER}
_OF_NAME |= dict.fromkeys(("Pipe", "Device"), STREAM)
_OF_NAME |= dict.fromkeys(("Process", "Guard", "Condition", "CoExpression", "Span"), OTHER)
_OF_NAME["Pattern"] = OTHER


def of_value(value: object) -> int:
    if type(value) is int:
        return POSITIVE if value > 0 else NEGATIVE if value else ZERO
    return 0 if value is FAIL else OF_CLASS.get(type(value), OTHER)


@cache
def of_annotation(annotation: str) -> int:
    mask = 0
    for name in annotation.removeprefix("Iterator[").removesuffix("]").split(" | "):
        mask |= _OF_NAME.get(name, ANY)
    return mask


def describe(kinds: int) -> str:
    if kinds | VARIABLE | GENERATOR == ANY:
        return "any"
    names = [name for index, name in enumerate(NAMES) if kinds >> index & 1]
    return "|".join(names).replace("negative|zero|positive", "integer") or "none"
