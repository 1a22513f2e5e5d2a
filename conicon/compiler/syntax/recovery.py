"""Parsing past syntax errors.

Each declaration is parsed by itself. After an error its tokens are repaired, mostly by dropping the
faulty statement but for the blocks in it, and it is parsed again.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from conicon.compiler.diagnostics import CompileError, Report
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.parser import UnexpectedToken, parse
from conicon.compiler.syntax.tokens import DECLARERS, ENDERS, OPERATORS, RESERVED_WORDS, Token

MOST_ERRORS = 100  # in one declaration


def parse_past_errors(tokens: Iterable[Token], report: Report) -> list[tree.Node]:
    declarations: list[tree.Node] = []
    pieces = [*_split(tokens)]
    for piece, following in zip(pieces, [*pieces[1:], []], strict=False):
        declarations += _parse_piece(piece, following[:1], report)
    return declarations


def _split(tokens: Iterable[Token]) -> Iterator[list[Token]]:
    """Before each word that begins a declaration, unless it is misplaced, and after `end`."""
    piece: list[Token] = []
    for token in tokens:
        inside = bool(piece) and piece[0].type == "PROCEDURE" and not _is_ended(piece)
        begins = token.type in DECLARERS and (token.starts_line or not inside)
        if begins and inside and token.type != "PROCEDURE":
            begins = token.position.column <= piece[0].position.column
        if piece and (begins or _is_ended(piece)):
            yield piece
            piece = []
        piece.append(token)
    if piece:
        yield piece


def _is_ended(piece: list[Token]) -> bool:
    """`end := 1` cannot be told from the end of a procedure, but `x := end` can."""
    last = piece[-1]
    return last.type == "END" and (last.starts_line or piece[-2:][0].type in ("SEMICOLON", "END"))


def _parse_piece(piece: list[Token], following: list[Token], report: Report) -> list[tree.Node]:
    tokens = piece
    parsed: list[tree.Node] = []
    for _ in range(MOST_ERRORS):
        try:
            parsed = parse(tokens)
            break
        except UnexpectedToken as error:
            if error.token is None:
                report(_met_next_declaration(tokens, following) or error)
            elif error.token.text:
                report(error)
            else:
                break  # repairing has made it no better
            index = next((i for i, t in enumerate(tokens) if t is error.token), len(tokens))
            tokens = _repair(tokens, index)
        except CompileError as error:
            report(error)
            break
    kept = {id(token) for token in tokens} if parsed else set()
    lost = [t for i, t in enumerate(piece) if id(t) not in kept and _may_define(piece, i)]
    if lost:
        parsed.append(tree.Skipped(lost[0].position, [tree.Name(t.position, t.text) for t in lost]))
    return parsed


def _may_define(piece: list[Token], index: int) -> bool:
    """Whether a token is a name that might be declared or assigned there: not only used."""
    if piece[index].type != "NAME" or index <= 1:
        return piece[index].type == "NAME"
    is_used = any(token.type in ("LPAREN", "DOT") for token in piece[index + 1 : index + 2])
    before = piece[index - 1].type
    return before != "DOT" and (before in (*DECLARERS, "NAME") or not is_used)


def _met_next_declaration(tokens: list[Token], following: list[Token]) -> CompileError | None:
    """The error for an unfinished declaration, if another declaration follows it."""
    try:
        parse([*tokens, *following])
    except UnexpectedToken as error:
        if following and error.token is following[0]:
            return error
    return None


def _synthetic(words: str, beside: Token) -> list[Token]:
    """Tokens that recovery inserts. Their text is empty, which tells them from the user's."""
    kinds = RESERVED_WORDS | OPERATORS | {"0": "LITERAL", "name": "NAME"}
    return [Token(kinds[word], "", beside.position, literal=0) for word in words.split()]


