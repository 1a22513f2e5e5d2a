"""The real-time collector: what it reclaims, what it leaves alone, and who may interrupt."""

import gc
import os
import random
import re
import weakref
from pathlib import Path

import pytest
from harness import conicon, in_main, output_of, run

from conicon.runtime.collector import barriers, cycles, loops, references
from conicon.runtime.collector.schedule import Collector
from conicon.runtime.kernel.scheduler import kernel
from conicon.runtime.streams.pipe import Pipe
from conicon.runtime.values.lists import List, new_list
from conicon.runtime.values.records import declare_record
from conicon.runtime.values.tables import Set, Table

Pair = declare_record("pair", ("label", "left", "right"))


class Label:
    """Lives for as long as its node has not been emptied or freed."""


class Graph:
    """Nodes with two links each, and a model of them. The program holds only `roots`."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.collector = Collector(1)
        self.links = {}
        self.labels = {}
        self.roots = [None] * 4

    def make(self):
        label = Label()
        label.number = len(self.links)
        self.links[label.number] = [None, None]
        self.labels[label.number] = weakref.ref(label)
        kind = self.rng.choice(["list", "long list", "record", "table", "set", "stream"])
        if kind == "record":
            node = Pair.construct(label)
        elif kind == "table":
            node = Table({0: label, 1: None}, None)
        elif kind == "set":
            slots = new_list([label, None, None])
            self.collector.register([slots])
            node = Set({slots: None})
        elif kind == "stream":
            node = Pipe(characters=False)
            node.buffer += [label, None, None]
        else:
            node = new_list([label, None, None] + [0] * (600 * (kind == "long list")))
        self.collector.register([node])
        return node

    def read(self, node, place):
        if type(node) is Set:
            return self.read(next(node.keys()), place)
        if type(node) is Table:
            return node.entries.get(place, node.default)
        if type(node) is List:
            return node.items[place + 1]
        return (
            node.buffer[place] if issubclass(type(node), Pipe) else getattr(node, Pair.slots[place])
        )

    def write(self, node, place, value):
        if type(node) is Set:
            self.write(next(node.keys()), place, value)
        elif type(node) is Table:
            node.entries[place] = value
        elif type(node) is List:
            node.items[place + 1] = value
        elif issubclass(type(node), Pipe):
            node.buffer[place] = value
        else:
            setattr(node, Pair.slots[place], value)

    def mutate(self):
        """Roots are (number, node), so that choosing one touches no node."""
        rng, roots = self.rng, self.roots
        target, source, place = rng.randrange(4), rng.choice(roots), rng.randint(1, 2)
        action = rng.choice(["make", "link", "link", "follow", "follow", "follow", "take", "drop"])
        if action == "make" or source is None:
            roots[target] = len(self.links), self.make()
            return
        number, node = source
        if action == "link":
            self.links[number][place - 1], linked = roots[target] or (None, None)
            self.write(node, place, linked)
        elif action == "drop" and rng.random() < 0.2:
            roots[target] = None
        elif (following := self.links[number][place - 1]) is not None:
            roots[target] = following, self.read(node, place)
            assert self.read(node, 0).number == number
            if action == "take":
                self.links[number][place - 1] = None
                self.write(node, place, None)

    def reachable(self):
        found = [root[0] for root in self.roots if root]
        for number in found:
            found += {link for link in self.links[number] if link is not None} - {*found}
        return set(found)

    def intact(self):
        return {number for number, label in self.labels.items() if label() is not None}

    def finish_collection(self):
        while self.collector.step():
            pass


@pytest.fixture(params=["Python", "C"])
def smallest_steps(request, monkeypatch):
    """CPython's collector is off, and ours can stop after every node."""
    kind = loops.Loops
    if request.param == "C":
        kind = pytest.importorskip("conicon.runtime.collector.c_loops").Loops
    for module in cycles, references:
        monkeypatch.setattr(module, "loops", loops.make_loops(kind))
    monkeypatch.setattr(cycles, "BLOCK", 1)
    monkeypatch.setattr(cycles, "UNITS", 1)
    monkeypatch.setattr(cycles, "_SET_ASIDE", 1)
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("seed", range(30))
def test_frees_all_the_dead_and_none_of_the_living(seed, smallest_steps):
    graph = Graph(seed)
    for _ in range(1500):
        for _ in range(graph.rng.choice([0, 1, 1, 5])):
            graph.mutate()
        graph.collector.step(1)
        assert graph.reachable() <= graph.intact()
    graph.finish_collection()
    graph.finish_collection()
    assert graph.intact() == graph.reachable()


@pytest.mark.parametrize("seed", range(40))
def test_a_reference_that_keeps_moving_round_a_ring_keeps_it_alive(seed, smallest_steps):
    """Without the barrier, a reference can slip behind every count."""
    graph = Graph(seed)
    ring = [graph.make() for _ in range(6)]
    for index in range(len(ring)):
        graph.write(ring[index], 1, ring[index - 1])
    here = ring.pop()
    ring.clear()
    for _ in range(600):
        graph.collector.step(1)
        for _ in range(graph.rng.choice([0, 0, 1, 2])):
            here = graph.read(here, 1)
        assert len(graph.intact()) == 6
    assert not barriers.watch.peeking


