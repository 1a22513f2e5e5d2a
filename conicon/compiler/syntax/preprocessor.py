"""Icon's preprocessor. It works on tokens, so that positions still match the source."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from conicon.compiler.diagnostics import CompileError, Position, Report, readable, stop
from conicon.compiler.syntax import literals
from conicon.compiler.syntax.lexer import Lexer
from conicon.compiler.syntax.source import Files, Source
from conicon.compiler.syntax.tokens import FAULT, RESERVED_WORDS, Token
from conicon.stdlib.keywords import FEATURES

PREDEFINED = ("_V9", *filter(None, FEATURES.values()))

# No window system is predefined, so that programs take their text-only branches. But this library
# header defines its key codes only for a window system, so including it defines _X_WINDOW_SYSTEM.
_KEY_HEADER = "keysyms.icn"

DEEPEST_INCLUDE = 100
LONGEST_EXPANSION = 100_000  # tokens, from one use of a name

_UNENDED = "expected a matching $endif before the end of the file"

_DIRECTIVE = re.compile(r"\s*(?:\$|#(?=line\s+\d))\s*(\w*)(.*)", re.ASCII)
_BEFORE_COMMENT = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[^#"'])*+""")
_NAME = r"[A-Za-z_]\w*"
_FILE_NAME = rf'"(?:\\.|[^"\\])*"|{_NAME}'


class _Directive:
    def __init__(self, text: str, position: Position) -> None:
        match = _DIRECTIVE.match(text)
        self.word, self.rest = match.groups() if match else ("", "")
        self.position = position

    def error(self, problem: str) -> CompileError:
        return CompileError(f"${self.word}: {problem}", self.position)

    def arguments(self, pattern: str, expected: str) -> re.Match[str]:
        code = _BEFORE_COMMENT.match(self.rest)
        assert code is not None
        if self.rest[code.end() : code.end() + 1] in ("'", '"'):
            raise self.error("unclosed quote")
        match = re.fullmatch(pattern, code[0].strip(" \t\r\f\v"), re.ASCII | re.DOTALL)
        if match is None:
            raise self.error(f"expected {expected}")
        return match

    def name(self) -> str:
        return self.arguments(_NAME, "one name")[0]

    def expect_nothing(self) -> None:
        self.arguments("", "nothing more on the line")


def _file_name(text: str) -> str:
    return literals.quoted(text) if text.startswith('"') else text


