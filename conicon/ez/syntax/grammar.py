"""EZ's grammar, for PLY. Each rule's function builds its tree. Conflicts shift."""

from typing import Any

from conicon.compiler.syntax.driver import Rules
from conicon.ez.syntax import tree
from conicon.ez.syntax.lexer import Token
from conicon.ez.syntax.tree import Mistake, Node

RULES = Rules()
rule = RULES.rule
START = "program"

# Lowest first.
PRECEDENCE = (
    ("right", "ASSIGN"),
    ("left", "OR"),
    ("left", "AND"),
    ("left", "COMPARE"),
    ("left", "CONCATENATE"),
    ("left", "ADD"),
    ("left", "MULTIPLY"),
    ("right", "NOT"),
    ("left", "LPAREN LBRACKET DOT"),
)

# A longer call would need an EXTENDED_ARG, which CPython 3.11 mishandles once it specialises.
MOST_ARGUMENTS = 250


# Lists of things


@rule("locals :", "ended :", "parameters :", "arguments :", "entries :")
def no_items() -> list[Any]:
    return []


@rule("names : name", "declarations : declared", "expressions : expression")
@rule("some_entries : entry", "fields : field")
def one_item(item: Any) -> list[Any]:
    return [item]


@rule("names : names COMMA name", "declarations : declarations COMMA declared")
@rule("expressions : expressions COMMA expression")
@rule("some_entries : some_entries COMMA entry", "fields : fields COMMA field")
def another_item(items: list[Any], _: Token, item: Any) -> list[Any]:
    items.append(item)
    return items


@rule("parameters : names", "arguments : expressions", "arguments : expressions COMMA")
@rule("entries : some_entries", "entries : some_entries COMMA", "statements : ended")
@rule("locals : locals SEMICOLON", "ended : ended SEMICOLON", "optional : expression")
@rule("expression : name", "title : name")
def itself(item: Any, *_: Token) -> Any:
    return item


@rule("optional :", "title :")
def nothing() -> None:
    return None


@rule("ended : ended statement SEMICOLON", "statements : ended statement")
def another_statement(statements: list[Node], statement: Node, *_: Token) -> list[Node]:
    statements.append(statement)
    return statements


# Procedures


@rule("program : locals statements")
def program(declared: list[tree.Declared], statements: list[Node]) -> Any:
    return declared, statements


@rule("expression : PROCEDURE title LPAREN parameters RPAREN locals statements END")
def specification(keyword: Token, title: tree.Name | None, *rest: Any) -> Node:
    _, parameters, _, declared, statements, end = rest
    _check_count(parameters, "parameters")
    return tree.Body(
        keyword.start, end.stop, title, parameters, declared, statements, end.start, True
    )


@rule("locals : locals LOCAL declarations")
def more_locals(earlier: list[Node], _: Token, declared: list[Node]) -> list[Node]:
    return earlier + declared


@rule("declared : name")
def plain_local(name: tree.Name) -> Node:
    return tree.Declared(name.start, name.stop, name, None)


@rule("declared : name ASSIGN expression")
def initialised_local(name: tree.Name, sign: Token, initial: Node) -> Node:
    if sign.meaning:
        raise Mistake(f'unexpected "{sign.text}": expected "="', sign.start, sign.stop)
    return tree.Declared(name.start, initial.stop, name, initial)


def _check_count(items: list[Any], what: str) -> None:
    if len(items) > MOST_ARGUMENTS:
        extra = items[MOST_ARGUMENTS]
        raise Mistake(f"more than {MOST_ARGUMENTS} {what}", extra.start, extra.stop, "pass a table")


# Statements


@rule("statement : expression")
def evaluate(expression: Node) -> Node:
    start, stop = expression.start, expression.stop
    if isinstance(expression, tree.Body) and expression.name:
        expression = tree.Assign(start, stop, expression.name, "", start, expression)
    return tree.Evaluate(start, stop, expression)


@rule("statement : NOTHING")
def null_statement(semicolon: Token) -> Node:
    return tree.Compound(semicolon.start, semicolon.stop, [])


@rule("statement : LBRACE statements RBRACE")
def compound(left: Token, statements: list[Node], right: Token) -> Node:
    return tree.Compound(left.start, right.stop, statements)


@rule("test : LPAREN expression RPAREN")
def test(_: Token, condition: Node, __: Token) -> Node:
    return condition


@rule("statement : IF test statement")
def if_then(keyword: Token, condition: Node, then: Node) -> Node:
    return tree.If(keyword.start, then.stop, condition, then, None)


@rule("statement : IF test statement ELSE statement")
def if_else(keyword: Token, condition: Node, then: Node, _: Token, otherwise: Node) -> Node:
    return tree.If(keyword.start, otherwise.stop, condition, then, otherwise)


@rule("statement : WHILE test statement")
def while_loop(keyword: Token, condition: Node, body: Node) -> Node:
    return tree.While(keyword.start, body.stop, condition, body)


