"""Where a C version does not leave an operation to its Python function, it does the same."""

import gc
import os
import random
import re
import shutil
import sysconfig
from importlib import import_module
from itertools import islice

import pytest
from harness import ROOT, requires

import conicon
from conicon.runtime import declare, extensions
from conicon.runtime.cpython import IS_TESTED, parameter_names, rest_parameter
from conicon.runtime.errors import IconError, error_state
from conicon.runtime.extensions import c_versions
from conicon.runtime.operators import elements
from conicon.runtime.scanning import scan
from conicon.runtime.values import runs
from conicon.runtime.values.base import FAIL
from conicon.runtime.values.csets import KEYWORD_CSETS, cset_of
from conicon.runtime.values.lists import List, OffsetItems, new_list
from conicon.runtime.values.procedures import FUNCTION, Procedure
from conicon.runtime.values.records import Record, declare_record
from conicon.runtime.values.seed import random as generator
from conicon.runtime.values.shards import ShardedEntries
from conicon.runtime.values.tables import Keyed, Set, Table, to_key
from conicon.runtime.values.variables import NamedVariable, Span, Variable
from conicon.stdlib import conversions

pytestmark = [
    pytest.mark.bytecode,
    pytest.mark.skipif(not IS_TESTED, reason="the extension is not built for this Python"),
    pytest.mark.skipif(bool(os.environ.get("CONICON_PURE_PYTHON")), reason="it is turned off"),
    requires(
        shutil.which("cc") and os.path.exists(sysconfig.get_path("include") + "/Python.h"),
        "a C compiler and Python's headers",
    ),
]

TRIALS = int(os.environ.get("TRIALS", "120"))
OFFERED = re.findall(
    r"^OFFER\w*\((\w+), (\w+),", (ROOT / "runtime/values/c_versions.h").read_text(), re.M
)
PACKAGES = "stdlib", "runtime", "runtime.operators", "runtime.values"
POINT, SINGLE = declare_record("point", ("x", "y")), declare_record("single", ("y",))
LEFT_TO_PYTHON = object()

SMALL = [0, 1, 1, 2, 2, 3, 4, 5, 7, 9, 17, -1, -1, -2, -3, -8]
WORDS = [1 << 30, -(1 << 31), (1 << 62) - 1, -(1 << 62), 1 << 62, (1 << 63) - 1, -(1 << 63)]
LARGE = [1 << 63, 3**50, -(7**40), 10**30, 10**400]
REALS = [0.0, -0.0, 1.0, 2.5, -2.5, 0.1, 3.0, 1e-5, 123456.789, 1e10, 1e19, 1e308, -1e-300]
NUMERALS = [
    *("0", "2", " -3 ", "+4", "007", "1.5", "-.5", "2.", "1e2", "2.5E-1", "1e", "1e999", "1e+2 "),
    *(
        "16r1F",
        "-2R11",
        "8r9",
        "37r1",
        "2r",
        "3x",
        "1 2",
        "-",
        ".",
        "1_0",
        "9" * 19,
        "-" + "8" * 45,
    ),
]
PIECES = ["a", "b", "y", "X", "(", ")", ",", " ", "   ", "\t", "\n", "\b", "\xe9", '"', "'", "1"]
PROCEDURES = [Procedure(name, FUNCTION, 1, print) for name in "fg"]


def some_text(rng):
    return "".join(rng.choices(PIECES, k=rng.choice([0, 1, 1, 2, 3, 6, 12])))


def some_number(rng):
    return rng.choice(rng.choice([SMALL, SMALL, SMALL, WORDS, LARGE, REALS, NUMERALS]))


def some_cset(rng):
    return rng.choice([cset_of(some_text(rng)), cset_of("12"), *islice(KEYWORD_CSETS.values(), 3)])


def some_values(rng):
    make = rng.choice([some_atom, some_text, some_number, some_pair])
    return [make(rng) for _ in range(rng.choice([0, 1, 2, 5, 5]))]


def some_pair(rng):
    fields = [rng.choice([1, 2, "a", 2.5]) for _ in range(rng.randrange(3))]
    return rng.choice([new_list(fields), POINT.construct(*fields), SINGLE.construct(*fields)])


def some_list(rng):
    made = new_list(some_values(rng))
    made.shift = rng.randrange(-1, 2)
    if rng.randrange(5) == 0:
        made.items = OffsetItems(made.items)
    return made


def some_entries(rng, entries):
    return entries if rng.randrange(6) else ShardedEntries(entries)