@pytest.mark.parametrize("seed", range(5))
def test_a_dead_tree_needs_no_barriers_in_any_order(seed, smallest_steps, monkeypatch):
    rng, collector, label = random.Random(seed), Collector(1), Label()
    nodes = [new_list([0] * rng.choice([1, 600]))]
    for _ in range(100):
        parent = rng.choice([node for node in nodes if type(node) is List])
        nodes.append(rng.choice([new_list([label] * 300), Pair.construct(label), Set({label: 1})]))
        parent.items.append(nodes[-1])
    rng.shuffle(nodes)
    collector.register(nodes[:])
    alive = weakref.ref(label)
    del nodes, parent, label
    monkeypatch.setattr(cycles, "_each", None)  # which only trial deletion uses
    while collector.step():
        pass
    assert alive() is None


def test_many_live_processes_take_few_collections():
    """Each collection visits every process, so one for every few hundred would be quadratic."""
    body = """
        L := []
        every 1 to 4000 do { put(L, s := open()); create read(s); sleep(0) }
        write(&collections)
    """
    assert 0 < int(output_of(body, flags=("--virtual-time",))) < 10


@pytest.mark.fresh_python
def test_works_without_the_c_extensions():
    body = """
        T := table(); every i := 1 to 12000 do put(T[i] := [], T)
        create read(open())
        write(*copy(T), " ", pyimport("conicon.runtime.collector.loops").loops.__module__)
        sleep(1); collect()
        write(" ", T[12000][1] === T & "kept")
    """
    output = output_of(body, env={**os.environ, "CONICON_PURE_PYTHON": "1"})
    assert output == "12000 conicon.runtime.collector.loops kept"


SMALLEST_CYCLE_BYTES = 128
GROWTH = """
record node(a, b)
procedure growth(p)
   batch(p); before := bytes()
   every 1 to 8 do batch(p)
   return (bytes() - before) / (8 * 400)
end
procedure batch(p); every 1 to 400 do p(); sleep(1); collect(); end
procedure bytes(); every n := &storage; return n; end
procedure forever(s); advance(2, s); end
procedure waits(s); suspend 1 | advance(2, s); end
"""


@pytest.mark.bytecode  # the collector reads frames, which differ from one Python to the next
@pytest.mark.parametrize(
    "garbage",
    [
        "L := []; put(L, L)",
        "r := node(); r.a := node(r)",
        "T := table(); T[T] := [T]",
        "L := []; put(L, table(L))",
        "S := set(); insert(S, S); ?S",
        's := open(, "a"); write(s, [s])',
        "L := []; put(L, stream([L]))",
        "L := []; put(L, create L); sleep(0)",
        "create forever(open())",
        's := open(, "a"); create !s',
        "create every waits(open())",
        "create (.advance)(3, open())",
        "create 1 to 1000",
        "g := guard(0); every 1 to 3 do create P(g)",
        "q := condition(); create wait(q)",
        "L := []; put(L, create deathwatch(L[1]))",
        "a := open(); b := open(); create (read(a), write(b)); create (read(b), write(a))",
        "create (x := forever(open())) ! forever(open())",
        "create (1 ! 2) & forever(open())",
        "ring()",
    ],
)
def test_reclaims(garbage):
    Path("icon.icn").write_text(
        "# dialect: icon\nprocedure ring(); L := []; put(L, create |L); @L[1]; end\n"
    )
    declarations = f"link icon\nprocedure make(); {garbage}; end\n{GROWTH}"
    # Python's own tables move by up to 250 KB, which is 80 bytes for each of this many calls.
    assert int(output_of("write(growth(make))", declarations)) < SMALLEST_CYCLE_BYTES


def test_keeps_a_waiting_process_that_can_still_be_woken_or_killed():
    body = """
        s := open(); g := guard(1)
        create write(read(s))
        held := create (enter_guard(g), read(open()))
        create (sleep(50), write("late"))
        sleep(1); collect()
        write(s, "woken \\n"); kill(held); enter_guard(g); sleep(100)
    """
    assert output_of(body) == "woken late"


def test_discarding_a_process_releases_nothing():
    body = """
        g := guard(1)
        results := yield(create (enter_guard(g), read(open())))
        sleep(1); collect()
        write(enter_guard(g) ! advance(2, results) ! (sleep(5), "still held"))
    """
    assert output_of(body) == "still held"


def test_works_while_every_process_waits_and_counts_its_collections():
    body = """
        every 1 to 5000 do { L := [L]; put(L, L) }
        L := &null
        before := &collections
        every 1 to 2000 do if &collections > before then break else sleep(5)
        write(before < &collections & "idle ")
        before := &collections
        collect()
        write(before < &collections & "asked")
    """
    assert output_of(body, flags=()) == "idle asked"


def test_a_few_nodes_that_hold_much_text_do_not_pile_up():
    body = """
        every before := most := &storage
        until &collections >= 25 do {
           x := [repl("x", 4000000 + &collections)]
           every 1 to 100000
           every most <:= &storage
           }
        write((most - before) / 4000000)
    """
    assert int(output_of(body, flags=())) < 15