@rule("statement : FOR LPAREN optional SEMICOLON optional SEMICOLON optional RPAREN statement")
def for_loop(keyword: Token, _: Token, *rest: Any) -> Node:
    initial, condition, step = (_or_omitted(rest[n], rest[n + 1].start) for n in (0, 2, 4))
    return tree.For(keyword.start, rest[-1].stop, initial, condition, step, rest[-1])


@rule("statement : FOR LPAREN expression IN expression RPAREN statement")
def for_in(keyword: Token, *rest: Any) -> Node:
    _, variable, _, subject, _, body = rest
    return tree.ForIn(keyword.start, body.stop, _variable(variable), subject, body)


@rule("statement : RETURN optional")
def return_statement(keyword: Token, given: Node | None) -> Node:
    value = _or_omitted(given, keyword.stop)
    return tree.Return(keyword.start, value.stop, value)


@rule("statement : BREAK", "statement : CONTINUE")
def leap(keyword: Token) -> Node:
    return (tree.Break if keyword.type == "BREAK" else tree.Continue)(keyword.start, keyword.stop)


def _or_omitted(expression: Node | None, at: int) -> Node:
    return expression or tree.Omitted(at, at)


# Expressions


@rule("name : NAME")
def name(token: Token) -> Node:
    return tree.Name(token.start, token.stop, token.text)


@rule("expression : LITERAL")
def literal(token: Token) -> Node:
    return tree.Literal(token.start, token.stop, token.meaning)


@rule("expression : BUILTIN")
def builtin_literal(token: Token) -> Node:
    return tree.BuiltinLiteral(token.start, token.stop, token.meaning)


@rule("expression : LPAREN expression RPAREN")
def group(left: Token, inner: Node, right: Token) -> Node:
    return tree.Group(left.start, right.stop, inner)


@rule("expression : NOT expression", "expression : ADD expression %prec NOT")
def unary(operator: Token, operand: Node) -> Node:
    return tree.Unary(operator.start, operand.stop, operator.text, operand)


@rule(*(f"expression : expression {kind} expression" for _, kind in PRECEDENCE[1:7]))
def binary(left: Node, operator: Token, right: Node) -> Node:
    return tree.Binary(left.start, right.stop, left, operator.text, operator.start, right)


@rule("expression : expression ASSIGN expression")
def assignment(target: Node, sign: Token, value: Node) -> Node:
    return tree.Assign(target.start, value.stop, _variable(target), sign.meaning, sign.start, value)


def _variable(expression: Node) -> Node:
    if not tree.is_variable(expression):
        raise Mistake("variable expected", expression.start, expression.stop)
    return expression


@rule("expression : expression DOT NAME")
def selection(subject: Node, dot: Token, field: Token) -> Node:
    key = tree.Literal(field.start, field.stop, field.text)
    return tree.Index(subject.start, field.stop, subject, dot.start, key)


@rule("expression : expression LBRACKET expression RBRACKET")
def index(subject: Node, left: Token, key: Node, right: Token) -> Node:
    return tree.Index(subject.start, right.stop, subject, left.start, key)


@rule("expression : expression LBRACKET expression COLON expression RBRACKET")
@rule("expression : expression LBRACKET expression BANG expression RBRACKET")
def section(
    subject: Node, left: Token, first: Node, sign: Token, second: Node, right: Token
) -> Node:
    counted = sign.type == "BANG"
    return tree.Section(subject.start, right.stop, subject, left.start, first, second, counted)


@rule("expression : expression LPAREN arguments RPAREN")
def call(callee: Node, left: Token, arguments: list[Node], right: Token) -> Node:
    _check_count(arguments, "arguments")
    return tree.Call(callee.start, right.stop, callee, left.start, arguments)


@rule("expression : LBRACKET entries RBRACKET")
def constructor(left: Token, entries: list[tree.Entry], right: Token) -> Node:
    return tree.Constructor(left.start, right.stop, entries, False)


@rule("entry : expression")
def numbered_entry(value: Node) -> Node:
    return tree.Entry(value.start, value.stop, None, value)


@rule("entry : expression COLON expression")
def keyed_entry(key: Node, _: Token, value: Node) -> Node:
    return tree.Entry(key.start, value.stop, key, value)


@rule("expression : RECORD LBRACKET RBRACKET")
def empty_record(keyword: Token, _: Token, right: Token) -> Node:
    return tree.Constructor(keyword.start, right.stop, [], True)


@rule("expression : RECORD LBRACKET fields RBRACKET")
@rule("expression : RECORD LBRACKET fields COMMA RBRACKET")
def record(keyword: Token, _: Token, fields: list[tree.Entry], *rest: Token) -> Node:
    return tree.Constructor(keyword.start, rest[-1].stop, fields, True)


@rule("field : NAME COLON optional")
def field(title: Token, colon: Token, value: Node | None) -> Node:
    key = tree.Literal(title.start, title.stop, title.text)
    return tree.Entry(title.start, (value or colon).stop, key, value)
