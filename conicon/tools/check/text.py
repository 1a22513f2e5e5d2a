"""Regular expressions, strings and csets that do not mean what their text seems to."""

import re
from collections.abc import Iterator

from conicon.compiler.syntax import tree
from conicon.runtime.declare import CONICON, Builtin
from conicon.tools.check.flow import Flow
from conicon.tools.check.severity import Trap
from conicon.tools.check.uses import Use, uses

_MODULES = ("re", "regex")
_MATCHERS = ("match", "search", "fullmatch")
_SUBSTITUTERS = ("sub", "subn")
_TAKE_A_PATTERN = ("compile", "findall", "finditer", "split", *_MATCHERS, *_SUBSTITUTERS)

# Escapes that a string resolves to something other than what they mean in a pattern.
_ESCAPE = re.compile(r"(\\(?:[dDsSwWbBAZ.()\[\]{}*+?$|]|[pP](?=\{)|[1-9](?!\d)|\^(?![A-Z[])))|\\.")
_GROUP_REFERENCE = re.compile(r"(\\(?:[1-9](?!\d)|g(?=<)))|\\.")
_CLASS = re.compile(r"(\[\^?\]?(?:\\.|[^\]\\])*\])|\\.")
# Parts of a regular expression that text is unlikely to have.
_PATTERN_PART = re.compile(r"\\[dDsSwW][*+{]|\.[*+]\??(?![*+.])|\[\^?(?:\w-\w)+\][*+{]|\(\?[:Pims]")
_SEEKERS = ("expect", "skippast")
_TAKE_TEXT = ("write", "writes", "stop", "find", "match", "spawn", "system", "regex", *_SEEKERS)
_BECOMES = {"d": "the DEL character", "b": "a backspace", "^": "a control character"}
_UTF8_CHARACTER = re.compile(
    "[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}"
)


def text_traps(flow: Flow) -> Iterator[Trap]:
    for node in flow.own_nodes:
        for literal in _cset_literals(flow, node):
            if wide := _wide_character(literal.spelling):
                message = f"a cset holds bytes, so each byte of {wide} is a member by itself"
                hint = f'seek it as a string, with find("{wide}") or match("{wide}")'
                yield Trap(message, literal.position, hint)
        if isinstance(node, tree.Call):
            yield from _pattern_traps(flow, node)
            yield from _strings_as_patterns(flow, node)
        yield from _csets_as_text(flow, node)


def _cset_literals(flow: Flow, node: tree.Node) -> list[tree.Literal]:
    """The node if it is a cset literal, and the strings that it converts to csets."""
    operands: list[tree.Node] = []
    match node, flow.callee(node):
        case tree.Literal(), _ if node.spelling.startswith("'"):
            return [node]
        case tree.Binary(operator="++" | "--" | "**") | tree.Unary(operator="~"), _:
            operands += node.children()
        case tree.Augmented(operator="++" | "--" | "**"), _:
            operands.append(node.source)
        case tree.Call(), Builtin() as builtin:
            for parameter, argument in zip(builtin.parameters, node.arguments, strict=False):
                if parameter.annotation == "Cset" or builtin.name == "cset":
                    operands.append(argument)
    return [literal for operand in operands for literal in _literals(flow, operand)]


def _wide_character(spelling: str) -> str:
    """The first character of several bytes. Bytes written as escapes are meant as bytes."""
    found = _UTF8_CHARACTER.search(spelling)
    return found[0].encode("latin-1").decode(errors="replace") if found else ""


def _literals(flow: Flow, node: tree.Node) -> list[tree.Literal]:
    return [each for each in flow.sources(node, joined=True) if isinstance(each, tree.Literal)]


