"""Switch lowering: a jump table for `case`.

Replaces a long chain of tests against constants, as `case` makes, with one look-up.

L0: identical(x, "a") else L1; …         L0: %0 = case_index(x, @table, 8)
L1: identical(x, "b") else L2; …    =>       switch %0 …
"""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir import kinds
from conicon.compiler.ir.flow import predecessors
from conicon.compiler.ir.graph import Block, Constant, Local, Module, Op, Routine, Switch
from conicon.compiler.optimize.jumps import simplify_jumps
from conicon.runtime.operators import sequences

# A look-up and a binary search cost as much as five tests, and on average half of a chain is run.
_SHORTEST_CHAIN = 10
_SHORTEST_GUARDED_CHAIN = 5  # if the subject may be a cset, each test must first look at its type


def tabulate_cases(routine: Routine, module: Module) -> None:
    tests = [each for each in routine.instructions() if type(each) is Op and _tests_constant(each)]
    if len(tests) < _SHORTEST_GUARDED_CHAIN:
        return
    sources = predecessors(routine.blocks)
    replaced: set[Block] = set()
    for block in routine.blocks:
        for index, first in enumerate(block.instructions if block not in replaced else ()):
            if isinstance(first, Op) and _tests_constant(first):
                chain = _chain_after(first, sources)
                is_guarded = first.operand_kinds()[0] & kinds.CSET
                if len(chain) + 1 >= (_SHORTEST_GUARDED_CHAIN if is_guarded else _SHORTEST_CHAIN):
                    replaced.update(chain)
                    _tabulate(block, index, chain, module, routine.key)
                    break
    if replaced:
        simplify_jumps(routine)


def _tests_constant(op: Op) -> bool:
    label = op.operands[-1] if op.function is sequences.identical and op.target is None else None
    return isinstance(label, Constant) and type(label.value) in (int, str) and op.fail is not None


def _chain_after(test: Op, sources: dict[Block, list[Block]]) -> list[Block]:
    chain: list[Block] = []
    while (block := test.fail) and block.instructions and len(sources[block]) == 1:
        following = block.instructions[0]
        if not isinstance(following, Op) or not _tests_constant(following):
            break
        if following.operands[0] != test.operands[0]:
            break
        chain.append(block)
        test = following
    return chain


def _tabulate(block: Block, index: int, chain: list[Block], module: Module, owner: str) -> None:
    rest = Block(block.instructions[index:])
    rest.terminator = block.terminator
    targets = [rest, *chain]
    tests = [target.instructions.pop(0) for target in targets]
    table: dict[object, int] = {}
    for number, test in enumerate(tests):
        label = test.operands[1]
        assert isinstance(label, Constant)
        table.setdefault(label.value, number)
    first, default = tests[0], tests[-1].fail
    assert default is not None
    symbol = module.define(f"{owner}:case.{len(module.definitions)}", "table", tuple(table.items()))
    operands = [first.operands[0], symbol, Constant(len(tests))]
    known = [first.operand_kinds()[0], kinds.OTHER, kinds.POSITIVE]
    lookup = Op(Local(), operands, first.position, kinds=known, function=primitives.case_index)
    assert lookup.target is not None
    block.instructions[index:] = [lookup]
    block.terminator = Switch([lookup.target], [*targets, default], first.position)
