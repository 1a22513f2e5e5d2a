"""`help` and `quit`, which are commands only while they mean nothing else."""

import re
from collections.abc import Iterable, Mapping

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.link.suggestions import for_call, suggestion
from conicon.compiler.syntax import tree
from conicon.runtime.declare import CONICON, ICON, keywords
from conicon.stdlib import catalogue
from conicon.tools.prompt.entries import PROMPT
from conicon.tools.prompt.reserved_words import CONSTANT_KEYWORDS, reserved_words

_COMMAND = re.compile(
    r'\s*(?:(?P<quit>quit)|help(?:\s+(?P<bare>&?\w+)|\s*\(\s*"?(?P<called>&?\w+)"?\s*\))?)'
    r"\s*(?:\(\s*\))?\s*;?\s*(?:#.*)?",
    re.ASCII,
)

_OVERVIEW = """\
Type an expression to see its results, or a declaration to keep it.
  every write(1 to 3)       an expression
  x := [1, 2];              a last semicolon shows nothing
  procedure f(n) ... end    also record, global, link and $define
  help NAME                 explains a function, a word such as every, or a keyword such as &time
  quit                      leaves, as do exit() and Ctrl-D
Tab completes names, and Ctrl-C interrupts."""

# Each topic's form and its meaning, by its name.
Topics = dict[str, tuple[str, str]]


def command_in(entry: str) -> tuple[str, str]:
    """The word of the command that an entry spells, or nothing, and the name to explain."""
    found = _COMMAND.fullmatch(entry)
    if found is None:
        return "", ""
    return found["quit"] or "help", found["bare"] or found["called"] or ""


def explanation(name: str, dialect: str, declared: Mapping[str, tuple[str, str]]) -> str:
    """Without a name, how to use the prompt. A keyword's "&" may be left out."""
    if name in ("", "help", "quit"):
        return _OVERVIEW
    topics = {**_built_in_topics(dialect), **declared}
    if found := topics.get(name) or topics.get("&" + name):
        return "\n  ".join(filter(None, found))
    other = ICON if dialect == CONICON else CONICON
    if (name, other) not in catalogue() and name in _built_in_topics(other):
        hint = f"only {other.title()} has it"
    elif name.startswith("&"):
        hint = suggestion(name, topics)
    else:
        hint = for_call(name, dialect, topics)
    raise CompileError(f"there is no help for {name}", hint=hint)


def declared_topics(declarations: Iterable[tree.Node]) -> Topics:
    """The heading of each procedure and record, and where it was declared."""
    topics = {}
    for each in declarations:
        if isinstance(each, tree.Procedure):
            kind, names = "procedure", ", ".join(p.name for p in each.parameters)
            names += "[]" * each.variadic
        elif isinstance(each, tree.Record):
            kind, names = "record", ", ".join(field.name for field in each.fields)
        else:
            continue
        file, line = each.position[:2]
        place = "at the prompt" if file == PROMPT else f"on line {line} of {file}"
        topics[each.name] = f"{each.name}({names})", f"A {kind}, declared {place}."
    return topics


def _built_in_topics(dialect: str) -> Topics:
    topics = reserved_words(dialect)
    for (name, owner), builtin in catalogue().items():
        if owner == dialect:
            parameters = [each.name for each in builtin.parameters] + ["..."] * builtin.variadic
            topics[name] = f"{name}({', '.join(parameters)})", builtin.function.__doc__ or ""
    meanings = {
        name: keyword.function.__doc__ or ""
        for (name, owner), keyword in keywords.items()
        if owner == dialect
    }
    for name, meaning in {**meanings, **CONSTANT_KEYWORDS}.items():
        topics["&" + name] = "&" + name, meaning
    return topics
