"""Large tables and sets in real time behave as the plain dictionaries of throughput mode do."""

import os
import random

import pytest
from harness import output_of

from conicon.runtime.collector.schedule import Collector
from conicon.runtime.pacing import pacing
from conicon.runtime.python.foreign import to_python
from conicon.runtime.values import shards, tables
from conicon.runtime.values.lists import new_list
from conicon.runtime.values.tables import Table


@pytest.fixture
def tiny_pages(monkeypatch):
    monkeypatch.setattr(tables, "LARGEST_DICTIONARY", 12)
    monkeypatch.setattr(shards, "_PAGE", 5)
    monkeypatch.setattr(shards, "_SPARSE", (2,))
    monkeypatch.setattr(shards, "_SHARDS", 7)


def history(seed):
    """All that a random series of operations lets a program see."""
    rng, table, seen = random.Random(seed), Table({}, None), []
    for step in range(600):
        key = rng.choice([rng.randrange(90), f"k{rng.randrange(90)}"])
        action = rng.choice(["insert"] * 4 + ["draw", "take", "take", "delete", "fill", "list"])
        if action == "insert":
            table.enter(key, step)
        elif action == "fill" and rng.random() < 0.3:
            for number in range(rng.randrange(20)):
                table.enter(f"{step}.{number}", step)
        elif action == "delete" and rng.random() < 0.3:
            table.remove(key)
        elif action == "list":
            seen.append([*zip(table.keys(), table.elements(), strict=True)])
        elif action in ("draw", "take"):
            for _ in range(min(table.size(), rng.choice([1, 1, 1, 8]))):
                seen.append(drawn := table.key_at(rng.randrange(table.size())))
                if action == "take":
                    table.remove(drawn)
    return type(table.entries), [seen, [*to_python(table).items()]]


@pytest.mark.parametrize("seed", range(25))
def test_pages_show_what_a_dictionary_would(seed, tiny_pages, monkeypatch):
    plain, expected = history(seed)
    monkeypatch.setattr(pacing, "most", 8)
    assert (plain, *history(seed)) == (dict, shards.ShardedEntries, expected)


def test_a_table_used_as_a_queue_keeps_no_empty_pages(tiny_pages):
    entries = shards.ShardedEntries(dict.fromkeys(range(12)))
    for key in range(1000):
        del entries[key]
        entries[key + 12] = None
    assert [*entries] == [*range(1000, 1012)]
    assert len(entries.pages()) <= 4


@pytest.mark.parametrize("held", [None, 0, 13, 39])
def test_the_collector_counts_each_reference_to_a_key_once(held, tiny_pages, monkeypatch):
    """Every key leads back to the table, so holding any one of them must keep it all."""
    monkeypatch.setattr(pacing, "most", 8)
    collector, table = Collector(1), Table({}, None)
    keys = [new_list([table]) for _ in range(40)]
    for number in range(40):
        table.enter(keys[number], None)
        table.key_at(number * 7 % table.size())
    collector.register([table, *keys])
    page, key = table.entries.last, None if held is None else keys[held]
    del table, keys
    while collector.step():
        pass
    assert bool(page) == (key is not None)
    assert key is None or [each.size() for each in key.items[1].keys()] == [1] * 40


def test_order_is_that_of_insertion_for_every_kind_of_key():
    body = """
        T := table(); S := set(); keys := []
        every i := 1 to 3000 do
           every put(keys, "k" || i | -i | i + 0.5 | [] | box(i) | table() | set())
        every put(keys, &null | main | &output | 'abc')
        every i := 1 to *keys do { T[keys[i]] := i; insert(S, keys[i]) }
        i := 0; every k := key(T) do k === keys[i +:= 1] | stop("table ", i)
        i := 0; every k := !S do k === keys[i +:= 1] | stop("set ", i)
        write(i, " ")
        every U := copy(S) | S ++ S | S ** S | S -- set(keys[1:9]) do {
           every 1 to 50 do write(T[?U], " ")
           every 1 to 50 do { k := ?U; delete(U, k); write(T[k], " ") }
           every k := !U do h := ((\\h | 0) * 31 + T[k]) % 1000003
           }
        every T[key(T)] := 0
        every T[[key(T)]] := 1
        write(h, " ", *T, " ", image(sort(T, 4)[-2]))
    """
    outputs = {
        output_of(body, "record box(n)", collector=mode, env={**os.environ, "PYTHONHASHSEED": seed})
        for mode, seed in (("realtime", "1"), ("throughput", "2"))
    }
    assert [output.split()[0] for output in outputs] == ["21004"]
