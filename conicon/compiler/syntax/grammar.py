"""The grammar of both dialects, for PLY. Each rule's function builds its tree.

Rules are given to a decorator because PLY's own way, docstrings, does not survive `python -OO`.
"""

from collections import deque
from typing import Any

from conicon.compiler.diagnostics import CompileError, Position
from conicon.compiler.syntax import tree
from conicon.compiler.syntax.driver import Rules
from conicon.compiler.syntax.tokens import PREFIXES, Token
from conicon.compiler.syntax.tree import Name, Node

RULES = Rules()
rule = RULES.rule
START = "program"

# Lowest first. A control structure takes in all that it can, so it comes below every operator.
PRECEDENCE = (
    ("right", "CONTROL"),
    ("right", "ELSE DO"),
    ("left", "AND"),
    ("left", "QUESTION"),
    ("right", "ASSIGN"),
    ("left", "WITHIN"),
    ("left", "TO"),
    ("left", "BY"),
    ("right", "BAR RACE"),
    ("left", "ORDER EQUALITY"),
    ("left", "CONCATENATE"),
    ("left", "ADD"),
    ("left", "MULTIPLY REMAINDER"),
    ("right", "CARET"),
    ("left", "BACKSLASH AT BANG"),
    ("right", "PREFIX"),
    ("left", "LPAREN LBRACKET LBRACE DOT"),
)


def _null(position: Position) -> Node:
    return tree.Literal(position, None)


def _or_null(items: list[Node | None], position: Position) -> list[Node]:
    return [item or _null(position) for item in items]


def _arguments(items: list[Node | None], position: Position) -> list[Node]:
    return [] if items == [None] else _or_null(items, position)


# Lists of things


@rule("program :", "locals :", "statements :")
def no_items() -> list[Any]:
    return []


@rule("optional_names :")
def no_names() -> list[Name]:
    return []


@rule(
    "names : name",
    "link_names : link_name",
    "invocables : invocable",
    "expressions : optional",
    "compound : optional",
    "clauses : clause",
)
def first_item(item: Any) -> list[Any]:
    return [item]


@rule(
    "names : names COMMA name",
    "link_names : link_names COMMA link_name",
    "invocables : invocables COMMA invocable",
    "expressions : expressions COMMA optional",
    "compound : compound SEMICOLON optional",
    "clauses : clauses SEMICOLON clause",
)
def next_item(items: list[Any], _separator: Token, item: Any) -> list[Any]:
    items.append(item)
    return items


@rule(
    "program : program declaration",
    "locals : locals local SEMICOLON",
    "statements : statements optional SEMICOLON",
)
def next_part(items: list[Any], item: Any, _semicolon: Token | None = None) -> list[Any]:
    items.append(item)
    return items


@rule("optional : %prec CONTROL", "initial :")
def nothing() -> None:
    return None


@rule("optional : expr %prec CONTROL", "optional_names : names", "link_name : name")
@rule("invocable : link_name", "expr : name")
def itself(item: Any) -> Any:
    return item


# Declarations


@rule("name : NAME")
def name(token: Token) -> Name:
    return Name(token.position, token.text)


@rule("link_name : LITERAL", "invocable : LITERAL COLON LITERAL")
def quoted_name(token: Token, *_arity: Token) -> Name:
    if type(token.literal) is not str:
        raise CompileError("expected a name or a string", token.position)
    return Name(token.position, token.literal)


@rule("declaration : GLOBAL names")
def global_names(word: Token, names: list[Name]) -> Node:
    return tree.Global(word.position, names)


@rule("declaration : LINK link_names")
def link(word: Token, names: list[Name]) -> Node:
    return tree.Link(word.position, names)


@rule("declaration : INVOCABLE invocables")
def invocable(word: Token, names: list[Name]) -> Node:
    return tree.Invocable(word.position, names)


@rule("declaration : RECORD NAME LPAREN optional_names RPAREN")
def record(_word: Token, title: Token, _open: Token, fields: list[Name], _close: Token) -> Node:
    return tree.Record(title.position, title.text, fields)


@rule("parameters : LPAREN optional_names RPAREN")
@rule("parameters : LPAREN names LBRACKET RBRACKET RPAREN")
def parameters(_open: Token, names: list[Name], *closing: Token) -> tuple[list[Name], bool]:
    return names, len(closing) > 1


