"""Seeded random programs that race for input, and the check that each item is taken exactly once.

usage: python tests/support/concurrent_programs.py FIRST COUNT SCHEDULES

Each program runs under each schedule, optimised and with -O0, and the two runs must be the same.
"""

import marshal
import os
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from random import Random

import harness

PER_FILE = 10

PRELUDE = """
record box(held)
global taken, reader, mover

procedure note(x)
   if x === "timeout" then fail
   return put(taken, x)
end

procedure same(x)
   return x
end

procedure spelled(x)
   s := ""
   every s ||:= same(!x)
   return s
end

procedure line_of(s)
   x := read(s) | fail
   return spelled(x)
end

procedure lines_of(s)
   while x := read(s) do suspend same(x)
end

procedure value_of(s)
   return advance(2, s)[1]
end

procedure values_of(s)
   suspend spelled(!s)
end

procedure feed(s, pieces, pauses)
   every piece := !pieces do {
      write(s, piece)
      sleep(\\get(pauses))
   }
   close(s)
end

procedure burn(points)
   every 1 to points
   return
end
"""

# Each reads one item of $. Resuming a tentative one gives the item back.
ONCE = {
    "lines": ["read($)", "line_of($)", "map(read($))", "reader($)", "apply(read, [$])"],
    "values": [
        "value_of($)",
        "(advance(2, $) \\ 1)[1]",
        "{ y := advance(2, $) | 0; (0 ~=== y)[1] }",
    ],
}
TENTATIVE = {"lines": ["advance(5, $)[1:4]"], "values": ["advance(2, $)[1]", "mover(2, $)[1]"]}
GENERATING = {"lines": ["!$", "lines_of($)", "spelled(!$)"], "values": ["!$", "values_of($)"]}
# No deadline gives back what these have read.
DISCARDING = [
    r'expect("\n", $).before',
    r'(expect(["never", regex(r"(\w+)\n")], $, 1) & group(1))',
    r'skippast(regex(r"\w+\n"), $)[1:4]',
]
# These take several steps, so another reader of the stream could come between them.
IN_STEPS = [
    '($ ? (=regex(r"(?P<item>\\w+)\\n") & group("item")))',
    '($ ? 1(advance(find(regex(r"\\b\\n"))), advance(2)))',
    "($ ? 1(advance(upto('\\n')), advance(2)))",
    '(advance(2, $) || advance(3, $) || (advance(2, $) & ""))',
    "($ ? 1(advance(many(~'\\n')), =\"\\n\"))",
]
# Each puts the read # under the limit %. Those that wait with an item in hand must be alone too.
TIMED = ["(# within %)", "((# within 1) within %)", "((# ! read(open())) within %)"]
TIMED_ALONE = [
    "(1(#, sleep(?2 - 1)) within 1 + ?2)",
    "{ ((#) \\ 1 & sleep(9)) within 1; # within % }",
    "{ (((# ! sleep(1)) \\ 1) & &fail) within 2; # within % }",
]


@dataclass
class _Source:
    kind: str
    items: list
    place: str  # an expression for the stream
    process: str = ""  # one for the process whose yield it is


