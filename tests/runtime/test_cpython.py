"""What the runtime assumes about CPython holds, and only `runtime/cpython.py` assumes it."""

import ast
import re
from pathlib import Path

import pytest
from harness import ROOT

from conicon.runtime import cpython, cpython_checks
from conicon.runtime.cpython_checks import CHECKS, broken_assumptions

pytestmark = pytest.mark.bytecode


def join_by_copying(parts, step):
    text = ""
    for part in parts:
        text = f"{text}{part}"
    return text


def leaky_local_values(*arguments, read=cpython.local_values, leaked=[]):  # noqa: B006
    leaked.extend(values := read(*arguments))
    return values


def overcounted_local_values(*arguments, read=cpython.local_values):
    return read(*arguments) * 2


# For each check, a name in `cpython` with a value that behaves as some other Python might.
FAULTS = {
    "readers_take_input_back": ("unread", lambda reader, data: reader._buffer.extend(data)),
    "private_modules_work": ("heappop", list.pop),
    "socket_files_show_their_socket": ("socket_behind", lambda file: None),
    "patterns_can_be_parsed": ("parse_regular_expression", lambda source: ([], 0, {})),
    "objects_die_at_once": ("ref", lambda target: lambda: target),
    "reference_counts_are_exact": ("ONE_HOLDER", 1),
    "referents_are_complete": ("WITHOUT_CLASS", slice(1, None)),
    "survivors_can_be_listed_and_frozen": ("freeze_heap", lambda: None),
    "small_objects_are_counted": ("small_object_bytes", lambda: 0),
    "dictionaries_are_full": ("FULL_LARGE_DICTIONARY", 11_000),
    "dictionary_subclasses_are_tracked": ("is_tracked", lambda value: False),
    "strings_grow_in_place": ("join_in_place", join_by_copying),
    "list_iterators_tell_their_index": ("next_index", lambda iterator: 0),
    "code_shows_its_parameters": ("_CO_VARARGS", 0x08),
    "functions_can_be_made_from_code": ("function_of", lambda code, namespace: lambda x: x),
    "tracebacks_take_made_up_calls": ("add_made_up_call", lambda *arguments: None),
    "frames_show_their_calls": ("locals_of", lambda frame: {"argument": None}),
    "reading_a_stack_leaves_no_references": ("local_values", leaky_local_values),
    "locals_own_their_references": ("local_values", overcounted_local_values),
    "finalisers_and_imports_are_recognised": ("interrupted_module", cpython.globals_of),
    "frame_memory_stays_mapped": ("with_frame_memory", lambda body, slots: body()),
}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_the_assumption_holds_and_its_check_can_fail(check, monkeypatch):
    assert check()
    monkeypatch.setattr(cpython, *FAULTS[check.__name__])
    assert not check()


def test_a_check_that_raises_counts_as_broken(monkeypatch):
    assert broken_assumptions() == []
    monkeypatch.delattr(cpython, "next_index")
    assert broken_assumptions() == ["list_iterators_tell_their_index"]


def test_each_check_belongs_to_a_stated_assumption():
    statements = re.findall(r"Checked by (.*)", Path(cpython.__file__).read_text())
    assert {*re.findall(r"`(\w+)`", " ".join(statements))} == {check.__name__ for check in CHECKS}


INTERNAL_ATTRIBUTE = re.compile(
    r"f_(back|code|globals|locals|lineno|lasti|trace)|g[ir]_\w+|tb_frame"
    r"|co_(flags|varnames|cellvars|freevars|stacksize)|_sock|_run_exitfuncs"
)
INTERNAL_NAME = re.compile(
    r"_(?!_).*|gc\.(?!(collect|enable|disable)$).*"
    r"|sys\.(_(?!_).*|getrefcount|getallocatedblocks|getsizeof)"
)


def internals_in(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names):
                yield from filter(INTERNAL_NAME.fullmatch, (each.name for each in names))
            case ast.ImportFrom(module, names):
                yield from filter(INTERNAL_NAME.fullmatch, (f"{module}.{n.name}" for n in names))
            case ast.Attribute(ast.Name("gc" | "sys" as module), name):
                yield from filter(INTERNAL_NAME.fullmatch, [f"{module}.{name}"])
            case ast.Attribute(_, name) | ast.keyword(str(name)) | ast.Constant(str(name)):
                yield from filter(INTERNAL_ATTRIBUTE.fullmatch, [name])
            case ast.Call(ast.Attribute(ast.Name("gc"), "collect"), [_]):
                yield "a generation"


@pytest.mark.parametrize(
    "source",
    [
        "import _thread",
        "from _heapq import heappush",
        "from sys import getrefcount",
        "sys._getframe()",
        "gc.freeze()",
        "gc.collect(0)",
        "frame.f_locals",
        "hasattr(result, 'gi_frame')",
        "code.replace(co_stacksize=1)",
    ],
)
def test_uses_of_internals_are_noticed(source):
    assert [*internals_in(source)]


def test_no_other_module_touches_the_internals():
    directories = "runtime", "stdlib", "conicon/cli", "conicon/tools", "conicon/embedding"
    paths = {path.resolve() for name in directories for path in (ROOT / name).rglob("*.py")}
    users = {path: uses for path in paths if (uses := [*internals_in(path.read_text())])}
    for module in cpython, cpython_checks:
        assert users.pop(Path(module.__file__).resolve())
    assert users == {}