def _pattern_traps(flow: Flow, call: tree.Call) -> Iterator[Trap]:
    if flow.builtin(call) == "regex" and call.arguments:
        yield from _lost_escapes(flow, call.arguments[0], _ESCAPE)
        for literal in _literals(flow, call.arguments[0]):
            if wide := _wide_character("".join(_CLASS.findall(str(literal.value)))):
                if wide == _wide_character(literal.spelling):
                    message = f"a pattern is over bytes, so [{wide}] matches one byte of {wide}"
                    yield Trap(message, literal.position, f"write it as a choice: (?:{wide}|...)")
    functions = _module_functions(flow, call)
    methods = _pattern_methods(flow, call)
    if call.arguments and functions.intersection(_TAKE_A_PATTERN):
        yield from _lost_escapes(flow, call.arguments[0], _ESCAPE)
    if (functions | methods).intersection(_SUBSTITUTERS):
        for replacement in call.arguments[bool(functions) :][:1]:
            yield from _lost_escapes(flow, replacement, _GROUP_REFERENCE)
    for name in sorted((functions | methods).intersection(_MATCHERS)):
        used = uses(flow, call)
        if Use.SUCCESS in used and Use.VALUE not in used:
            message = f"this test always succeeds: Python's {name} gives None, which is &null"
            yield Trap(message, call.callee.position, f"test the value: \\re.{name}(...)")


def _strings_as_patterns(flow: Flow, call: tree.Call) -> Iterator[Trap]:
    """pexpect compiles the strings that it is given."""
    if flow.builtin(call) not in _SEEKERS or not call.arguments:
        return
    for source in flow.sources(call.arguments[0]):
        for item in source.items if isinstance(source, tree.ListDisplay) else [source]:
            for literal in _literals(flow, item):
                if part := _PATTERN_PART.search(literal.spelling):
                    message = f"{flow.builtin(call)} seeks this string as it is, with its {part[0]}"
                    yield Trap(message, literal.position, 'for a pattern, write regex(r"...")')


def _csets_as_text(flow: Flow, node: tree.Node) -> Iterator[Trap]:
    """As text, 'hello' is "ehlo"."""
    operands: list[tree.Node] = []
    match node:
        case tree.Call() if flow.builtin(node) in _TAKE_TEXT:
            operands += node.arguments
        case tree.Binary(operator="||" | "==" | "~=="):
            operands += node.children()
    for each in operands:
        if isinstance(each, tree.Literal) and each.spelling.startswith("'"):
            text = each.spelling[1:-1]
            if "\\" not in text and [*text] != sorted({*text}):
                message = "single quotes make a cset, whose characters are sorted and not repeated"
                yield Trap(message, each.position, "a string has double quotes")


def _attributes(flow: Flow, call: tree.Call) -> list[tuple[tree.Node, str]]:
    """What a call may be a method or attribute of, with the name of that."""
    fields = [each for each in flow.sources(call.callee) if isinstance(each, tree.Field)]
    if isinstance(call.callee, tree.Field):
        fields.append(call.callee)
    return [(base, field.name) for field in fields for base in flow.sources(field.base)]


def _module_functions(flow: Flow, call: tree.Call) -> set[str]:
    """The functions of Python's modules for regular expressions that a call may reach."""
    return {
        name
        for base, name in _attributes(flow, call)
        if isinstance(base, tree.Call) and flow.builtin(base) == "pyimport" and base.arguments
        if any(literal.value in _MODULES for literal in _literals(flow, base.arguments[0]))
    }


def _pattern_methods(flow: Flow, call: tree.Call) -> set[str]:
    return {
        name
        for base, name in _attributes(flow, call)
        if isinstance(base, tree.Call) and "compile" in _module_functions(flow, base)
    }


def _lost_escapes(flow: Flow, text: tree.Node, escapes: re.Pattern[str]) -> Iterator[Trap]:
    for literal in _literals(flow, text):
        if literal.spelling.startswith("r"):
            continue
        if escape := next(filter(None, escapes.findall(literal.spelling)), ""):
            letter = escape[1]
            becomes = _BECOMES.get("^" if letter.isdigit() else letter.lower(), f'just "{letter}"')
            message = f"the pattern never sees {escape}: in a string, that is {becomes}"
            hint = f"double the backslash: \\{escape}"
            if flow.owner[literal].dialect == CONICON:
                hint = f'write r"...", in which a backslash is itself, or {hint}'
            yield Trap(message, literal.position, hint)