@rule("local : LOCAL names", "local : STATIC names")
def local(word: Token, names: list[Name]) -> tuple[str, list[Name]]:
    return word.text, names


@rule("initial : INITIAL expr SEMICOLON")
def initial(_word: Token, expression: Node, _semicolon: Token) -> Node:
    return expression


@rule("declaration : PROCEDURE NAME parameters SEMICOLON locals initial statements END")
def procedure(
    _word: Token,
    title: Token,
    header: tuple[list[Name], bool],
    _semicolon: Token,
    declared: list[tuple[str, list[Name]]],
    once: Node | None,
    statements: list[Node | None],
    end: Token,
) -> Node:
    def named(kind: str) -> list[Name]:
        return [each for word, names in declared if word == kind for each in names]

    body = tree.Sequence(title.position, _or_null(statements or [None], title.position))
    return tree.Procedure(
        title.position,
        title.text,
        *header,
        named("local"),
        named("static"),
        once,
        body,
        end.position,
    )


# Primaries


@rule("expr : LITERAL")
def literal(token: Token) -> Node:
    return tree.Literal(token.position, token.literal, token.text)


@rule("expr : AND NAME", "expr : AND FAIL")
def keyword(ampersand: Token, word: Token) -> Node:
    return tree.Keyword(ampersand.position._replace(width=len(word.text) + 1), word.text)


@rule("expr : LPAREN expressions RPAREN")
def parentheses(opening: Token, items: list[Node | None], _close: Token) -> Node:
    nodes = _or_null(items, opening.position)
    return nodes[0] if len(nodes) == 1 else tree.Conjunction(opening.position, nodes)


@rule("expr : LBRACE compound RBRACE")
def braces(opening: Token, items: list[Node | None], _close: Token) -> Node:
    nodes = _or_null(items, opening.position)
    return nodes[0] if len(nodes) == 1 else tree.Sequence(opening.position, nodes)


@rule("expr : LBRACKET expressions RBRACKET")
def list_display(opening: Token, items: list[Node | None], _close: Token) -> Node:
    return tree.ListDisplay(opening.position, _arguments(items, opening.position))


@rule("expr : expr LPAREN expressions RPAREN")
def call(callee: Node, opening: Token, items: list[Node | None], _close: Token) -> Node:
    return tree.Call(opening.position, callee, _arguments(items, opening.position))


@rule("expr : expr LBRACE expressions RBRACE")
def call_with_creations(callee: Node, opening: Token, items: list[Node | None], _: Token) -> Node:
    at = opening.position
    creations: list[Node] = [tree.Create(at, item) for item in _arguments(items, at)]
    return tree.Call(at, callee, [tree.ListDisplay(at, creations)])


@rule("expr : expr LBRACKET expressions RBRACKET")
def subscript(base: Node, opening: Token, items: list[Node | None], _close: Token) -> Node:
    for index in _or_null(items, opening.position):
        base = tree.Subscript(opening.position, base, index)
    return base


@rule("expr : expr LBRACKET expr COLON expr RBRACKET")
@rule("expr : expr LBRACKET expr EXTENT expr RBRACKET")
def section(base: Node, opening: Token, first: Node, colon: Token, second: Node, _: Token) -> Node:
    return tree.Section(opening.position, colon.text, base, first, second)


@rule("expr : expr DOT NAME")
def field(base: Node, dot: Token, word: Token) -> Node:
    return tree.Field(dot.position, base, word.text)


# Operators


@rule(*(f"expr : {kind} expr %prec PREFIX" for kind in PREFIXES))
def prefix(token: Token, operand: Node) -> Node:
    """`--x` is `-(-x)`, and likewise for every operator of several characters."""
    at = token.position
    if token.type == "NOT":
        return tree.Not(at, operand)
    for operator in reversed(token.text):
        match operator:
            case "|":
                operand = tree.RepeatedAlternation(at, operand)
            case "@":
                operand = tree.Activate(at, None, operand)
            case "-" if isinstance(operand, tree.Literal) and isinstance(
                operand.value, int | float
            ):
                operand = tree.Literal(at, -operand.value)
            case _:
                operand = tree.Unary(at, operator, operand)
    return operand


@rule(
    *(
        f"expr : expr {kind} expr"
        for kind in "ORDER EQUALITY CONCATENATE ADD MULTIPLY REMAINDER CARET".split()
    )
)
def binary(left: Node, operator: Token, right: Node) -> Node:
    return tree.Binary(operator.position, operator.text, left, right)


