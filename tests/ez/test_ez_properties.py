"""Seeded random programs, run in this process."""

import random

import pytest
from ez_support import Here

from conicon.ez.storage.collector import collect

OPERATORS = "+ - * / % || < <= == ~= >= > | &".split()
VALUES = ["0", "7", "-3", "2.5", '"7"', '"x"', '""', "void", "t", "u", "write"]


def test_fast_paths_agree_with_the_general_ones():
    """A procedure is compiled with fast paths, and a string with no loop in it is not."""
    chance, here = random.Random(1), Here()
    here.run("t = [1, 2, 3]; u = []")
    shapes = [f"a {operator} b" for operator in OPERATORS] + ["-a", "a[b]", "a[b:c]", "a[b!c]"]
    shapes += [f"a {operator} {chance.choice(VALUES)}" for operator in OPERATORS]
    shapes += [f"({chance.choice(VALUES)}) {operator} b" for operator in OPERATORS]
    here.run(f"values = [{', '.join(VALUES)}, 1, 2, 4, 'text']")
    here.run("""
        procedure outcome(p) local o = `attempt`(p)
           return o.error | type(o.value) || image(string(o.value))
        end
        procedure compare(quick, text) local i, slow = proc(text), n = 0
           for (i = 0; i < 225; i += 1) {
              remove(root, "a", "b", "c"); a = values[i / 15 + 1]; b = values[i % 15 + 1]
              c = values[i % 4 + 12]
              if (outcome(quick) == outcome(slow)) n += 1
           }
           write(n)
        end""")
    for shape in shapes:
        text = shape.replace('"', '\\"')
        assert here.run(f'compare(procedure () return {shape} end, "{text}")') == "225", shape
    here.close()


class Programs:
    """Procedure bodies over numbers, with calls of `stop` in every kind of place."""

    def __init__(self, seed):
        self.chance = random.Random(seed)

    def expression(self, depth):
        if depth == 0:
            return self.chance.choice(["a", "b", "t[1]", "t.k.j", "1", "2", "3"])
        x, y, z = (self.expression(self.chance.randrange(depth)) for _ in range(3))
        return self.chance.choice(
            [
                f"stop({x})",
                f"stop({x}, {y})",
                f"({x} + stop({y}))",
                f"({x} * {y} % 101)",
                f"({x} < stop({y}) | {z})",
                f"(~({x} == {y}) & stop({z}) | 4)",
                f"(a = {x})",
                f"(b += stop({x}))",
                f"(t[{x} % 2] = stop({y}))",
                f"(t.k.j -= stop({x}))",
                f"[{x}, stop({y}), stop(5): {z}][2]",
                f"record [p: {x}, q: stop({y})].p",
                f"size(s[stop(1)!1] = stop({x}))",
                f"size(s = s || stop({x}) || {y})",
                f"(arg(1) += stop({x}))",
            ]
        )

    def statement(self, depth):
        x = self.expression(3)
        if depth == 0:
            return x
        first, second = self.statement(depth - 1), self.statement(depth - 1)
        return self.chance.choice(
            [
                f"{{ {first}; {second} }}",
                f"if ({x} > 2) {first} else {second}",
                f"for (i{depth} in [1, {x}]) {{ {first}; if (stop(a) > 50) break }}",
                f"for (i{depth} = 0; stop(i{depth}) < 2; i{depth} += 1) {first}",
            ]
        )

    def procedure(self):
        return f"""procedure f(a) local b = 2, s = "ab", t = [1, "k": ["j": 3]], i1, i2
            {self.statement(2)}
            return a || " " || b || " " || s || " " || t
        end"""


@pytest.mark.parametrize("seed", range(8))
def test_a_call_gives_the_same_result_however_often_it_is_stopped(seed):
    here = Here()
    here.run(Programs(seed).procedure())
    expected = here.run("procedure stop(x) return x end; write(f(1))")
    assert "error" not in expected
    here.run("go = []; procedure stop(x) P(go); return x end")
    for callee in ("f", "table(f)"):
        here.run(f"remove(root, 'result'); p = create(procedure () result = {callee}(1) end)")
        while not (result := here.run("V(go); pause(); write(result)")):
            here.reopen()
        assert result == expected
    here.close()


@pytest.mark.parametrize(("seed", "size"), [(1, 5), (2, 5), (3, 900), (4, 900)])
def test_a_stored_table_behaves_as_a_dictionary(seed, size):
    """Small tables are read whole and large ones by the entry. Names are also variables."""
    chance, here = random.Random(seed), Here()
    model = {number: number for number in range(size)}
    here.run(f"for (i = 0; i < {size}; i += 1) t[i] = i; t.x = t.y = 0; t['..'] = 0; home = root")
    here.run("remove(t, '..'); root = ['..': t, 'home': root]")
    here.run("home.set = procedure (n, v) if (n == 'x') x = v else y = v end; root = home")
    model |= {"y": 0, "x": 0}
    for step in range(250):
        key = chance.choice([*range(8), size + 1, size + 2, "x", "y", "z"])
        match chance.randrange(12):
            case 0 | 1 | 2:
                model[key] = step
                here.run(f"{'set' if key in ('x', 'y') else 't'}" + _assignment(key, step))
            case 3:
                model[key] = step
                here.run(f"for (i = 0; i < 2; i += 1) t[{key!r}] = {step}")
            case 4 | 5:
                model.pop(key, None)
                here.run(f"remove(t, {key!r})")
            case 6:
                here.workspace.checkpoint()
            case 7:
                here.reopen()
            case 8 if chance.random() < 0.4:
                listing = "".join(f"{key}={value} " for key, value in model.items())
                assert here.run("for (k in t) write(k, '=', t[k], ' ')") == listing
            case _:
                expected = f"{model.get(key, '')}/{len(model)}"
                assert here.run(f"write(t[{key!r}], '/', size(t))") == expected
    here.close()
    assert collect("test.ezw").kept > 0


def _assignment(key, value):
    return f"({key!r}, {value})" if key in ("x", "y") else f"[{key!r}] = {value}"
