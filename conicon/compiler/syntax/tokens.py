"""The kinds of token, and where a newline stands for a semicolon."""

from dataclasses import dataclass
from typing import Any

from conicon.compiler.diagnostics import Position


@dataclass(slots=True)
class Token:
    """`literal` is the value of a literal. `starts_line` is true of a line's first token."""

    type: str
    text: str
    position: Position
    starts_line: bool = False
    literal: Any = None

    # What PLY's parser reads and writes.
    depth: int = 0
    lexer: Any = None

    @property
    def value(self) -> "Token":
        return self


RESERVED_WORDS = {
    word: word.upper()
    for word in """
        break by case create default do else end every fail global if initial invocable link local
        next not of procedure record repeat return static suspend then to until while
    """.split()
}

# Operators of one kind have the same precedence, and all or none of them can be prefixes.
_OPERATOR_KINDS = {
    "AND": "&",
    "QUESTION": "?",
    "ASSIGN": ":= :=: <- <->",
    "BAR": "|",
    "ORDER": "< <= > >= << <<= >> >>=",
    "EQUALITY": "= ~= == ~== === ~===",
    "CONCATENATE": "|| |||",
    "ADD": "+ - ++ --",
    "MULTIPLY": "* / **",
    "REMAINDER": "%",
    "CARET": "^",
    "BACKSLASH": "\\",
    "AT": "@",
    "BANG": "!",
    "TILDE": "~",
    "DOT": ".",
    "LPAREN": "(",
    "RPAREN": ")",
    "LBRACKET": "[ $<",
    "RBRACKET": "] $>",
    "LBRACE": "{ $(",
    "RBRACE": "} $)",
    "COMMA": ",",
    "SEMICOLON": ";",
    "COLON": ":",
    "EXTENT": "+: -:",
}
_AUGMENTABLE = "AND QUESTION ORDER EQUALITY CONCATENATE ADD MULTIPLY REMAINDER CARET AT".split()

OPERATORS = {text: kind for kind, texts in _OPERATOR_KINDS.items() for text in texts.split()}
OPERATORS |= {text + ":=": "ASSIGN" for text, kind in OPERATORS.items() if kind in _AUGMENTABLE}

# In Conicon, `!` is RACE instead of BANG, which gives it another precedence. And
# `within` is WITHIN where it follows an operand, and a NAME elsewhere.
KINDS = (*RESERVED_WORDS.values(), *_OPERATOR_KINDS, "RACE", "WITHIN", "NAME", "LITERAL")

PREFIXES = (
    *"QUESTION BAR EQUALITY CONCATENATE ADD MULTIPLY CARET BACKSLASH".split(),
    *"AT BANG RACE TILDE DOT NOT".split(),
)
OPENERS = {"LPAREN": "RPAREN", "LBRACKET": "RBRACKET", "LBRACE": "RBRACE"}

EXPRESSION_STARTERS = frozenset(
    (*PREFIXES, *OPENERS, "AND", "NAME", "LITERAL")
    + tuple("BREAK CASE CREATE EVERY FAIL IF NEXT REPEAT RETURN SUSPEND UNTIL WHILE".split())
)

# Stands for text that is not a token, and has the error as its `literal`. No rule accepts it.
FAULT = "FAULT"

DECLARERS = frozenset(("PROCEDURE", "RECORD", "GLOBAL", "LINK", "INVOCABLE"))

# A newline between an ender and a beginner is a semicolon.
BEGINNERS = EXPRESSION_STARTERS | {"DEFAULT", "END", "INITIAL", "LOCAL", "STATIC", FAULT}
ENDERS = frozenset(
    (*OPENERS.values(), FAULT, *"NAME LITERAL BREAK FAIL NEXT RETURN SUSPEND".split())
)
