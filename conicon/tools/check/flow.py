"""Where values come from, and what becomes of them, across a whole program.

The analysis ignores the order of evaluation: a variable may hold anything that it is ever given.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from conicon.compiler.link.symbols import Binding, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import Builtin
from conicon.tools.check.survey import Survey

COMPARISONS = frozenset("< <= = >= > ~= << <<= == >>= >> ~== === ~===".split())
_NEVER_RETURN = ("stop", "exit", "runerr")


class Flow:
    def __init__(self, survey: Survey) -> None:
        self.own_nodes = [node for procedure in survey.own_procedures for node in procedure.nodes]
        self.owner = {node: each for each in survey.procedures for node in each.nodes}
        self.parent = {child: node for node in self.owner for child in node.children()}
        self.calls: dict[Procedure, list[tree.Call]] = defaultdict(list)
        self.mentions: dict[Binding, list[tree.Node]] = defaultdict(list)
        # By variable, or by the name of a field.
        self._given: dict[Binding | str | None, list[tree.Node]] = defaultdict(list)
        for node in self.owner:
            self._note(node)

    def _note(self, node: tree.Node) -> None:
        match node:
            case tree.Name():
                self.mentions[self.owner[node].bindings[node]].append(node)
            case tree.Assignment():
                self._give(node.target, node.source)
            case tree.Augmented(operator="||"):
                self._give(node.target, node)
            case tree.Call():
                callee, receivers = self.callee(node), list[Binding | str]()
                if isinstance(callee, Procedure):
                    self.calls[callee].append(node)
                    receivers += [callee.locals[each.name] for each in callee.syntax.parameters]
                elif isinstance(callee, tree.Record):
                    receivers += [field.name for field in callee.fields]
                for receiver, value in zip(receivers, node.arguments, strict=False):
                    self._given[receiver].append(value)

    def _give(self, target: tree.Node, value: tree.Node) -> None:
        while isinstance(target, tree.Unary) and target.operator in "/\\":
            target = target.operand
        if holder := self.holder(target):
            self._given[holder].append(value)

    def holder(self, node: tree.Node) -> Binding | str | None:
        """The variable that a node names, or the name of its field."""
        return node.name if isinstance(node, tree.Field) else self.binding(node)

    def binding(self, node: tree.Node) -> Binding | None:
        return self.owner[node].bindings.get(node)

    def callee(self, node: tree.Node) -> Procedure | tree.Record | Builtin | None:
        return self.owner[node].constant(node.callee) if isinstance(node, tree.Call) else None

    def builtin(self, node: tree.Node) -> str:
        """The name of the built-in that a node calls, if it calls one."""
        callee = self.callee(node)
        return callee.name if isinstance(callee, Builtin) else ""

    def argument(self, call: tree.Node, parameter: str) -> tree.Node | None:
        """What a call of a built-in gives for a parameter, unless that is left out."""
        callee = self.callee(call)
        if isinstance(call, tree.Call) and isinstance(callee, Builtin):
            for each, value in zip(callee.parameters, call.arguments, strict=False):
                if each.name == parameter and not is_null(value):
                    return value
        return None

    def ancestors(self, node: tree.Node) -> Iterator[tuple[tree.Node, tree.Node]]:
        """Each expression around a node, innermost first, with its part that holds the node."""
        while parent := self.parent.get(node):
            yield parent, node
            node = parent

    def driver(self, node: tree.Node) -> str:
        """The word of the loop that backtracks into a node from its control expression, if any."""
        for parent, part in self.ancestors(node):
            if isinstance(parent, tree.Loop):
                return parent.word if part is parent.control else ""
            if isinstance(parent, tree.Limit | tree.Within | tree.Create):
                break
        return ""

    def sources(self, node: tree.Node, *, joined: bool = False) -> list[tree.Node]:
        """The expressions that make a node's values. If `joined`, the parts of concatenations."""
        pending, seen, found = [node], {node}, []
        for each in pending:
            earlier = self._earlier(each)
            if joined and isinstance(each, tree.Binary | tree.Augmented) and each.operator == "||":
                earlier = [*each.children()]
            if not earlier:
                found.append(each)
            pending += [part for part in earlier if part not in seen]
            seen.update(earlier)
        return found

    def _earlier(self, node: tree.Node) -> list[tree.Node]:
        match node:
            case tree.Name() | tree.Field():
                return self._given.get(self.holder(node), [])
            case tree.Call() if isinstance(callee := self.callee(node), Procedure):
                return callee.exits.results
            case tree.Unary(operator="!" | "?", operand=base) | tree.Subscript(base=base):
                lists = [base, *self._given.get(self.holder(base), [])]
                return [
                    x for each in lists if isinstance(each, tree.ListDisplay) for x in each.items
                ]
        return result_parts(node)

    def subjects(self, node: tree.Node) -> list[tree.Node]:
        """The subjects of the scans that a node may run in, its callers' scans too."""
        pending, found = [node], []
        visited = set()
        for each in pending:
            scans = (a for a, part in self.ancestors(each) if part is getattr(a, "body", None))
            if scan := next((a for a in scans if isinstance(a, tree.Scan)), None):
                found.append(scan.subject)
            elif self.owner[each] not in visited:
                visited.add(self.owner[each])
                pending += self.calls[self.owner[each]]
        return found

    def is_string(self, node: tree.Node) -> bool:
        """Whether all that is known of a node's values is that they are strings."""
        return all(map(self._makes_string, self.sources(node)))

    def _makes_string(self, node: tree.Node) -> bool:
        callee = self.callee(node)
        if isinstance(callee, Builtin):
            return bool(callee.function.__annotations__["return"].startswith("str"))
        return isinstance(node, tree.Literal | tree.Binary | tree.Augmented | tree.Section)

    def can_fail(self, node: tree.Node, depth: int = 8) -> bool:
        """Whether a node plainly may fail. What lies deeper than `depth` is taken to succeed."""

        def failing(parts: Iterable[tree.Node]) -> list[bool]:
            return [depth > 0 and self.can_fail(part, depth - 1) for part in parts]

        match node, self.callee(node):
            case tree.Call(), _ if self._never_returns(node):
                return False
            case tree.Call(), Builtin() as builtin if _builtin_can_fail(builtin):
                return True
            case tree.Call(), Procedure() as procedure:
                last = _last_statement(procedure)
                fails = any(isinstance(each, tree.Fail) for each in procedure.nodes)
                return fails or not isinstance(last, tree.Return) or any(failing([last.value]))
            case tree.Alternation() | tree.Race(), _:
                return all(failing(node.children()))
            case tree.Sequence() | tree.If(otherwise=tree.Node()), _:
                return any(failing(result_parts(node)))
            case tree.Binary(operator=operator), _ if operator in COMPARISONS:
                return True
            case tree.Keyword(name="fail") | tree.Unary(operator="/" | "\\" | "!" | "?"), _:
                return True
            case tree.Subscript() | tree.Section() | tree.Activate() | tree.Within(), _:
                return True
            case tree.Not() | tree.If() | tree.Case() | tree.Loop(), _:
                return True
            case tree.Create(), _:
                return False
        return any(failing(node.children()))

    def _never_returns(self, call: tree.Node) -> bool:
        entered = set()
        while isinstance(callee := self.callee(call), Procedure) and callee not in entered:
            entered.add(callee)
            call = _last_statement(callee)
        return self.builtin(call) in _NEVER_RETURN


def _last_statement(procedure: Procedure) -> tree.Node:
    return [*procedure.syntax.body.children()][-1]


def _builtin_can_fail(builtin: Builtin) -> bool:
    return builtin.generates or "Fail" in builtin.function.__annotations__["return"]


def is_null(node: tree.Node) -> bool:
    match node:
        case tree.Literal(value=None) | tree.Keyword(name="null"):
            return True
    return False


def result_parts(node: tree.Node) -> list[tree.Node]:
    """The parts of a node whose results are its own."""
    match node:
        case tree.Conjunction() | tree.Sequence():
            return [node.items[-1]]
        case tree.Alternation() | tree.Race():
            return [*node.items]
        case tree.Assignment():
            return [node.source]
        case tree.Unary(operator="\\" | ".") | tree.RepeatedAlternation() | tree.Limit():
            return [node.operand]
        case tree.Scan() | tree.Within() | tree.Clause():
            return [node.body]
        case tree.If():
            return [node.then, node.otherwise] if node.otherwise else [node.then]
        case tree.Case():
            return [*node.clauses]
    return []