def some_set(rng):
    return Set(some_entries(rng, dict.fromkeys(map(to_key, some_values(rng)))))


def some_table(rng):
    entries = {to_key(key): some_atom(rng) for key in some_values(rng)}
    return Table(some_entries(rng, entries), some_atom(rng))


def some_atom(rng):
    others = [None, None, rng.choice(PROCEDURES), some_cset(rng)]
    return rng.choice([some_number(rng), some_number(rng), some_text(rng), rng.choice(others)])


def some_structure(rng):
    return rng.choice([some_list, some_list, some_set, some_table, some_pair])(rng)


def some_value(rng):
    return rng.choice([some_atom, some_atom, some_structure])(rng)


def some_place(rng):
    """A container, and an index that selects something in it."""
    while True:
        container = rng.choice([some_text, some_list, some_table, some_pair])(rng)
        index = rng.choice([*SMALL, "y", "2", 1.5])
        try:
            if elements.subscript(container, index) is not FAIL:
                return container, index
        except IconError:
            pass


def some_variable(rng):
    container, index = some_place(rng)
    whole = NamedVariable({"g": container}, "g", "g")
    return rng.choice([whole, elements.as_variable(whole, container, index)])


def some_count(rng):
    """No large one, since a list or a string of that size would be made."""
    return rng.choice([*SMALL, 40, 70, None, "3", 2.5, "x"])


def some_position(rng):
    return rng.choice([1, 1, 2, 3, 5])


LIKELY_OPERANDS = {
    "str": some_text,
    "Text": some_text,
    "Cset": some_cset,
    "Members": some_cset,
    "List": some_list,
    "Table": some_table,
    "Iterable[Value]": lambda rng: rng.choice([list, tuple])(some_values(rng)),
    "BaseException": lambda rng: IconError(205),
    "Keyed": lambda rng: rng.choice([some_set, some_table])(rng),
    "Procedure": lambda rng: rng.choice(PROCEDURES),
    **dict.fromkeys(["Numeric", "Number", "Integer", "float"], some_number),
}
VARIABLES = "target", "variable", "result"


def some_operand(rng, function, name):
    annotation = function.__annotations__[name].removesuffix(" | None")
    is_converted = function in declare.builtins
    if annotation == "int":
        return some_count(rng) if is_converted else some_position(rng)
    if annotation.startswith("str") and not is_converted:
        return some_text(rng) + "abcd"  # a subject, in which each of those positions lies
    if function.__name__ == "power" and name == "y":
        return rng.choice([some_count(rng), rng.choice(REALS)])
    if name in VARIABLES and rng.randrange(4):
        return some_variable(rng)
    if name in ("i", "j", "order", "field", "distance", "stops") and rng.randrange(4):
        return some_count(rng)
    if name == "stops":
        return rng.randrange(2, 30)
    return (LIKELY_OPERANDS.get(annotation, some_value) if rng.randrange(4) else some_value)(rng)


def some_operands(rng, function):
    code = function.__code__
    names = parameter_names(code)[: 1 if function.__name__.startswith("to_") else None]
    chosen = {name: some_operand(rng, function, name) for name in names}
    for pair in ("container", "index"), ("other", "other_index"):
        if {*pair} <= chosen.keys():
            chosen.update(zip(pair, some_place(rng), strict=True))
    if function is elements.exchanged_from_end:
        text, (i, j) = some_text(rng) + "abcd", rng.choices([-4, -2, -1, 1, 3], k=2)
        return [text, text, i, text, j]
    if "whole" in chosen and rng.randrange(4):
        chosen["whole"] = chosen["container"]
    if "slot" in chosen:
        chosen["slot"] = rng.choice(POINT.slots)
    if function.__name__ == "getenv" and rng.randrange(2):
        chosen["name"] = rng.choice(["PATH", "PATH=", "PATH\0", "PAT"])
    if "pinned" in chosen:
        chosen["pinned"] = rng.choice(SMALL)
    if "origin" in chosen and type(chosen["x"]) is not List:
        chosen["origin"] = 0
    if "subject" in chosen:
        chosen["subject"] = some_text(rng) + "abcd"
    more = rng.randrange(3) if (rest := rest_parameter(code)) else 0
    return [*chosen.values(), *[some_operand(rng, function, rest) for _ in range(more)]]