@pytest.mark.parametrize("flags", [(), ("--virtual-time",)])
@pytest.mark.parametrize(
    "garbage",
    [
        "sort(T)",  # hundreds of lists between two preemption points
        'every 1 to 30 do { write(s, "x"); create advance(2, open()) }',  # many ends of slices
    ],
)
def test_keeps_up_with_allocation(garbage, flags):
    body = f"""
        T := table(); every T[1 to 500] := 1
        s := open(); create while advance(2, s)
        every start := most := &storage
        every round := 1 to 600 do {{
           {garbage}
           if round % 20 = 0 then every most <:= &storage
           }}
        write(most - start)
    """
    assert int(output_of(body, flags=flags)) < 4_000_000


@pytest.mark.parametrize(
    "garbage",
    [
        "list(5000)",
        "L := list(2000); put(L, L); every 1 to 2 do list(3000)",
        "L := []; list(3000); every put(L, 1 to 3000); put(L, L)",
    ],
)
def test_large_structures_are_paid_for_even_where_memory_is_used_again(garbage):
    body = f"""
        text := repl("x", 60000000); text := &null; collect()
        every start := most := &storage
        every round := 1 to 4000 do {{
           {garbage}
           if round % 20 = 0 then every most <:= &storage
           }}
        write(most - start)
    """
    assert int(output_of(body, flags=())) < 12_000_000


@pytest.mark.parametrize(
    ("displaced", "running", "pays"), [(9, 3, False), (9, 9, True), (9, 12, True), (0, 3, True)]
)
def test_no_priority_pays_for_a_lower_one(monkeypatch, displaced, running, pays):
    collector = Collector(8)
    monkeypatch.setattr(kernel, "attention", False)
    monkeypatch.setattr(kernel, "displaced", displaced)
    monkeypatch.setattr(kernel.current, "priority", 3)
    collector._share_out(100_000, 0)
    kernel.current.priority = running
    collector.at_preemption_point()
    assert collector.collections == pays


def test_waking_a_higher_priority_is_no_cause_to_collect():
    body = """
        s := bound(open(, "a"), 0)
        priority(9, create every write(s, 1 to 20000))
        every 1 to 20000 do advance(2, s)
        write(&time)
    """
    outcome = run(in_main(body), dialect="conicon", flags=("--stats",))
    assert int(re.search(r"(\d+) pauses", outcome.err)[1]) < 3 * int(outcome.out) + 100


LARGE = """
    n := 24000; L := []; T := table(); S := set()
    every i := 1 to n do { put(L, ?n); T[i] := -i; insert(S, i) }
    text := repl("a", 3000000)
"""


@pytest.mark.parametrize(
    "operation",
    [
        *(
            "sort(L)",
            "sort(T, 2)",
            "sortf(L)",
            "copy(L)",
            "copy(T)",
            "L ||| L",
            "L[2:0]",
            "list(n)",
        ),
        *("set(L)", "S ++ S", "S ** S", "S -- S", "upto('bc', text)", 'find("b", stream(text))'),
    ],
)
def test_long_operations_let_a_higher_priority_in(operation):
    """The worker has no other preemption point while `inside` is set."""
    body = f"""{LARGE}
        priority(5, create repeat {{ inside := 1; {operation}; inside := &null }})
        tries := 0
        until \\inside do if (tries +:= 1) > 500 then fail else sleep(1)
        write("inside")
    """
    assert output_of(body, "global inside", flags=()) == "inside"


def test_large_structures_give_the_same_results_in_pieces():
    body = f"""{LARGE}
        every digest(sort(L) | copy(L) | L ||| L | L[5:-5] | list(n, 1) | sort(set(L)))
        every digest(sort(T, 3 | 4))
        every digest(sort(S ++ set(L) | S ** set(L) | S -- set(L) | copy(S)))
        pairs := []; every put(pairs, [!L % 7, *pairs]); M := []
        every put(M, (!sortf(pairs))[2]); digest(M)
        every delete(T, 1 to n by 2); M := []; every put(M, key(T) | !T); digest(sort(M))
        write(*T, member(T, 2), member(T, 3) | "-", ?T < 0, *copy(T))
    """
    digest = (
        "procedure digest(L); h := 0; every h := (h * 31 + !L) % 1000003; write(h, *L, ' '); end"
    )
    outputs = {output_of(body, digest, collector=mode) for mode in ("realtime", "throughput")}
    assert len(outputs) == 1


@pytest.mark.parametrize("mode", ["realtime", "throughput"])
def test_statistics(mode):
    body = "create sleep(1); every 1 to 300000 do L := [L]; sleep(2)"
    report = run(in_main(body), collector=mode, flags=("--stats",)).err
    for line in (
        r"[1-9]\d* pauses, .* worst",
        " 2 timers, ",
        r"switches: +[1-9]",
        r"memory: .* MB",
    ):
        assert re.search(line, report)


def test_bad_amount_of_work():
    outcome = conicon("run", "--gc-work", "0", "x.icn")
    assert (outcome.status, "whole number from 1 up" in outcome.err) == (2, True)
