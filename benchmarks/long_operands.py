"""Built-ins and operators on long operands: how long each is atomic, and how loops of it grow.

With words as arguments, it measures only the expressions that contain one of them.
"""

import sys

import measure

CHARACTERS = 12_000_000
VALUES = 400_000
LINES = 10_000
GROWTH = 10

# Each has its operand's name, and what makes that from c characters or v values.
OPERANDS = {
    "prose": 'repl("ab  c\\t(d)\\n", c / 10)',
    "nested": '"(" || repl("a long (word)", c / 13) || ");"',
    "blanks": 'repl(" ", c)',
    "same": 'repl("a", c)',
    "codes": "repl(&cset, c / 256)",
    "figures": 'repl("12 ", c / 3)',
    "L": "{ L := []; every 1 to v do put(L, ?v); L }",
    "S": "{ S := set(); every insert(S, 1 to v); S }",
    "T": '{ T := table(); every T["k" || (1 to v)] := ?v; T }',
}
LONG_OPERATIONS = (
    *("bal(';', , , nested)", "bal(';', , , nested, 1, 0)", "nested ? bal(';')"),
    *("entab(prose)", "entab(blanks)", "entab(codes, 3, 7)", "detab(prose)", "detab(codes, 3, 7)"),
    *("image(codes)", "image(same)", "cset(codes)", "~prose", "prose ++ 'x'", "'x' ++ prose"),
    *("prose ** 'x'", "prose -- 'x'", 'any(prose, "a")', "trim(blanks)", "trim(codes, &cset)"),
    *("numeric(figures)", "integer(blanks)", "real(codes)", "reverse(prose)", "map(prose)"),
    *('map(prose, "a", "b")', 'map("a", prose, prose)', 'repl("ab", c / 2)', 'left("", c, "ab")'),
    *('right("", c, "ab")', 'center("", c, "ab")', "prose || prose", "prose[2:0]"),
    *("same == same[1:0]", 'same << (same || "")', "stream(prose)", "table()[same[2:0]]"),
    *("upto('xy', prose)", "upto('x', prose)", "upto('xy', prose, 1, 0)", "prose ? upto('xy')"),
    *("many('ab', same)", "many('ab', same, 1, 0)", "same ? many('ab')", "prose ? skipto('xy')"),
    *('find("aaba", same)', 'find("aaba", same, 1, 0)', 'same ? find("aaba")', "match(same, same)"),
    *("same ? advance(0)", "read(same)", 'write(open("/dev/null", "w"), prose)'),
    *("words(prose)", "words(same)", "words(blanks)", "iconic(nested)"),
    *("sort(L)", "sortf(L)", "copy(L)", "L ||| L", "L[2:0]", "set(L)", "list(v)", "stream(L)"),
    *("L ? advance(0)", "apply(ignore, L)", "push(L, 1)", "sort(S)", "copy(S)", "S ++ S", "S ** S"),
    *("S -- S", "?S", "sort(T, 2)", "copy(T)", "?T", "every !T", "every key(T)"),
)

# Each step is taken for every line of a text, which is s, and &subject too. i is where it begins.
STEPS = (
    *("upto('\\n', , 1, 12)", "upto('xy', , 1, 12)", "upto('\\n', , 1, 0)", "upto('c', , -5)"),
    *('find("j", , 1, 12)', 'find("j", , 1, -1)', "many(&cset, , 1, 5)", "many('ab', , 1, 0)"),
    *("any('a', , 1, 0)", 'match("ab", , 1, 0)', "bal('c', , , , 1, 0)", "bal('x', , , , 1, 99)"),
    *("upto('xy', s, i, i + 5)", "many(&cset, s, i, i + 5)", 'find("x", s, i, i + 5)'),
    *("bal('c', , , s, i)", "any('a', s, i, 0)", "probe(3, s, i)", "probe(0, , -2)", "cprobe(3)"),
    *('s ? match("ab")', "s ? upto('cd')", "many('ab') & (probe(3) ? many('ab'))", "s[i+:3]"),
    *("many('ab') & many('ab', copied(i))", "left(s, 3)", "right(s, 3)", "center(s, 3)", "?s"),
    *("bounded(s, i)",),
)

_ICON = """\
# dialect: icon
procedure words(s); s ? while tab(upto(&letters)) do tab(many(&letters)); end
procedure iconic(s); return s ? (bal(';') & find("bb" | "aa")); end
procedure bounded(s, i)
   upto('xy', s, i, i + 5) | many(&cset, s, i, i + 5) & bal('x', , , s, i, i + 60)
end
"""
# A real timer would also show how long a busy system keeps the ticker's thread waiting.
_STOPWATCH = """\
from time import thread_time
from conicon.runtime.kernel.scheduler import Kernel
from conicon.runtime.kernel.scheduler import extend_kernel
from conicon.runtime.kernel.scheduler import kernel

class Timed(Kernel):
    __slots__ = ()

    def preempt(self):
        global last
        stop()
        super().preempt()
        self.attention, last = True, thread_time()

def start():
    global last, longest
    extend_kernel(Timed)
    kernel.attention, last, longest = True, thread_time(), 0

def stop():
    global longest
    longest = max(longest, thread_time() - last)
    return longest * 1000
"""
_ONCE = """\
link long_icon
procedure ignore(x[]); end
procedure main()
   c := {characters}; v := {values}
   {operands}
   create 1; stopwatch := pyimport("stopwatch"); collect(); stopwatch.start()
   result := {{ {operation} }}
   write(stopwatch.stop(), " ", type(result))
end
"""
_LOOP = """\
link long_icon
procedure copied(i); return repl("ab", 300) || i; end
procedure main(arguments)
   s := repl("abcdefghij\\n", integer(arguments[1]))
   s ? every i := 1 to *s - 200 by 11 do {{ result := {step}; advance(12) }}
   write(type(result))
end
"""


def _command(source):
    (measure.SCRATCH / "long_icon.icn").write_text(_ICON)
    (measure.SCRATCH / "stopwatch.py").write_text(_STOPWATCH)
    path = measure.SCRATCH / "long_operands.icn"
    path.write_text(source)
    return measure.conicon(path, directory=measure.SCRATCH)


def longest_step(operation):
    """The most milliseconds of processor time between two preemption points."""
    names = "".join(char if char.isalpha() else " " for char in operation).split()
    operands = "; ".join(f"{name} := {made}" for name, made in OPERANDS.items() if name in names)
    command = _command(
        _ONCE.format(characters=CHARACTERS, values=VALUES, operands=operands, operation=operation)
    )
    return float(measure.once(command, weigh=False).output.split()[0])


def growth(step):
    """How many times longer the loop takes over ten times the text, start-up apart."""
    command = _command(_LOOP.format(step=step))
    sizes = 0, LINES, LINES * GROWTH
    empty, small, large = measure.best(*([*command, n] for n in sizes), repeats=1, weigh=False)
    return (large.seconds - empty.seconds) / max(small.seconds - empty.seconds, 0.01)


def _chosen(expressions):
    words = sys.argv[1:] or [""]
    return [each for each in expressions if any(word in each for word in words)]


if __name__ == "__main__":
    for operation in _chosen(LONG_OPERATIONS):
        print(f"{operation:44}{longest_step(operation):6.1f} ms", flush=True)
    for step in _chosen(STEPS):
        print(f"{step:44}{growth(step):6.1f} times as long", flush=True)
