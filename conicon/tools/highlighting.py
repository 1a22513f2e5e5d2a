"""A Pygments lexer for Conicon and Icon. Installing the package makes it a plug-in."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import (
    Comment,
    Keyword,
    Name,
    Number,
    Operator,
    Punctuation,
    String,
    Text,
    Whitespace,
)

__all__ = ["ConiconLexer"]

_NAME = r"[A-Za-z_]\w*"
_DECLARING = "global invocable link local static procedure record initial end".split()
_CONTROLLING = """
    break by case create default do else every fail if next not of repeat return suspend then to
    until while within
""".split()


@cache
def _builtin_names() -> frozenset[str]:
    """Pygments imports every plug-in to look one up, so the library is not imported until now."""
    from conicon.stdlib import catalogue

    return frozenset(name for name, _ in catalogue())


def _literal(quote: str, kind: Any) -> list[tuple[Any, ...]]:
    """One that is not closed ends with its line."""
    return [
        (quote, kind, "#pop"),
        (r"\\(?:[0-7]{1,3}|x[0-9a-fA-F]{0,2}|\^.|[\s\S])?", String.Escape),
        (r"_[ \t\r]*\n\s*", String.Escape),
        (rf"[^{quote}\\_\n]+|_", kind),
        (r"\n", Whitespace, "#pop"),
    ]


class ConiconLexer(RegexLexer):  # type: ignore[misc]
    name = "Conicon"
    aliases = ("conicon",)
    filenames = ("*.icn",)
    mimetypes = ("text/x-conicon",)
    priority = 0.1  # Pygments would otherwise take these files for Unicon
    flags = re.MULTILINE | re.ASCII

    tokens = {  # noqa: RUF012
        "root": [
            (
                rf"^([ \t]*)(\$[ \t]*{_NAME}|#line(?=[ \t]+\d))",
                bygroups(Whitespace, Comment.Preproc),
            ),
            (r"\n|[^\S\n]+", Whitespace),
            (r"\A#!.*", Comment.Hashbang),
            (r"#.*", Comment.Single),
            (
                rf"(procedure)(\s+)({_NAME})",
                bygroups(Keyword.Declaration, Whitespace, Name.Function),
            ),
            (rf"(record)(\s+)({_NAME})", bygroups(Keyword.Declaration, Whitespace, Name.Class)),
            (words(_DECLARING, suffix=r"\b"), Keyword.Declaration),
            (words(_CONTROLLING, suffix=r"\b"), Keyword.Reserved),
            (rf"&{_NAME}", Keyword.Constant),
            (r'(r)("(?:\\[\\"]|_[ \t\r]*\n|[^"\n])*+"?)', bygroups(String.Affix, String.Double)),
            (r"\d+[rR]\w+", Number.Integer),
            (r"(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+", Number.Float),
            (r"\d+", Number.Integer),
            (rf"(?<=[\w)\]])(\.)({_NAME})", bygroups(Punctuation, Name.Attribute)),
            (rf"{_NAME}(?=[ \t]*\()", Name.Builtin),
            (_NAME, Name),
            ('"', String.Double, "string"),
            ("'", String.Single, "cset"),
            (r"\$[()<>]|[()\[\]{},;]|:(?!=)", Punctuation),
            (r"(?::=:?|[-+*/%^<>=~|?!@\\])+|[&.]", Operator),
            (r".", Text),
        ],
        "string": _literal('"', String.Double),
        "cset": _literal("'", String.Single),
    }

    def get_tokens_unprocessed(self, text: str, *stack: Any) -> Iterator[tuple[int, Any, str]]:
        for start, kind, value in super().get_tokens_unprocessed(text, *stack):
            is_users = kind is Name.Builtin and value not in _builtin_names()
            yield start, Name if is_users else kind, value

    def analyse_text(text: Any) -> float:  # Pygments makes this a static method
        if re.search(r"(?im)^\s*#\s*dialect:\s*(?:con)?icon\s*$|\A#!.*\bconicon\b", text):
            return 1.0
        return 0.2 if re.search(rf"(?m)^procedure\s+{_NAME}\(.*\)\s*$", text) else 0.0
