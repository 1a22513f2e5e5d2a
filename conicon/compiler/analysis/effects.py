"""Side-effect and alias analysis: what an expression may change, and what its result refers to.

Icon dereferences late: in `x + (x := 1)`, x is read after the assignment. Keeping every result as a
variable would be slow, so lowering does it only where the result's aliases overlap the writes that
may come before it is read.

Both sets are bit masks. There is one bit for each global, static and local, and one for each kind
of state named below or in `conicon.runtime.declare`.

Invariants:

- Both sets are over-approximations. An extra bit only costs speed; a missing bit is a wrong result.
- A node's writes include those of its children, except that the body of a `create` runs elsewhere
  and the body of a scan has its own subject.
- Procedures reuse the same bits for their locals, so a summary never includes a local.
- Summaries only grow, so iterating over the call graph reaches a fixed point.
"""

from __future__ import annotations

from collections import defaultdict
from functools import reduce
from operator import or_
from typing import NamedTuple

from conicon.compiler.link.program import Program
from conicon.compiler.link.structure import passed_through
from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.compiler.worklist import Worklist, postorder
from conicon.runtime import declare
from conicon.runtime.declare import BLOCKS, ICON, REFERS, RESHAPES, SCANS, SHIFTS, STORES, Builtin

USED = 1  # not an effect: in a demand, it means that the expression's value is wanted
KEYWORDS = 64  # any keyword that is a variable
SUSPENDS = 128  # the caller runs, and may change anything shared
GENERATES = 256
CALLEE_SCANS = 512  # SCANS, but by code other than this procedure's own
_FIRST_VARIABLE = 2048

_SCANNING_KEYWORDS = ("subject", "pos")


class Summary(NamedTuple):
    """The `writes` and `aliases` of an operation, or of a procedure as its callers see it."""

    writes: int = 0
    aliases: int = 0

    def __or__(self, other: Summary) -> Summary:
        return Summary(self.writes | other.writes, self.aliases | other.aliases)


_NO_EFFECTS = Summary()


def _mentioned(procedure: Procedure) -> list[Procedure]:
    initials = [each.initial for each in procedure.bindings.values() if type(each) is GlobalName]
    return [each for each in initials if isinstance(each, Procedure)]


