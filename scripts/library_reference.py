"""Writes docs/library.md from the declarations of the built-in functions and keywords."""

import inspect
import sys
from collections import defaultdict
from pathlib import Path

sys.path.insert(0, str(ROOT := Path(__file__).resolve().parent.parent))

from conicon.runtime import declare
from conicon.runtime.values.base import Entity
from conicon.runtime.values.image import image
from conicon.stdlib import catalogue

PAGE = ROOT / "docs" / "library.md"

_INTRODUCTION = """\
# The library

`python scripts/library_reference.py` writes this page from the declarations in `stdlib/`.

An argument is converted to the type shown, and takes the default shown when it is `&null` or left
out. One marked `?` may be left out too. A function that *generates* has any number of results, and
one that *may fail* has none or one. An entry is for both dialects unless it names one.
"""

_TYPES = {
    "int": "integer",
    "Integer": "integer",
    "float": "real",
    "Number": "number",
    "str": "string",
    "Keyed": "set or table",
    "Device": "stream",
    "Value": "",
    "Reference": "",
}


def _parameter(parameter):
    kind = _TYPES.get(parameter.annotation, parameter.annotation.lower())
    text = parameter.name + "?" * parameter.optional + (f": {kind}" if kind else "")
    has_default = isinstance(parameter.default, int | float | str | Entity)
    return f"{text} = {image(parameter.default)}" if has_default else text


def _signature(builtin):
    parameters = [*map(_parameter, builtin.parameters)]
    if builtin.variadic:
        parameters.append(builtin.function.__code__.co_varnames[len(parameters)] + "…")
    return f"{builtin.name}({', '.join(parameters)})"


def _row(title, function, dialects, *notes):
    result = function.__annotations__["return"]
    # A function that passes on the results of another, as `apply` does, says so in words.
    if result.startswith("Iterator") or inspect.getdoc(function).startswith("Generates"):
        notes += ("generates",)
    elif " Fail" in result:
        notes += ("may fail",)
    notes += tuple(dialect.title() for dialect in dialects if len(dialects) == 1)
    cells = f"`{title}`", " ".join(inspect.getdoc(function).split()), ", ".join(notes)
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |\n"


def _table(heading, column, rows):
    return f"\n## {heading}\n\n| {column} | meaning | |\n|---|---|---|\n{''.join(sorted(rows))}"


def page():
    catalogue()
    families = defaultdict(list)
    for function, builtin in declare.builtins.items():
        if function.__doc__:
            title = inspect.getdoc(sys.modules[function.__module__]).splitlines()[0].rstrip(".")
            families[title].append(_row(_signature(builtin), function, builtin.dialects))
    dialects = defaultdict(list)
    for (_, dialect), keyword in declare.keywords.items():
        dialects[keyword].append(dialect)
    keywords = [
        _row("&" + keyword.name, keyword.function, owners, *["variable"] * bool(keyword.assign))
        for keyword, owners in dialects.items()
        if keyword.function.__doc__
    ]
    tables = [_table(title, "function", families[title]) for title in sorted(families)]
    constants = (
        "\n`&null`, `&fail`, `&line`, `&file`, `&e`, `&phi`, `&pi`, `&ascii`, `&cset`, `&digits`,\n"
        "`&lcase`, `&letters` and `&ucase` are as in Icon.\n"
    )
    return _INTRODUCTION + "".join(tables) + _table("Keywords", "keyword", keywords) + constants


if __name__ == "__main__":
    PAGE.write_text(page())
