"""Which streams an expression waits for and consumes, and whether backtracking gives that back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product

from conicon.compiler.link.symbols import Binding, LocalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import ICON, Builtin
from conicon.tools.check.flow import Flow, is_null

# A stream is known by the variable, field or keyword that holds it.
StreamKey = Binding | str
SUBJECT = "&subject"

# The built-ins whose parameter `s` is a stream that they wait for.
WAITING = frozenset(
    "probe advance any many match upto find bal skipto skippast expect read unpack".split()
)
LIVE_OPENERS = ("spawn", "connect", "serialport", "listen", "yieldtext")
_DEEPEST_CALLS = 40


@dataclass(frozen=True)
class Reads:
    waits: frozenset[StreamKey] = frozenset()
    undoable: frozenset[StreamKey] = frozenset()  # consumed until the expression is resumed
    kept: frozenset[StreamKey] = frozenset()  # consumed for good
    # It may wait for the second stream after it has consumed from the first for good.
    exposed: frozenset[tuple[StreamKey, StreamKey]] = frozenset()

    def __or__(self, other: Reads) -> Reads:
        if other is _NOTHING or self is _NOTHING:
            return self if other is _NOTHING else other
        return Reads(
            self.waits | other.waits,
            self.undoable | other.undoable,
            self.kept | other.kept,
            self.exposed | other.exposed,
        )

    def then(self, later: Reads) -> Reads:
        exposed = frozenset(product(self.kept, later.waits))
        return self | later | (Reads(exposed=exposed) if exposed else _NOTHING)

    def bounded(self) -> Reads:
        if not self.undoable:
            return self
        return replace(self, undoable=frozenset(), kept=self.kept | self.undoable)

    def renamed(self, rename: Callable[[StreamKey], StreamKey | None]) -> Reads:
        """A stream that is renamed to None is left out."""
        names = {key: new for key in self.waits | self.undoable | self.kept if (new := rename(key))}

        def each(keys: frozenset[StreamKey]) -> frozenset[StreamKey]:
            return frozenset(names[key] for key in keys if key in names)

        pairs = frozenset((names[a], names[b]) for a, b in self.exposed if {a, b} <= names.keys())
        return Reads(each(self.waits), each(self.undoable), each(self.kept), pairs)


_NOTHING = Reads()


def _either(choices: Iterable[Reads]) -> Reads:
    return reduce(Reads.__or__, choices, _NOTHING)


def _in_turn(steps: Iterable[Reads]) -> Reads:
    return reduce(Reads.then, steps, _NOTHING)


class Streams:
    """Analyses a procedure when it is first asked about. Strings do not count as streams."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._reads: dict[tree.Node, Reads] = {}
        self._summaries: dict[Procedure, Reads] = {}
        self._depth = 0

    def reads(self, node: tree.Node) -> Reads:
        self._summary(self._flow.owner[node])
        return self._reads[node]

    def key(self, node: tree.Node | None) -> StreamKey | None:
        """The stream that an argument names. One that is left out is the subject."""
        if node is None or is_null(node):
            return SUBJECT
        if isinstance(node, tree.Keyword):
            return "&" + node.name
        holder = self._flow.holder(node)
        return None if holder is None or self._flow.is_string(node) else holder

    def is_live(self, node: tree.Node) -> bool:
        """Whether a value may be a stream whose other end takes its own time."""
        return any(map(self._opens_live_stream, self._flow.sources(node)))

    def _opens_live_stream(self, node: tree.Node) -> bool:
        flow = self._flow
        if isinstance(node, tree.Unary | tree.Activate | tree.Subscript):  # a listener's client
            inner = [x for part in tree.walk(node) for x in flow.sources(part)]
            return any(flow.builtin(each) == "listen" for each in inner)
        is_internal = flow.builtin(node) == "open" and flow.argument(node, "name") is None
        return is_internal or flow.builtin(node) in LIVE_OPENERS

    def operands(self, call: tree.Node) -> list[tree.Node]:
        """The expressions for the stream that a call of a built-in reads."""
        given = self._flow.argument(call, "s")
        is_subject = given is None or (isinstance(given, tree.Keyword) and given.name == "subject")
        return [given] if given and not is_subject else self._flow.subjects(call)

    def _summary(self, procedure: Procedure) -> Reads:
        """What a call does. A recursive call, or a very deep one, counts for nothing."""
        if procedure not in self._summaries and self._depth < _DEEPEST_CALLS:
            self._summaries[procedure] = _NOTHING
            self._depth += 1
            for node in reversed(procedure.nodes):
                self._reads[node] = self._analyse(node, procedure)
            self._depth -= 1
            suspended = _either(
                self._seen_from_outside(node.control)
                for node in procedure.nodes
                if isinstance(node, tree.Loop) and node.word == "suspend" and node.control
            )
            body = self._reads[procedure.syntax.body].bounded()
            self._summaries[procedure] = replace(body, undoable=suspended.undoable)
        return self._summaries.get(procedure, _NOTHING)

    def _seen_from_outside(self, node: tree.Node) -> Reads:
        reads = self._reads[node]
        for parent, part in self._flow.ancestors(node):
            if isinstance(parent, tree.Scan) and part is parent.body:
                reads = self.in_scan(parent.subject, reads)
        return reads

    def in_scan(self, subject: tree.Node, body: Reads) -> Reads:
        is_icon = self._flow.owner[subject].dialect == ICON
        return body.renamed(lambda k: k if k != SUBJECT else None if is_icon else self.key(subject))

    def _analyse(self, node: tree.Node, procedure: Procedure) -> Reads:
        parts = [self._reads[child] for child in node.children()]
        match node:
            case tree.Call():
                return _in_turn(parts).then(self._call(node))
            case tree.Unary(operator="="):
                return parts[0].then(Reads(undoable=frozenset([SUBJECT])))
            case tree.Create():
                return _NOTHING
            case tree.Alternation() | tree.Race():
                return _either(parts)
            case tree.Sequence():
                return self._sequence(node)
            case tree.If() | tree.Case():
                return parts[0].bounded().then(_either(parts[1:]))
            case tree.Limit() | tree.Return():
                return _in_turn(parts).bounded()
            case tree.Within():
                return replace(parts[0].bounded(), exposed=frozenset())
            case tree.Not():
                return Reads(waits=parts[0].waits)
            case tree.Scan():
                return parts[0].then(self.in_scan(node.subject, parts[1]))
            case tree.Augmented(operator="?"):
                return parts[0].then(self.in_scan(node.target, parts[1]))
            case tree.Loop():
                if node.word in ("every", "suspend"):
                    parts[0] = replace(parts[0], undoable=frozenset())
                turn = _in_turn(part.bounded() for part in parts)
                # A loop in a procedure that returns a value is taken to be gathering that value.
                # Any other has used each piece of input before it waits for the next.
                gathers = not procedure.exits.suspends and not all(
                    map(is_null, procedure.exits.results)
                )
                in_arm = any(isinstance(a, tree.Race) for a, _ in self._flow.ancestors(node))
                return turn.then(turn) if gathers and not in_arm else turn
        return _in_turn(parts)

    def _sequence(self, node: tree.Sequence) -> Reads:
        """What a statement consumes only as it returns is not followed by later statements."""
        total = returning = _NOTHING
        for item in node.items:
            reads = self._reads[item] if item is node.items[-1] else self._reads[item].bounded()
            if isinstance(item.then if isinstance(item, tree.If) else item, tree.Return):
                returning |= total.then(reads)
            else:
                total = total.then(reads)
        return total | returning

    def _call(self, call: tree.Call) -> Reads:
        callee = self._flow.callee(call)
        if isinstance(callee, Procedure):
            names = [callee.locals[each.name] for each in callee.syntax.parameters]
            passed: dict[StreamKey, tree.Node] = dict(zip(names, call.arguments, strict=False))

            def rename(key: StreamKey) -> StreamKey | None:
                if key in passed:
                    return self.key(passed[key])
                return None if isinstance(key, LocalName) else key

            return self._summary(callee).renamed(rename)
        if not isinstance(callee, Builtin):
            return _NOTHING
        if callee.undo == "position":
            return Reads(undoable=frozenset([SUBJECT]))
        waits = callee.name in WAITING and ICON not in callee.dialects
        key = self.key(self._flow.argument(call, "s")) if waits or callee.undo else None
        if key is None:
            return _NOTHING
        stream, none = frozenset([key]), _NOTHING.waits
        return Reads(
            waits=stream if waits else none,
            undoable=stream if callee.undo else none,
            kept=stream if callee.name == "read" else none,
        )