class Effects:
    """Analyses a program when made. `writes` and `aliases` then cover each reachable node."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.writes: dict[tree.Node, int] = {}
        self.aliases: dict[tree.Node, int] = {}
        self.shared = self._number_variables()  # all the state that procedures share
        self.summaries = dict.fromkeys(program.procedures, Summary())
        self._anything = Summary(
            self.shared | BLOCKS | SCANS | CALLEE_SCANS, self.shared & ~(RESHAPES | SHIFTS)
        )
        # Through a string, a dynamic call can reach any procedure, built-in or operator. An
        # operator may produce a variable: REFERS makes that matter only to an assignment.
        builtins = STORES | RESHAPES | SHIFTS | SCANS | CALLEE_SCANS | KEYWORDS | BLOCKS
        self._dynamic = Summary(builtins, REFERS)
        self._coexpressions = Summary()
        if program.passes_variables:  # `_call` adds the variables that are passed
            self._dynamic |= Summary(0, STORES | KEYWORDS)
        if program.reflective or program.concurrent or program.is_piece:
            self._dynamic = self._anything
        if program.keywords & {"main", "current", "source"} or program.is_piece:
            self._coexpressions = self._anything
        self._solve()

    def _number_variables(self) -> int:
        """Gives each variable its bit, and returns the mask of all shared state."""
        procedures = self.program.procedures
        bit = _FIRST_VARIABLE
        for symbol in [*self.program.globals, *(s for p in procedures for s in p.statics.values())]:
            symbol.bit, bit = bit, bit << 1
        for procedure in procedures:
            for index, local in enumerate(procedure.locals.values()):
                local.bit = bit << index
        return bit - _FIRST_VARIABLE | STORES | RESHAPES | SHIFTS | KEYWORDS

    def _solve(self) -> None:
        """Each procedure is analysed again only when a summary that it used has grown."""
        callees_first = postorder(self.program.procedures, _mentioned)
        ranks = {procedure: rank for rank, procedure in enumerate(callees_first)}
        # Who has used each summary, by the value that they saw.
        users: dict[Procedure | str, dict[Summary, list[Procedure]]] = defaultdict(dict)
        stale: Worklist[Procedure] = Worklist()
        for procedure, rank in ranks.items():
            stale.add(procedure, rank)
        for (procedure,) in stale.batches():
            self._consulted: dict[Procedure | str, Summary] = {}
            self._analyse(procedure)
            for callee, seen in self._consulted.items():
                users[callee].setdefault(seen, []).append(procedure)
            for callee in (procedure, "dynamic", "co-expressions"):
                for seen in users[callee].keys() - {self._summary(callee)}:
                    for user in users[callee].pop(seen):
                        stale.add(user, ranks[user])

    def _summary(self, callee: Procedure | str) -> Summary:
        if isinstance(callee, Procedure):
            return self.summaries[callee]
        return self._dynamic if callee == "dynamic" else self._coexpressions

    def _consult(self, callee: Procedure | str) -> Summary:
        return self._consulted.setdefault(callee, self._summary(callee))

    def _analyse(self, procedure: Procedure) -> None:
        writes, aliases = self.writes, self.aliases
        for node in reversed(procedure.nodes):
            written, aliased = self._own(node, procedure)
            if type(node) in tree.LEAVES:
                aliases[node], writes[node] = aliased, written
                continue
            for part in passed_through(node, procedure.exits):
                aliased |= aliases[part]
                written |= writes[part]  # a `break`'s value lies outside the scans that it leaves
            for child in node.children():
                written |= writes[child]
            aliases[node], writes[node] = aliased, self._adjusted(node, written, procedure)
        summary = self._seen_from_outside(procedure.syntax.code(), procedure.exits.results)
        self._dynamic |= summary
        self.summaries[procedure] = summary | Summary(GENERATES * procedure.exits.suspends)

    def _seen_from_outside(self, code: list[tree.Node], results: list[tree.Node]) -> Summary:
        written = reduce(or_, [self.writes[part] for part in code], 0)
        aliased = reduce(or_, [self.aliases[result] for result in results], 0)
        written |= CALLEE_SCANS if written & SCANS else 0
        return Summary(written & self._anything.writes, aliased & (self.shared | REFERS))

    def _adjusted(self, node: tree.Node, written: int, procedure: Procedure) -> int:
        """Removes the writes that a `create` or a scan hides from the code around it."""
        if isinstance(node, tree.Create):
            if procedure.dialect == ICON:
                self._coexpressions |= self._seen_from_outside([node.body], [node.body])
            return 0
        if isinstance(node, tree.Scan) and procedure.dialect == ICON:
            # The body scans a subject of its own, unless it leaves a keyword as its result.
            outside = self.writes[node.subject] & (SCANS | CALLEE_SCANS)
            if self.aliases[node.body] & KEYWORDS:
                return written | SCANS
            return written & ~(SCANS | CALLEE_SCANS) | outside
        return written

    def _own(self, node: tree.Node, procedure: Procedure) -> Summary:
        """The effects of the node's own operation, without those of its children."""
        icon = procedure.dialect == ICON
        match node:
            case tree.Name():
                return Summary(0, procedure.bindings[node].bit)
            case tree.Literal() | tree.Binary():
                pass
            case tree.Call():
                return self._call(node, procedure)
            case tree.Subscript() | tree.Field():
                return Summary(0, STORES)
            case tree.Assignment() | tree.Augmented():
                return self._assignment(node)
            case tree.Keyword():
                return self._keyword(node.name, procedure.dialect)
            case tree.Unary(operator="!"):
                # A Python iterator may call procedures.
                called = self._consult("dynamic").writes if self.program.meets_python else 0
                return Summary(GENERATES | self._waits() | called, STORES)
            case tree.Unary(operator="?"):
                return Summary(KEYWORDS, STORES)
            case tree.Unary(operator="="):
                return Summary(SCANS | KEYWORDS)
            case tree.To() | tree.Alternation() | tree.RepeatedAlternation():
                return Summary(GENERATES)
            case tree.Scan():
                return Summary(KEYWORDS)
            case tree.Loop(word="suspend"):
                return Summary(SUSPENDS)
            case tree.Apply():
                return self._consult("dynamic") | Summary(GENERATES)
            case tree.Activate():
                return self._consult("co-expressions") if icon else Summary(self._waits())
            case tree.Within():
                return Summary(self._waits())
            case tree.Race():
                return Summary(GENERATES | self._waits())
        return _NO_EFFECTS

    def _waits(self) -> int:
        """The effects of blocking: other processes run, and may change anything shared."""
        return self.shared | BLOCKS if self.program.concurrent else 0

    def _assignment(self, node: tree.Assignment | tree.Augmented) -> Summary:
        written = self.aliases[node.target]
        if node.operator in (":=:", "<->"):
            written |= self.aliases[node.source]
        elif node.operator == "@":
            written |= self._consult("co-expressions").writes
        return Summary(written | KEYWORDS if node.operator == "?" else written)

    @staticmethod
    def _keyword(name: str, dialect: str) -> Summary:
        declared = declare.keywords.get((name, dialect))
        if declared is None:
            return _NO_EFFECTS
        scans = SCANS if dialect == ICON and name in _SCANNING_KEYWORDS else 0
        return Summary(scans | GENERATES * declared.generates, KEYWORDS if declared.assign else 0)

    def _call(self, node: tree.Call, procedure: Procedure) -> Summary:
        callee = procedure.constant(node.callee)
        if isinstance(callee, Procedure):
            return self._consult(callee)
        if isinstance(callee, tree.Record):
            return _NO_EFFECTS
        if isinstance(callee, Builtin) and callee.name == "variable":
            return Summary(SCANS | CALLEE_SCANS, -_FIRST_VARIABLE | KEYWORDS)
        if isinstance(callee, Builtin) and callee.name != "apply":
            written = callee.effects & ~(REFERS | BLOCKS) | GENERATES * callee.generates
            written |= self._waits() if callee.effects & BLOCKS else 0
            return Summary(written | KEYWORDS if written & SCANS else written)
        passed = reduce(or_, [self.aliases[argument] for argument in node.arguments], 0)
        if isinstance(node.callee, tree.Literal) and type(node.callee.value) is int:
            return Summary(0, passed)
        if self.program.reflective:
            passed |= -_FIRST_VARIABLE
        written = passed if self.program.passes_variables else 0
        return self._consult("dynamic") | Summary(GENERATES | written, passed)
