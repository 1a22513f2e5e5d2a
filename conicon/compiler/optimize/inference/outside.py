"""What Python and the prompt can do to a program from outside it.

A Python object always has the type UNKNOWN, so the rules for subscripts, `!`, `*` and calls already
give UNKNOWN for it. Python changes no structure itself: it is given copies, and records to read.
"""

from conicon.compiler.ir.graph import Op
from conicon.compiler.ir.kinds import NULL, OTHER, PROCEDURE, RECORD, VARIABLE
from conicon.compiler.optimize.inference.call_rules import call_value
from conicon.compiler.optimize.inference.facts import (
    ASSIGNED,
    ASSIGNED_BY_NAME,
    REFERENCE,
    TRANSMITTED,
    UNKNOWN,
    UNKNOWN_SITE,
    Facts,
)
from conicon.compiler.optimize.inference.rules import rule
from conicon.compiler.optimize.inference.structure_rules import constant_of
from conicon.runtime.operators import members


def assume_python_calls(facts: Facts) -> None:
    """It may call any procedure or function with anything, and supply streams of anything."""
    call_value(facts, PROCEDURE | UNKNOWN_SITE, [], UNKNOWN, variables=True)


def assume_separate_code(facts: Facts) -> None:
    """Code that was compiled apart may also change every variable and structure."""
    for fact in ASSIGNED, ASSIGNED_BY_NAME, TRANSMITTED:
        facts.add(fact, UNKNOWN)
    facts.add(TRANSMITTED, REFERENCE)


@rule(members.member)
def _member(facts: Facts, op: Op, owner: int, *names: int) -> int:
    held = facts.fetch(owner, RECORD, str(constant_of(op.operands[1])))
    return held | UNKNOWN * bool(owner & OTHER)


@rule(members.check_member)
def _check_member(facts: Facts, op: Op, owner: int, *names: int) -> int:
    return NULL * bool(owner & (RECORD | OTHER))


@rule(members.set_member)
def _set_member(facts: Facts, op: Op, owner: int, slot: int, value: int) -> int:
    facts.store(owner, RECORD, value, str(constant_of(op.operands[1])))
    return NULL


@rule(members.member_variable)
def _member_variable(facts: Facts, op: Op, owner: int, slot: int) -> int:
    _set_member(facts, op, owner, slot, facts.read(ASSIGNED))
    return _member(facts, op, owner) | VARIABLE