def _repair(tokens: list[Token], index: int) -> list[Token]:
    """`index` is that of the token which was refused. No tokens means giving up."""
    first = tokens[0]
    header_end = next((i for i, t in enumerate(tokens) if t.type == "SEMICOLON"), len(tokens))
    if first.type != "PROCEDURE":
        # What ends like a procedure is most likely one whose first word is misspelt.
        is_procedure = tokens[-1].type == "END" and header_end < len(tokens)
        return _new_header(tokens, header_end) if is_procedure else []
    if index <= header_end:
        line = first.position.line
        stop = next((i for i, t in enumerate(tokens) if t.position.line > line), header_end)
        return _new_header(tokens, min(stop, header_end))
    blocks = _open_blocks(tokens, header_end + 1, index)
    if index == len(tokens):
        stub = [] if tokens[-1].type in ENDERS else _synthetic("0", tokens[-1])
        closers = _synthetic("} " * (len(blocks) - 1) + "; end", tokens[-1])
        return [*tokens, *stub, *closers]
    refused = tokens[index]
    if refused is tokens[-1] and refused.type == "END" and len(blocks) > 1:
        before = tokens[: index - (tokens[index - 1].type == "SEMICOLON")]
        return [*before, *_synthetic("} " * (len(blocks) - 1) + ";", refused), refused]
    block = blocks[-1]
    if refused.type == "RBRACE" and len(blocks) == 1 and not block.brackets:
        if tokens[index - 1].type in ENDERS:
            return [*tokens[:index], *_synthetic(";", refused), *tokens[index + 1 :]]
    stop = _statement_end(tokens, index, block, nested=len(blocks) > 1)
    replacement = _synthetic("0 :" if block.is_case else "", refused)
    replacement += _salvage(tokens, block.start, stop, refused)
    if stop < len(tokens) and tokens[stop].type == "END":
        replacement += _synthetic(";", refused)
    return [*tokens[: block.start], *replacement, *tokens[stop:]]


def _new_header(tokens: list[Token], stop: int) -> list[Token]:
    return [*_synthetic("procedure name ( ) ;", tokens[0]), *_statements(tokens[stop:])]


def _statements(tokens: list[Token]) -> list[Token]:
    return tokens[1:] if tokens and tokens[0].type == "SEMICOLON" else tokens


@dataclass
class _Block:
    start: int  # of its latest statement
    is_case: bool = False
    brackets: list[str] = field(default_factory=list)  # open in that statement


def _opens_block(tokens: list[Token], index: int) -> bool:
    """The braces of `p{a, b}` hold no statements."""
    return tokens[index].type == "LBRACE" and tokens[index - 1].type not in ("NAME", "RBRACKET")


def _open_blocks(tokens: list[Token], start: int, stop: int) -> list[_Block]:
    """The procedure's body comes first. The tokens up to `stop` are known to be well formed."""
    blocks = [_Block(start)]
    for index in range(start, stop):
        kind, block = tokens[index].type, blocks[-1]
        if _opens_block(tokens, index):
            blocks.append(_Block(index + 1, tokens[index - 1].type == "OF"))
        elif kind in ("LPAREN", "LBRACKET", "LBRACE"):
            block.brackets.append(kind)
        elif kind in ("RPAREN", "RBRACKET", "RBRACE"):
            (block.brackets or blocks).pop()
        elif kind == "SEMICOLON":
            block.start = index + 1
    return blocks


def _statement_end(tokens: list[Token], index: int, block: _Block, nested: bool) -> int:
    braces = block.brackets.count("LBRACE")
    brackets = len(block.brackets) - braces
    indent = tokens[block.start].position.column
    for stop in range(index, len(tokens)):
        token = tokens[stop]
        if token.type == "END" and stop == len(tokens) - 1:
            return stop
        if token.type == "RBRACE" and not braces and nested:
            return stop
        if token.type == "SEMICOLON" and not braces:
            # Within brackets, a line that is indented further goes on with the statement.
            goes_on = token.text == "\n" and tokens[stop + 1].position.column > indent
            if not (goes_on and brackets > 0):
                return stop
        braces = max(0, braces + (token.type == "LBRACE") - (token.type == "RBRACE"))
        brackets += (token.type in ("LPAREN", "LBRACKET")) - (token.type in ("RPAREN", "RBRACKET"))
    return len(tokens)


def _salvage(tokens: list[Token], start: int, stop: int, refused: Token) -> list[Token]:
    """An expression made of a faulty statement's blocks, which may hold more errors."""
    if tokens[start].type in ("LOCAL", "STATIC") and tokens[start] is not refused:
        return _synthetic("local name", refused)  # more declarations may follow
    kept, depth, opening = _synthetic("0", refused), 0, start
    for index in range(start, stop):
        kind = tokens[index].type
        if kind == "LBRACE" and not depth:
            opening = index
        elif kind == "RBRACE" and depth == 1 and _holds_statements(tokens, opening, index):
            is_case = tokens[opening - 1].type == "OF" or tokens[start].type == "CASE"
            kept += (
                _synthetic("& case 0 of" if is_case else "&", refused) + tokens[opening : index + 1]
            )
        depth = max(0, depth + (kind == "LBRACE") - (kind == "RBRACE"))
    # The statement may have been the loop that a `break` in one of them leaves.
    return _synthetic("repeat", refused) + kept


def _holds_statements(tokens: list[Token], opening: int, closing: int) -> bool:
    spans_lines = tokens[opening].position.line != tokens[closing].position.line
    return spans_lines or _opens_block(tokens, opening)