@rule("expr : expr ASSIGN expr")
def assignment(target: Node, operator: Token, source: Node) -> Node:
    if operator.text in (":=", "<-", ":=:", "<->"):
        return tree.Assignment(operator.position, operator.text, target, source)
    return tree.Augmented(operator.position, operator.text.removesuffix(":="), target, source)


@rule("expr : expr AND expr")
def conjunction(left: Node, operator: Token, right: Node) -> Node:
    chain = (
        left if isinstance(left, tree.Conjunction) else tree.Conjunction(operator.position, [left])
    )
    chain.items.append(right)
    return chain


@rule("expr : expr BAR expr", "expr : expr RACE expr")
def alternation(left: Node, operator: Token, right: Node) -> Node:
    """One node for a whole chain, however long."""
    kind = tree.Alternation if operator.type == "BAR" else tree.Race
    if isinstance(right, kind):
        right.items.appendleft(left)
        right.position = operator.position
        return right
    return kind(operator.position, deque((left, right)))


@rule("expr : expr WITHIN expr")
def within(body: Node, word: Token, limit: Node) -> Node:
    return tree.Within(word.position, body, limit)


@rule("expr : expr QUESTION expr")
def scan(subject: Node, operator: Token, body: Node) -> Node:
    return tree.Scan(operator.position, subject, body)


@rule("expr : expr TO expr", "expr : expr TO expr BY expr %prec TO")
def to(first: Node, word: Token, last: Node, _by: object = None, step: Node | None = None) -> Node:
    return tree.To(word.position, first, last, step or tree.Literal(word.position, 1))


@rule("expr : expr BACKSLASH expr")
def limit(operand: Node, operator: Token, count: Node) -> Node:
    return tree.Limit(operator.position, operand, count)


@rule("expr : expr AT expr")
def transmit(value: Node, operator: Token, target: Node) -> Node:
    return tree.Activate(operator.position, value, target)


@rule("expr : expr BANG expr")
def apply(callee: Node, operator: Token, arguments: Node) -> Node:
    return tree.Apply(operator.position, callee, arguments)


# Control structures


@rule("expr : IF expr THEN expr %prec CONTROL", "expr : IF expr THEN expr ELSE expr %prec CONTROL")
def if_then(
    word: Token,
    test: Node,
    _then: Token,
    then: Node,
    _else: object = None,
    other: Node | None = None,
) -> Node:
    return tree.If(word.position, test, then, other)


@rule("expr : CASE expr OF LBRACE clauses RBRACE")
def case(
    word: Token, subject: Node, _of: Token, _open: Token, clauses: list[tree.Clause], _close: Token
) -> Node:
    defaults = [clause for clause in clauses if clause.label is None]
    if len(defaults) > 1:
        raise CompileError("more than one default clause", defaults[1].position)
    return tree.Case(word.position, subject, clauses)


@rule("clause : expr COLON expr", "clause : DEFAULT COLON expr")
def clause(label: Node | Token, colon: Token, body: Node) -> tree.Clause:
    return tree.Clause(colon.position, label if isinstance(label, Node) else None, body)


@rule(
    *(f"expr : {word} expr %prec CONTROL" for word in ("WHILE", "UNTIL", "EVERY")),
    *(
        f"expr : {word} expr DO expr %prec CONTROL"
        for word in ("WHILE", "UNTIL", "EVERY", "SUSPEND")
    ),
    "expr : SUSPEND optional",
)
def loop(word: Token, control: Node | None, _do: object = None, body: Node | None = None) -> Node:
    return tree.Loop(word.position, word.text, control or _null(word.position), body)


@rule("expr : REPEAT expr %prec CONTROL")
def repeat(word: Token, body: Node) -> Node:
    return tree.Loop(word.position, word.text, None, body)


@rule("expr : CREATE expr %prec CONTROL")
def create(word: Token, body: Node) -> Node:
    return tree.Create(word.position, body)


@rule("expr : BREAK optional", "expr : RETURN optional")
def leave(word: Token, value: Node | None) -> Node:
    kind = tree.Break if word.type == "BREAK" else tree.Return
    return kind(word.position, value or _null(word.position))


@rule("expr : NEXT", "expr : FAIL")
def bare_word(word: Token) -> Node:
    return (tree.Next if word.type == "NEXT" else tree.Fail)(word.position)
