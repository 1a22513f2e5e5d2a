"""The clean-up of steps and of temporaries, and the pattern that finds operators."""

import random
import re

import pytest
from harness import compilation, in_main, output_of

from conicon.compiler.fastpaths.steps import JUMPS, Label, StackOp, Step, tidy
from conicon.compiler.ir.graph import Move
from conicon.compiler.optimize import temporaries
from conicon.compiler.syntax.lexer import _longest_of
from conicon.compiler.syntax.tokens import OPERATORS


def random_steps(rng):
    labels = [Label() for _ in range(6)]
    steps = [Step(StackOp.LABEL, label) for label in labels]
    steps += [Step(StackOp.STORE, number) for number in range(5)]
    for _ in range(7):
        op = rng.choice([StackOp.JUMP, StackOp.JUMP, StackOp.IF_TRUE, StackOp.IF_FALSE])
        steps.append(Step(op, rng.choice(labels)))
    rng.shuffle(steps)
    return [*steps, Step(StackOp.RETURN)]


def first_stores(steps, is_true):
    """What the steps store at first. `is_true` is given the number of stores so far."""
    places = {step.argument: index for index, step in enumerate(steps) if step.op is StackOp.LABEL}
    stored, index = [], 0
    for _ in range(400):
        step, index = steps[index], index + 1
        if step.op is StackOp.RETURN or len(stored) == 10:
            break
        if step.op is StackOp.STORE:
            stored.append(step.argument)
        elif step.op in (StackOp.JUMP, [StackOp.IF_FALSE, StackOp.IF_TRUE][is_true(len(stored))]):
            index = places[step.argument]
    return stored


@pytest.mark.parametrize("seed", range(3))
def test_tidy_steps_do_the_same_and_have_no_unused_label(seed):
    rng = random.Random(seed)
    for _ in range(300):
        steps, answers = random_steps(rng), rng.choices([0, 1], k=11)
        expected = first_stores(steps, answers.__getitem__)
        tidied = tidy(steps, set())
        assert first_stores(tidied, answers.__getitem__) == expected
        labels = {step.argument for step in tidied if step.op is StackOp.LABEL}
        assert labels == {step.argument for step in tidied if step.op in JUMPS}


def test_pruning_drops_the_selector_of_an_expression_that_is_never_resumed():
    source = in_main("write(args[1] | args[2])")
    routines = compilation(source, "icon", optimize=False).module.routines.values()
    (main,) = [routine for routine in routines if routine.title == "main"]
    assert any(type(each) is Move for each in main.instructions())
    temporaries.prune_temporaries(main)
    assert not any(type(each) is Move for each in main.instructions())


def test_a_result_whose_operation_fails_leaves_the_earlier_one():
    body = "L := [1]; every writes((L[1 to 2] | 5) + (L[2] | L[1]))"
    assert output_of(body, dialect="icon") == "26"


def test_the_pattern_of_operators_takes_the_longest():
    pattern = re.compile(_longest_of(OPERATORS))
    for text in (first + second for first in OPERATORS for second in OPERATORS):
        assert pattern.match(text)[0] == max(filter(text.startswith, OPERATORS), key=len)
