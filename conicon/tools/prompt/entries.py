"""Parsing an entry, and telling one that is unfinished from one that is wrong."""

from conicon.compiler.diagnostics import CompileError
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.parser import UnexpectedToken, parse, with_semicolons
from conicon.compiler.syntax.preprocessor import Preprocessor
from conicon.compiler.syntax.source import Source
from conicon.compiler.syntax.tokens import DECLARERS, FAULT, Token

# The name of the entries' file, and of the procedure that is made of an expression.
PROMPT = "<prompt>"


class Unfinished(CompileError):
    """More lines may complete the entry."""


def parse_entry(source: Source, dialect: str, preprocessor: Preprocessor) -> list[tree.Node]:
    tokens = [*with_semicolons(preprocessor.tokens(source), dialect)]
    if not tokens:
        return []
    is_expression = tokens[0].type not in DECLARERS
    if is_expression:
        tokens = _in_procedure(tokens)
    try:
        declarations = parse(tokens)
    except UnexpectedToken as error:
        token = error.token
        continues = token is not None and token.type == FAULT and source.text.endswith("_")
        if token is None or not token.text or continues:
            raise Unfinished("the entry is not finished", error.position, error.hint) from None
        raise
    if is_expression:
        assert isinstance(declarations[0], tree.Procedure)
        _produce_last(declarations[0].body)
    return declarations


def _in_procedure(tokens: list[Token]) -> list[Token]:
    for token in tokens:
        if token.type == "END":
            raise CompileError('unexpected "end": no procedure has begun', token.position)
    first, last = tokens[0].position, tokens[-1].position
    header = [
        Token(kind, "", first) for kind in ("PROCEDURE", "NAME", "LPAREN", "RPAREN", "SEMICOLON")
    ]
    header[1].text = PROMPT
    return [*header, *tokens, Token("SEMICOLON", "", last), Token("END", "", last)]


def _produce_last(body: tree.Node) -> None:
    """An assignment is not resumed, just as in a procedure. A last semicolon asks for silence."""
    assert isinstance(body, tree.Sequence)
    last = body.items[-1]
    if isinstance(last, tree.Literal) and last.value is None:
        return
    if isinstance(last, tree.Assignment | tree.Augmented):
        body.items[-1] = tree.Return(last.position, last)
    else:
        body.items[-1] = tree.Loop(last.position, "suspend", last, None)


def is_silent(declarations: list[tree.Node]) -> bool:
    expression = declarations[0]
    assert isinstance(expression, tree.Procedure) and isinstance(expression.body, tree.Sequence)
    return isinstance(expression.body.items[-1], tree.Literal)
