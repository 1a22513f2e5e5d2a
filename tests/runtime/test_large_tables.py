"""Large tables and sets in real time behave as the plain dictionaries of throughput mode do."""

import importlib.util
import os
import random

import pytest
from harness import output_of

from conicon.runtime.collector.schedule import Collector
from conicon.runtime.pacing import pacing
from conicon.runtime.python.foreign import to_python
from conicon.runtime.values import key_index, tables
from conicon.runtime.values.lists import new_list
from conicon.runtime.values.tables import Table


@pytest.fixture(params=["Python", "C"])
def shards(request, monkeypatch):
    """A copy of the module, with tiny pages, on one of the two indexes."""
    if request.param == "C":
        pytest.importorskip("conicon.runtime.values.c_key_index")
    monkeypatch.setenv("CONICON_PURE_PYTHON", "1" * (request.param == "Python"))
    spec = importlib.util.find_spec("conicon.runtime.values.shards")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert (module.KeyIndex is key_index.KeyIndex) == (request.param == "Python")
    module._PAGE, module._SPARSE = 5, (2,)
    monkeypatch.setattr(key_index.KeyIndex, "shard_count", 7)
    monkeypatch.setattr(tables, "LARGEST_DICTIONARY", 12)
    monkeypatch.setattr(tables, "ShardedEntries", module.ShardedEntries)
    monkeypatch.setattr(tables, "PagedSample", module.PagedSample)
    return module


def history(seed):
    """All that a random series of operations lets a program see."""
    rng, table, seen = random.Random(seed), Table({}, None), []
    for step in range(600):
        key = rng.choice([rng.randrange(90), f"k{rng.randrange(90)}"])
        action = rng.choice(["insert"] * 4 + "draw take take delete fill list copy".split())
        if action == "insert":
            table.enter(key, step)
        elif action == "fill" and rng.random() < 0.3:
            for number in range(rng.randrange(20)):
                table.enter(f"{step}.{number}", step)
        elif action == "delete" and rng.random() < 0.3:
            table.remove(key)
        elif action == "copy" and rng.random() < 0.3:
            original, table = table, table.copy()
            for each in [*original.keys()][::2]:
                original.remove(each)
            original.enter("only in the original", step)
        elif action == "list":
            seen.append([*zip(table.keys(), table.elements(), strict=True)])
        elif action in ("draw", "take"):
            for _ in range(min(table.size(), rng.choice([1, 1, 1, 8]))):
                seen.append(drawn := table.key_at(rng.randrange(table.size())))
                if action == "take":
                    table.remove(drawn)
    return type(table.entries), [seen, [*to_python(table).items()]]


@pytest.mark.parametrize("seed", range(25))
def test_pages_show_what_a_dictionary_would(seed, shards, monkeypatch):
    plain, expected = history(seed)
    monkeypatch.setattr(pacing, "most", 8)
    assert (plain, *history(seed)) == (dict, shards.ShardedEntries, expected)


def test_a_table_used_as_a_queue_keeps_no_empty_pages(shards):
    entries = shards.ShardedEntries(dict.fromkeys(range(12)))
    for key in range(1000):
        del entries[key]
        entries[key + 12] = None
    assert [*entries] == [*range(1000, 1012)]
    assert len(entries.pages()) <= 4


def test_the_index_finds_what_a_dictionary_would(shards):
    """Enough keys for shards to grow and slots to collide. -1 and -2 have the same hash."""
    rng, entries, model = random.Random(1), shards.ShardedEntries({}), {}
    keys = [*range(-2, 6000), *(n * (2**61 - 1) for n in range(1, 50)), *map(str, range(3000))]
    for step in range(30_000):
        key = rng.choice(keys)
        assert (key in entries, entries.get(key, None)) == (key in model, model.get(key))
        if key in model and rng.random() < 0.5:
            del entries[key], model[key]
        else:
            entries[key] = model[key] = step
    assert [(key, entries[key]) for key in entries] == [*model.items()]
    assert len(entries) == len(model)
    with pytest.raises(KeyError):
        entries["absent"]


@pytest.mark.parametrize("moment", range(0, 12, 2))
def test_a_copy_is_sound_if_the_original_changes_meanwhile(moment, shards, monkeypatch):
    monkeypatch.setattr(pacing, "most", 8)
    table, pauses = Table({}, None), iter(range(1000))
    for key in range(60):
        table.enter(key, -key)

    def interfere():
        if next(pauses) == moment:
            for key in range(10, 30):
                table.remove(key)
            for key in 11, *range(100, 120):
                table.enter(key, -key)

    monkeypatch.setattr(pacing, "pause", interfere)
    twin = table.copy()
    keys = [*twin.keys()]
    assert table.size() == 61
    assert {*range(10), *range(30, 60)} <= {*keys}
    assert len(keys) == len({*keys}) == twin.size()
    assert [twin.entries[key] for key in keys] == [-key for key in keys]


@pytest.mark.parametrize("held", [None, 0, 13, 39])
def test_the_collector_counts_each_reference_to_a_key_once(held, shards, monkeypatch):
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


@pytest.mark.parametrize("is_copy", [False, True])
@pytest.mark.parametrize("key", [0, 20, 99])
def test_a_table_of_numbers_that_gains_a_cycle_is_reclaimed(key, is_copy, shards, monkeypatch):
    monkeypatch.setattr(pacing, "most", 8)
    collector, table = Collector(1), Table({}, None)
    for number in range(40):
        table.enter(number, number)
    table.enter(key, link := new_list([]))
    table = table.copy() if is_copy else table
    link.items.append(table)
    collector.register([table, link])
    page = table.entries.last
    del table, link
    while collector.step():
        pass
    assert not page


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
