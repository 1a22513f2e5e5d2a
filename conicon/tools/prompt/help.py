"""`help` and `quit`, which are commands only while they mean nothing else."""

import re

from conicon.stdlib import catalogue

_COMMAND = re.compile(
    r'\s*(?:(?P<quit>quit)|help(?:\s+(?P<bare>\w+)|\s*\(\s*"?(?P<called>\w+)"?\s*\))?)'
    r"\s*(?:\(\s*\))?\s*;?\s*(?:#.*)?",
    re.ASCII,
)

_OVERVIEW = """\
Type an expression to see its results, or a declaration to keep it.
  every write(1 to 3)       an expression
  x := [1, 2];              a last semicolon shows nothing
  procedure f(n) ... end    also record, global, link and $define
  help NAME                 what a built-in function does
  quit                      leaves, as do exit() and Ctrl-D
Tab completes names, and Ctrl-C interrupts."""


def command_in(entry: str) -> tuple[str, str]:
    """The word of the command that an entry spells, or nothing, and the name to explain."""
    found = _COMMAND.fullmatch(entry)
    if found is None:
        return "", ""
    return found["quit"] or "help", found["bare"] or found["called"] or ""


def explanation(name: str, dialect: str) -> str:
    """Empty if there is no such built-in. Without a name, how to use the prompt."""
    if not name:
        return _OVERVIEW
    builtin = catalogue().get((name, dialect))
    if builtin is None:
        return ""
    parameters = [each.name for each in builtin.parameters] + ["..."] * builtin.variadic
    return f"{name}({', '.join(parameters)})\n  {builtin.function.__doc__ or ''}".rstrip()