def described(x):
    """All that a program could learn of a value, but for serial numbers."""
    match x:
        case List():
            return "list", x.shift, [*map(described, x.values())]
        case Keyed():
            default = described(getattr(x, "default", None))
            return type(x), default, described([(key, x.entries[key]) for key in x.entries])
        case Record():
            return type(x), [*map(described, x.elements())]
        case list() | tuple():
            return [*map(described, x)]
        case IconError():
            return x.number, x is error_state.last
        case Span():  # one character's place may be its index
            return (int, x.start + 1) if x.length == 1 else (x.start, x.length)
        case Variable():
            return type(x), x.name(lambda key: repr(described(key))), described(x.get())
        case str():
            return re.sub(r"(?<=[a-z])_\d+\(", "(", x), x.isascii()
        case float():
            return repr(x + 0.0)
    return described([*islice(x, 20)]) if hasattr(x, "__next__") else (type(x), x)


def outcome(entry, function, seed):
    rng = random.Random(seed)
    operands = some_operands(rng, function)
    generator.seed = rng.randrange(1 << 31)
    scan.subject, scan.pos = "a(b,X) y", some_position(rng)
    error_state.allowance = rng.choice([0, 1, -1])
    try:
        result = entry(*operands)
    except IconError as error:
        return "error", error.number, described(error.offending), error.detail
    if result is LEFT_TO_PYTHON:
        return result
    if function is runs.gaps_from:  # nothing asks for a gap after the last run
        result = (gap for _, gap in zip(runs.runs_from(*operands), result, strict=False))
    if function is conversions.serial and result is not FAIL:
        result -= operands[0].serial_number()
    return (
        described(result),
        described(operands),
        generator.seed,
        error_state.allowance,
        scan.pos,
    )


def python_function(module, name):
    for package in PACKAGES:
        if (ROOT / package.replace(".", "/") / f"{module}.py").exists():
            if found := getattr(import_module(f"conicon.{package}.{module}"), name, None):
                return found
    raise LookupError(name)


@pytest.fixture(autouse=True)
def versions_in_use(monkeypatch):
    monkeypatch.setattr(scan, "subject", "")
    monkeypatch.setattr(scan, "pos", 1)
    monkeypatch.setattr(error_state, "allowance", 0)
    monkeypatch.setattr(error_state, "last", None)
    monkeypatch.setattr(generator, "seed", 0)
    c_versions.choose(True, False)
    assert c_versions.library is not None, "the extension was not built"


@pytest.mark.parametrize("module", sorted({module for module, _ in OFFERED} - {"records"}))
def test_each_version_agrees_with_its_function(module):
    for function in [python_function(*each) for each in OFFERED if each[0] == module]:
        in_python = declare.builtins[function].checked if function in declare.builtins else function
        in_c = c_versions.before(function, lambda *operands: LEFT_TO_PYTHON)
        handled = 0
        for seed in range(TRIALS):
            try:
                expected = outcome(in_python, function, seed)
            except (AssertionError, AttributeError, IndexError, TypeError):
                continue  # compiled code never gives it such operands
            if (got := outcome(in_c, function, seed)) is not LEFT_TO_PYTHON:
                operands = described(some_operands(random.Random(seed), function))
                assert got == expected, (function.__name__, operands)
                handled += 1
        assert handled >= 3, function.__name__


def test_numerals_are_read_as_in_python():
    rng, in_c = random.Random(0), c_versions.before(conversions.numeric)
    for _ in range(20 * TRIALS):
        text = "".join(rng.choices("0123456789" * 3 + "..eE-+rR a", k=rng.randrange(22)))
        assert repr(in_c(text)) == repr(conversions.numeric(text)), text


def test_a_constructor_takes_any_number_of_fields():
    construct = c_versions.before(POINT.construct)
    assert construct != POINT.construct
    for fields in (), (1 << 40,), (None, 2.5), ("a", 2, 3):
        assert described(construct(*fields)) == described(POINT.construct(*fields))


def test_loaded_modules_have_copies_of_their_own_and_give_them_back(tmp_path):
    source = tmp_path / "drawing.icn"
    source.write_text("procedure drawn(n); return image(copy([n])) || ?n; end\n")
    counts = []
    for _ in range(3):
        modules = [conicon.load(source, native=False) for _ in range(2)]
        firsts = [next(iter(each.drawn(1000))) for each in modules]
        seconds = [next(iter(each.drawn(1000))) for each in modules]
        assert (firsts, seconds) == (["list_2(1)212"] * 2, ["list_4(1)413"] * 2)
        del modules
        gc.collect()
        gc.collect()  # the first only closes them
        counts.append(len(extensions._operations.copies))
    assert counts[0] >= 2
    assert counts == [counts[0]] * 3
