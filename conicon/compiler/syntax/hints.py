"""Hints that name the likely mistake behind a syntax error.

A hint is given only where the tokens before and after the error support it.
"""

from dataclasses import dataclass
from itertools import pairwise

from conicon.compiler.syntax.tokens import DECLARERS, OPENERS, RESERVED_WORDS, Token

_CLOSERS = frozenset(OPENERS.values())
_AFTER_BLOCKS = ("", "END", "ELSE", "COLON", "DEFAULT", *DECLARERS)
_BEFORE_STATEMENTS = ("SEMICOLON", "LBRACE", "RBRACE", "THEN", "ELSE", "DO")
_HEAD_WORDS = ("LOCAL", "STATIC", "INITIAL")

_FOR = "there is no `for`: write `every i := 1 to n do ...` or `every x := !L do ...`"
_PROCEDURE = "a procedure is `procedure name(a, b)`, its statements, and `end`"
_COMMENT = 'a comment begins with "#"'
# Words that begin a statement in Python or C, and are only names here.
_FOREIGN_STATEMENTS = {
    **dict.fromkeys(("for", "foreach"), _FOR),
    **dict.fromkeys(("def", "function", "func", "void"), _PROCEDURE),
    **dict.fromkeys(("elif", "elsif", "elseif"), 'write "else if"'),
    **dict.fromkeys(("class", "struct"), "a record is declared as `record name(a, b)`"),
    **dict.fromkeys(("var", "let", "int"), "a variable needs no declaration: write `x := 1`"),
    "import": '`link name` uses name.icn, and pyimport("name") gives a Python module',
    "switch": "write `case x of { 1: ...; default: ... }`",
    "print": "write(x) prints x",
    "yield": '"suspend" produces a result, and goes on when resumed',
}
_FOREIGN_OPERATORS = {"and": 'write "&" for "and"', "or": 'write "|" for "or"'}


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

    def statement(self) -> list[Token]:
        """The tokens of the faulty statement on the error's line, with the refused one."""
        tokens = [*self.before, *self.after[:1]]
        starts = [index for index, token in enumerate(tokens) if token.starts_line]
        return tokens[starts[-1] if starts else 0 :]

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
    guesses = (
        foreign_comment,
        _word_as_name,
        _foreign_statement,
        _foreign_operator,
        _misplaced_word,
        _unclosed_bracket,
        _missing_end,
        _stray_token,
    )
    return next(filter(None, (guess(context) for guess in guesses)), "")


def _pairs(tokens: list[Token]) -> list[str]:
    """The text of each two tokens that are written with no space between them."""
    return [
        first.text + second.text
        for first, second in pairwise(tokens)
        if first.position.line == second.position.line
        and first.position.column + first.position.width == second.position.column
    ]


def foreign_comment(context: ErrorContext) -> str:
    pairs = _pairs([*context.statement(), *context.after[1:2]])
    return _COMMENT if {"//", "/*", "/**"}.intersection(pairs) else ""


def _foreign_statement(context: ErrorContext) -> str:
    tokens = [*context.statement(), *context.after[1:2]]
    for index, (word, following) in enumerate(pairwise(tokens)):
        begins = index == 0 or tokens[index - 1].type in _BEFORE_STATEMENTS
        if not (begins and word.type == "NAME" and word.text in _FOREIGN_STATEMENTS):
            continue
        # Any of them may be a variable, and some are common names for procedures.
        takes_brackets = word.text in ("for", "foreach", "elif", "elsif", "elseif", "switch")
        if following.type in ("NAME", "LITERAL") or (takes_brackets and following.type == "LPAREN"):
            return _FOREIGN_STATEMENTS[word.text]
    return ""


def _foreign_operator(context: ErrorContext) -> str:
    tokens = context.statement()
    if not context.after or not context.before:
        return ""
    refused, last = context.after[0], context.before[-1]
    if refused.type == "NAME" and refused.text in _FOREIGN_OPERATORS:
        return _FOREIGN_OPERATORS[refused.text]
    if "&&" in _pairs(tokens[-3:]):
        return 'write "&" for "&&"'
    if last.text in ("++", "--"):
        return f"{last.text} is an operator of sets; to count, write x {last.text[0]}:= 1"
    if ("THEN" in context.expected and last.type == "RBRACE") or _in_block_after_brackets(context):
        return 'a block follows "then" or "do": if e then { ... }, while e do { ... }'
    if refused.type == "COLON" and "THEN" in context.expected:
        return 'write "then" after the condition, and put several statements in { }'
    if refused.type == "COLON" and tokens[0].type in ("WHILE", "UNTIL", "EVERY"):
        return 'write "do" after the condition, and put several statements in { }'
    return ""


def _in_block_after_brackets(context: ErrorContext) -> bool:
    """After `if (e)`, a brace begins the arguments of a call, which cannot be statements."""
    braces = [each for each in context.open_brackets()[-1:] if each.type == "LBRACE"]
    if not braces or context.kind() != "SEMICOLON":
        return False
    index = next(index for index, token in enumerate(context.before) if token is braces[0])
    return context.before[index - 1].type == "RPAREN"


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
