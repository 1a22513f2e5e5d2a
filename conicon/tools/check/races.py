"""Races that are taken for timeouts, races that lose input, and misplaced alternatives."""

from collections.abc import Iterator

from conicon.compiler.link.symbols import Procedure
from conicon.compiler.syntax import tree
from conicon.tools.check.flow import Flow, is_null, result_parts
from conicon.tools.check.reads import Streams
from conicon.tools.check.severity import Trap
from conicon.tools.check.uses import Use, is_tested_for_null, uses

_SLEEPS = ("sleep", "delay")
_USE_WITHIN = "write `e within ms`, which "


def race_traps(flow: Flow, streams: Streams) -> Iterator[Trap]:
    for node in flow.own_nodes:
        if isinstance(node, tree.Race):
            trap = _false_timeout(flow, streams, node) or _waits_with_result(flow, streams, node)
            if trap:
                yield trap
        elif isinstance(node, tree.Within) and _limit_takes_alternative(flow, node):
            message = "this alternative is for the time limit, since `within` binds more loosely"
            hint = "put the deadline in brackets: (e within ms) | other"
            yield Trap(message, node.limit.position, hint)


def _false_timeout(flow: Flow, streams: Streams, race: tree.Race) -> Trap | None:
    timers = [steps for arm in race.items if (steps := _timer_steps(flow, arm))]
    arms = [arm for arm in race.items if not _timer_steps(flow, arm)]
    if not timers or not arms:
        return None
    used = uses(flow, race)
    if any(_sets_tested_variable(flow, arm) for arm in arms):
        used.add(Use.VALUE)
    gives_null = any(flow.builtin(steps[-1]) in _SLEEPS or is_null(steps[-1]) for steps in timers)
    gives_mark = any(isinstance(steps[-1], tree.Literal) for steps in timers)

    if all(len(steps) == 2 and _is_failure(steps[-1]) for steps in timers):
        message = "this race does not end when the time runs out: its other arm goes on waiting"
        mend = "fails when the time runs out"
    elif Use.RESUMING in used and (gives_null or gives_mark):
        message = "when the test of this race fails, the race is resumed and waits again"
        mend = "has one result, and fails when the time runs out"
    elif (
        Use.SUCCESS in used
        and Use.VALUE not in used
        and (gives_null or (gives_mark and Use.STORED not in used))
    ):
        message = "this race is used as a test, but it succeeds when the time runs out"
        mend = "fails when the time runs out"
    elif any(streams.reads(arm).exposed for arm in arms):
        message = "if the time runs out between this arm's reads, the earlier input is lost"
        mend = "gives back all that e has read"
    elif Use.VALUE in used and gives_null and all(map(flow.can_fail, arms)):
        message = "if its other arm fails, this race waits out the sleep and looks like a timeout"
        mend = "fails as soon as e does; &timedout tells which it was"
    else:
        return None
    return Trap(message, race.position, _USE_WITHIN + mend)


def _timer_steps(flow: Flow, arm: tree.Node) -> list[tree.Node]:
    """The steps of an arm that begins with a sleep, itself or in a procedure. Else, none."""
    steps, pending, entered = list[tree.Node](), [arm], set()
    while pending:
        match node := pending.pop():
            case tree.Conjunction() | tree.Sequence():
                pending += reversed(node.items)
            case tree.Return():
                pending = [node.value]
            case tree.Not() | tree.Unary(operator="\\") if not steps:
                pending += [tree.Fail(node.position), node.operand]
            case tree.Call() if not steps and isinstance(callee := flow.callee(node), Procedure):
                if callee in entered:
                    return []
                entered.add(callee)
                pending += [tree.Fail(node.position), callee.syntax.body]
            case tree.Fail() if steps:
                return [*steps, node]
            case _ if steps or flow.builtin(node) in _SLEEPS:
                steps.append(node)
            case _:
                return []
    return steps


def _is_failure(node: tree.Node) -> bool:
    return isinstance(node, tree.Fail) or (isinstance(node, tree.Keyword) and node.name == "fail")


def _sets_tested_variable(flow: Flow, arm: tree.Node) -> bool:
    return isinstance(arm, tree.Assignment) and is_tested_for_null(flow, arm.target)


def _waits_with_result(flow: Flow, streams: Streams, race: tree.Race) -> Trap | None:
    """Until its parent has finished with a race, the losers run whenever the parent waits."""
    if not any(streams.reads(arm).kept for arm in race.items):
        return None
    waits = False
    for parent, part in flow.ancestors(race):
        if isinstance(parent, tree.Loop) and part is parent.control:
            if parent.word in ("every", "suspend"):
                return None  # the losers' results are taken too
            break
        if isinstance(parent, tree.Call | tree.Conjunction | tree.Binary | tree.ListDisplay):
            parts = [*parent.children()]
            later = [x for each in parts[parts.index(part) + 1 :] for x in tree.walk(each)]
            if any(map(_is_failure, later)):
                return None
            waits |= any(_may_wait(flow, streams, each) for each in (parent, *later))
        elif isinstance(parent, tree.Limit | tree.Within) or part not in result_parts(parent):
            break
    if not waits:
        return None
    message = "while this race's result waits to be used, a losing arm may read a line and drop it"
    return Trap(message, race.position, "end the race first: x := e1 ! e2; then use x")


def _may_wait(flow: Flow, streams: Streams, node: tree.Node) -> bool:
    name = flow.builtin(node)
    if name in ("write", "read") and isinstance(node, tree.Call) and node.arguments:
        return streams.is_live(node.arguments[0])
    return name in _SLEEPS


def _limit_takes_alternative(flow: Flow, node: tree.Within) -> bool:
    """`e within \\ms | 500` is meant, and so is a limit in brackets."""
    limit = node.limit
    if not isinstance(limit, tree.Alternation | tree.Race):
        return False
    word, bar = node.position, limit.position
    between = word.text[word.column : bar.column if bar.line == word.line else None]
    if between.count("(") > between.count(")"):
        return False
    last = limit.items[-1]
    is_text = isinstance(last, tree.Literal) and isinstance(last.value, str)
    return is_text or not flow.can_fail(limit.items[0])
