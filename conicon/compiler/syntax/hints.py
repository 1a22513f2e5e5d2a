"""Hints that name the likely mistake behind a syntax error.

A hint is given only where the tokens before and after the error support it.
"""

from dataclasses import dataclass

from conicon.compiler.syntax.tokens import DECLARERS, OPENERS, RESERVED_WORDS, Token

_CLOSERS = frozenset(OPENERS.values())
_AFTER_BLOCKS = ("", "END", "ELSE", "COLON", "DEFAULT", *DECLARERS)
_HEAD_WORDS = ("LOCAL", "STATIC", "INITIAL")


@dataclass
class ErrorContext:
    """`after` starts with the token that was refused, and is empty at the end of the text."""

    before: list[Token]
    after: list[Token]
    expected: set[str]

    def kind(self, ahead: int = 0) -> str:
        return self.after[ahead].type if ahead < len(self.after) else ""

    def procedure(self) -> Token | None:
        """The first word of the procedure that the error lies in."""
        marks = [token for token in self.before if token.type in ("PROCEDURE", "END")]
        return marks[-1] if marks and marks[-1].type == "PROCEDURE" else None

    def open_brackets(self) -> list[Token]:
        brackets = []
        for token in self.before:
            if token.type in OPENERS:
                brackets.append(token)
            elif token.type in _CLOSERS:
                brackets.pop()
        return brackets

    def meets_declaration(self) -> bool:
        return self.kind() in DECLARERS and self.kind(1) in ("NAME", "LITERAL", "")

    def meets_inner_declaration(self) -> bool:
        """Whether the procedure around a declaration has its `end` further on."""
        if not self.meets_declaration() or self.procedure() is None:
            return False
        depth = 1
        for token in self.after:
            depth += (token.type == "PROCEDURE") - (token.type == "END")
            if depth == 0:
                return True
        return False

    def lacks_end(self) -> bool:
        is_over = not self.after or self.meets_declaration()
        return is_over and self.procedure() is not None and not self.meets_inner_declaration()


def hint_for(context: ErrorContext) -> str:
    guesses = _word_as_name, _misplaced_word, _unclosed_bracket, _missing_end, _stray_token
    return next(filter(None, (guess(context) for guess in guesses)), "")


def _word_as_name(context: ErrorContext) -> str:
    if "NAME" not in context.expected or context.kind() not in RESERVED_WORDS.values():
        return ""
    word = context.after[0]
    is_declared = "LPAREN" not in context.expected and not word.starts_line
    is_operand = word.type in (*DECLARERS, *_HEAD_WORDS) and context.kind(1) != "NAME"
    if context.kind(1) == "ASSIGN" or is_declared or (is_operand and not word.starts_line):
        return f'"{word.text}" is a reserved word, and cannot be a name'
    return ""


def _misplaced_word(context: ErrorContext) -> str:
    if context.meets_inner_declaration():
        return f'"{context.after[0].text}" belongs outside any procedure'
    if context.kind() in _HEAD_WORDS and context.before and context.before[-1].type == "SEMICOLON":
        return '"local" and "static" come first in a procedure, and then one "initial"'
    if context.kind() == "ELSE" and context.before and context.before[-1].text == ";":
        return 'no ";" may come before "else"'
    return ""


def _unclosed_bracket(context: ErrorContext) -> str:
    brackets = context.open_brackets()
    if not brackets:
        return ""
    opener = brackets[-1]
    if _is_closed(brackets, context.after):
        if opener.type != "LBRACE" and context.after[0].text == "\n":
            return "to go on with an expression, end the line with an operator or a comma"
        return ""
    # An open block is not to blame for an error in one of its statements.
    if opener.type == "LBRACE" and context.kind() not in _AFTER_BLOCKS:
        return ""
    hint = f'the "{opener.text}" on line {opener.position.line} is still open'
    if opener.type == "LBRACE" and (inner := _block_closed_too_far_left(context.before, opener)):
        hint += f'; by the indentation, the block on line {inner.position.line} lacks its "}}"'
    return hint


def _is_closed(brackets: list[Token], after: list[Token]) -> bool:
    """Whether the declaration goes on to close all the open brackets of the innermost's kind."""
    kind = brackets[-1].type
    depth = sum(bracket.type == kind for bracket in brackets)
    for token, following in zip(after, [*after[1:], None], strict=False):
        is_bound = token.type in ("END", *DECLARERS) and token.starts_line
        if is_bound and (following is None or following.type != "ASSIGN"):
            break
        depth += (token.type == kind) - (token.type == OPENERS[kind])
        if depth == 0:
            return True
    return False


def _block_closed_too_far_left(before: list[Token], outer: Token) -> Token | None:
    """The first "{" within `outer` whose "}" lies to the left of the statement that it ends."""
    blocks: list[tuple[Token, int]] = []
    start = next(index for index, token in enumerate(before) if token is outer)
    indent = previous = None
    for token in before[start + 1 :]:
        if token.starts_line and (previous is None or previous.type in ("SEMICOLON", "LBRACE")):
            indent = _column(token)
        if token.type == "LBRACE":
            blocks.append((token, indent or 0))
        elif token.type == "RBRACE":
            opener, indent = blocks.pop()
            if token.starts_line and _column(token) < indent:
                return opener
        previous = token
    return None


def _column(token: Token) -> int:
    return len(token.position.text[: token.position.column].expandtabs())


def _missing_end(context: ErrorContext) -> str:
    procedure = context.procedure()
    if procedure is None or not context.lacks_end():
        return ""
    return f'the procedure that begins on line {procedure.position.line} has no "end"'


def _stray_token(context: ErrorContext) -> str:
    if context.kind() in _CLOSERS and not context.open_brackets():
        return f'no bracket is open for this "{context.after[0].text}" to close'
    if context.before and (last := context.before[-1]).type == "END":
        if context.kind(1) != "NAME":  # which would follow a misspelt "procedure"
            return f'the "end" on line {last.position.line} has ended the procedure'
    return ""