class _Writer:
    def __init__(self, seed):
        self.seed = seed
        self.random = Random(seed)
        self.deadlines = Random(-seed)  # apart, so that a seed keeps the rest of its program
        self.is_slow = False  # an arm takes a few milliseconds, which a timeout must allow
        self.helpers = []
        self.setup = []
        self.sources = [self.source(letter) for letter in "abc"[: self.random.randint(1, 3)]]
        self.consumers = self.random.choice([1, 1, 2])
        self.parameters = "a, b, c"

    def chance(self, probability):
        return self.random.random() < probability

    def priority(self):
        return self.random.choice([1, 3, 3, 3, 3, 5])

    def start(self, expression):
        return f"put(started, priority({self.priority()}, create {expression}))"

    def source(self, letter):
        kind = self.random.choice(["lines", "values"])
        items = [f"{letter}{number:02}" for number in range(self.random.randint(0, 9))]
        quoted = [f'"{item}"' for item in items]
        text = "".join(item + "\n" for item in items)
        place = self.random.choice(
            [letter, f"g{letter}_{self.seed}", f"{letter}.held", f"{letter}[1]", f'{letter}["k"]']
        )
        holder = {".held": "box()", "[1]": "[0]", '["k"]': "table()"}.get(place[1:])
        self.setup += [f"{letter} := {holder}"] if holder else []
        origin = self.random.choice(["snapshot", "pipe", "pipe", "process"])
        if origin == "snapshot":
            contents = _literal(text) if kind == "lines" else f"[{', '.join(quoted)}]"
            self.setup.append(f"{place} := stream({contents})")
        elif origin == "process" and kind == "values":
            pause = self.random.choice(["1", "sleep(0)", "sleep(1)"])
            self.setup.append(self.start(f"1(![{', '.join(quoted)}], {pause})"))
            self.setup.append(f"{place} := started[-1]")
            return _Source(kind, items, f"yield({place})", place)
        else:
            pieces = [*map(_literal, self.cut(text))] if kind == "lines" else quoted
            pauses = [self.random.choice(["&null", "&null", "0", "1", "2"]) for _ in pieces]
            opened = "open()" if kind == "lines" else 'open(, "a")'
            self.setup.append(f"{place} := bound({opened}, {self.random.choice([0, 1, 5, 256])})")
            self.setup.append(
                self.start(f"feed({place}, [{', '.join(pieces)}], [{', '.join(pauses)}])")
            )
        return _Source(kind, items, f"same({place})" if self.chance(0.1) else place)

    def cut(self, text):
        while text:
            length = self.random.randint(1, 9)
            yield text[:length]
            text = text[length:]

    def read(self, source, is_resumed, is_alone):
        kind = source.kind
        choices = [*GENERATING[kind], *(f"|({once})" for once in ONCE[kind][:2])]
        if source.process:
            choices.append(f"!{source.process}")
        if not is_resumed:
            choices += ONCE[kind] + TENTATIVE[kind] + [f"@{source.process}"] * bool(source.process)
            choices += DISCARDING * (kind == "lines")
            choices += IN_STEPS * (kind == "lines" and is_alone)
        read = self.random.choice(choices).replace("$", source.place)
        if self.deadlines.random() < 0.15:
            return self.timed(source, is_resumed, is_alone)
        return read

    def timed(self, source, is_resumed, is_alone):
        """A read under a deadline. One that is alone may also be given back, or take its time."""
        pick = self.deadlines.choice
        read = pick(ONCE[source.kind] + TENTATIVE[source.kind] + GENERATING[source.kind])
        limit = pick(["0", "1", "2", "&null"])
        forms = TIMED + TIMED_ALONE * is_alone
        self.is_slow |= (form := pick(forms)) in TIMED_ALONE
        form = form.replace("#", read).replace("%", limit).replace("$", source.place)
        return f"|{form}" if is_resumed else form

    def wrapped(self, arm, is_resumed):
        """`arm`, on a longer way to the parent."""
        match self.random.randrange(12):
            case 0:
                return f"(priority({self.priority()}) & {arm})"
            case 1:
                return f"spelled({arm})"
            case 2:
                return f"(burn({self.random.choice([3, 40, 3000])}) & {arm})"
            case 3 | 4:
                name = f"race_{self.seed}_{len(self.helpers)}({self.parameters})"
                word = "suspend" if is_resumed or self.chance(0.7) else "return"
                self.helpers.append(f"procedure {name}\n   {word} {arm}\nend\n")
                return name
        return arm

    def race(self, arms, is_resumed):
        if len(arms) > 2 and self.chance(0.6):
            inner = self.random.randrange(len(arms) - 1)
            nested = self.race(arms[inner : inner + 2], is_resumed)
            return self.race([*arms[:inner], nested, *arms[inner + 2 :]], is_resumed)
        joined = " ! ".join(self.wrapped(arm, is_resumed) for arm in arms)
        return self.wrapped(f"({joined})", is_resumed)

    def consumer(self):
        form, is_resumed = self.random.choice(
            [
                ("while x := $ do note(x) | break", False),
                ("while x := $ do { note(x) | break; sleep(0) }", False),
                ("while (x := ($ \\ 1)) & note(x)", False),
                ("while note(spelled($) \\ 1)", False),
                ("every x := $ do note(x) | break", True),
                ("every 1 to 4 do every note($ \\ 2)", True),
            ]
        )
        sources = self.sources + self.random.choices(self.sources, k=self.random.choice([0, 0, 1]))
        arms = [
            self.read(each, is_resumed, self.consumers == 1 and sources.count(each) == 1)
            for each in sources
        ]
        if len(arms) == 1 or self.chance(0.5):
            patience = self.random.choice([0, 1, 2, 20]) + 4 * self.is_slow
            arms.append(f'(sleep({patience}) & "timeout")')
        self.random.shuffle(arms)
        return f"repeat {{ {form.replace('$', self.race(arms, is_resumed))}; sleep(1) }}"

    def program(self):
        lines = ["taken := []; started := []", *self.setup]
        if self.chance(0.5):
            lines.append(self.start("every 1 to 60 do sleep(0)"))
        if self.chance(0.3):
            lines.append(self.start("repeat sleep(1)"))
        for _ in range(self.consumers):
            consumer = f"priority({self.priority()}, create {self.consumer()})"
            if self.chance(0.3):
                # At the lowest priority, the killer finds its victim waiting with nothing in hand.
                victim = f"put(started, p := {consumer})"
                killer = f"every 1 to 3 do {{ {victim}; sleep(1 + ?3); kill(p) }}; {victim}"
                lines.append(f"put(started, priority(15, create {{ {killer} }}))")
            else:
                lines.append(f"put(started, {consumer})")
        total = sum(len(source.items) for source in self.sources)
        lines += [
            f"every 1 to patience do if *taken < {total} then sleep(2)",
            "sleep(3); every kill(!started)",
            f'write({self.seed}); every write(" ", !taken); write("\\n")',
        ]
        names = ", ".join(f"g{letter}_{self.seed}" for letter in "abc")
        body = "\n   ".join(lines)
        main = f"procedure p_{self.seed}(patience)\n   {body}\nend\n"
        return f"global {names}\n{main}{''.join(self.helpers)}"