class Preprocessor:
    """Definitions last to the end of a file, with all that it includes."""

    def __init__(self, files: Files, include_path: Sequence[str], report: Report = stop) -> None:
        self._report = report
        self._files = files
        self._include_path = include_path
        self.definitions = dict.fromkeys(PREDEFINED, "1")
        self._lexed: dict[tuple[str, bool], list[Token]] = {}
        self._including: list[str] = []

    def tokens(self, source: Source) -> Iterator[Token]:
        self._including.append(os.path.normpath(source.path))
        try:
            yield from self._tokens(source)
        finally:
            self._including.pop()

    def _tokens(self, source: Source) -> Iterator[Token]:
        lexer = Lexer(source.path, source.text, self.definitions)
        conditions: list[_Directive] = []
        starts_line = False
        for token in lexer.tokens():
            starts_line |= token.starts_line
            try:
                if token.type == "DIRECTIVE":
                    directive = _Directive(token.text, token.position)
                    yield from self._obey(directive, source, lexer, conditions)
                    continue
                for each in self._expand(token) if token.text in self.definitions else (token,):
                    each.starts_line, starts_line = starts_line, False
                    yield each
            except CompileError as error:
                self._report(error)
        if conditions:
            self._report(conditions[-1].error(_UNENDED))

    def _obey(
        self, directive: _Directive, source: Source, lexer: Lexer, conditions: list[_Directive]
    ) -> Iterator[Token]:
        match directive.word:
            case "define":
                self._define(directive)
            case "undef":
                self.definitions.pop(directive.name(), None)
            case "include":
                yield from self.tokens(self._included(directive, source))
            case "ifdef" | "ifndef":
                holds = (directive.name() in self.definitions) == (directive.word == "ifdef")
                if holds:
                    conditions.append(directive)
                elif (ending := _skip_branch(lexer, directive)).word == "else":
                    conditions.append(ending)
            case "else" | "endif":
                directive.expect_nothing()
                if not conditions or conditions.pop().word == directive.word:
                    raise directive.error("expected an $ifdef or $ifndef before it")
                if (
                    directive.word == "else"
                    and (ending := _skip_branch(lexer, directive)).word == "else"
                ):
                    raise ending.error("expected $endif")
            case "line":
                expected = "a line number, and perhaps a file name"
                number, name = directive.arguments(
                    rf"(\d{{1,9}})\s*({_FILE_NAME})?", expected
                ).groups()
                lexer.line = int(number)
                if name:
                    lexer.file = os.fsdecode(_file_name(name).encode("latin-1"))
            case "error":
                raise directive.error(readable(directive.rest.strip()) or "the program says so")
            case _:
                known = "$define, $undef, $include, $ifdef, $ifndef, $else, $endif, $line or $error"
                raise CompileError(f"unknown directive: expected {known}", directive.position)

    def _define(self, directive: _Directive) -> None:
        name, value = directive.arguments(rf"({_NAME})(.*)", "a name").groups()
        if value.startswith("("):
            raise directive.error('expected a space before "(": definitions take no parameters')
        if self.definitions.setdefault(name, value.strip()) != value.strip():
            raise directive.error(f"{name} already has another value; $undef it first")

    def _included(self, directive: _Directive, source: Source) -> Source:
        name = _file_name(directive.arguments(_FILE_NAME, "one file name")[0])
        directories = (os.path.dirname(source.path), "", *self._include_path)
        found = self._files.find(name, directories, directive.position)
        if found is None:
            places = "beside this file, on LPATH or in the Icon Program Library"
            raise directive.error(f'cannot find "{readable(name)}" {places}')
        if (
            os.path.normpath(found.path) in self._including
            or len(self._including) > DEEPEST_INCLUDE
        ):
            raise directive.error(f'"{readable(name)}" includes itself')
        if os.path.basename(name) == _KEY_HEADER:
            self.definitions.setdefault("_X_WINDOW_SYSTEM", "1")
        return found

    def _expand(self, use: Token) -> Iterator[Token]:
        """A name is not replaced again inside its own replacement."""
        active: dict[str, Iterator[Token]] = {"": iter((use,))}
        budget = LONGEST_EXPANSION
        while active:
            token = next(next(reversed(active.values())), None)
            budget -= 1
            if budget < 0:
                raise CompileError(f"{use.text} expands to too much text", use.position)
            if token is None:
                active.popitem()
            elif self._is_defined(token) and token.text not in active:
                active[token.text] = iter(self._tokens_of(self.definitions[token.text], use))
            else:
                yield replace(token, position=use.position)

    def _is_defined(self, token: Token) -> bool:
        is_word = token.type == "NAME" or token.text in RESERVED_WORDS
        return is_word and token.text in self.definitions

    def _tokens_of(self, value: str, use: Token) -> list[Token]:
        key = value, "r" in self.definitions
        if key not in self._lexed:
            # The semicolon keeps a leading `$` from being taken for a directive.
            self._lexed[key] = list(Lexer("", ";" + value, self.definitions).tokens())[1:]
        for token in self._lexed[key]:
            if token.type == FAULT:
                error = CompileError(f"in {use.text}: {token.literal.message}", use.position)
                return [replace(token, literal=error)]
        return self._lexed[key]


def _skip_branch(lexer: Lexer, opening: _Directive) -> _Directive:
    """Pass over lines up to the matching $else or $endif, and give that."""
    depth = 0
    while position := lexer.skip_line():
        directive = _Directive(position.text, position)
        if directive.word in ("ifdef", "ifndef"):
            depth += 1
        elif directive.word in ("else", "endif") and depth == 0:
            directive.expect_nothing()
            return directive
        elif directive.word == "endif":
            depth -= 1
    raise opening.error(_UNENDED)