def _literal(text):
    return '"' + text.replace("\n", "\\n") + '"'


def source_for(seeds):
    """One file, which runs the programs in turn and prints a line of the items that each took."""
    calls = "".join(f"   p_{seed}(integer(args[1]) | 200)\n" for seed in seeds)
    programs = "".join(_Writer(seed).program() for seed in seeds)
    start = "   reader := read; mover := advance\n"
    return f"# dialect: conicon\nprocedure main(args)\n{start}{calls}end\n{PRELUDE}{programs}"


def faults_in(output, seeds):
    """What is wrong with the output of one run of a file."""
    lines = {words[0]: words[1:] for words in map(str.split, output.splitlines()) if words}
    for seed in seeds:
        if str(seed) not in lines:
            yield f"program {seed} did not finish: {output[-300:]}"
            return
        taken = Counter(lines[str(seed)])
        given = Counter(item for source in _Writer(seed).sources for item in source.items)
        if taken != given:
            yield f"program {seed} lost {[*(given - taken)]} and doubled {[*(taken - given)]}"


# A fork for each schedule saves starting Python again.
_RUN_SCHEDULES = """
import marshal, os, sys
import greenlet
from conicon.runtime.host import launch
import conicon.runtime.kernel.seeded, conicon.stdlib.processes, conicon.stdlib.stream_steps
image = marshal.load(sys.stdin.buffer)
for launch.settings.seed in range(int(sys.argv[1]), int(sys.argv[2])):
    if os.fork() == 0:
        launch.run(image, "test.icn", [])
    os.wait()
    os.write(1, b"\\0")
"""


def outputs(source, schedules, optimize):
    image = harness.compilation(source, optimize=optimize, scheduling="seeded").image
    done = subprocess.run(
        [sys.executable, "-c", _RUN_SCHEDULES, str(schedules.start), str(schedules.stop)],
        input=marshal.dumps(image),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        timeout=harness.PATIENCE + len(schedules),
        check=True,
    )
    return done.stdout.decode().split("\0")[:-1]


def faults(seeds, schedules):
    source = source_for(seeds)
    runs = zip(outputs(source, schedules, True), outputs(source, schedules, False), strict=True)
    for schedule, (optimised, plain) in zip(schedules, runs, strict=True):
        found = [*faults_in(optimised, seeds)]
        if plain != optimised:
            pairs = zip(optimised.splitlines(), plain.splitlines(), strict=False)
            found += [f"-O0 gives {theirs} for {ours}" for ours, theirs in pairs if ours != theirs]
            found += faults_in(plain, seeds)
        yield from (f"--seed {schedule}: {fault}" for fault in found)


def main(first, count, schedules):
    found = 0
    with tempfile.TemporaryDirectory() as directory:
        os.chdir(directory)
        os.environ.update(PYTHONPATH=str(harness.ROOT))
        for start in range(first, first + count, PER_FILE):
            seeds = range(start, start + PER_FILE)
            for fault in faults(seeds, range(start, start + schedules)):
                kept = Path(tempfile.gettempdir(), f"concurrent-{start}.icn")
                kept.write_text(source_for(seeds))
                print(kept, fault, flush=True)
                found += 1
    print(f"{found} faults in {2 * count * schedules} runs of {count} programs")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:4])))
