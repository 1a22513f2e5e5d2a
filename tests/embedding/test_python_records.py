"""Records on Python's side."""

import copy
import pickle
import pickletools
from pathlib import Path
from types import SimpleNamespace

import pytest

import conicon

SOURCE = """
record point(x, y)
record pair(x, y)
record node(name, links)
procedure same(a, b); return a === b; end
procedure shift(p); p.x +:= 1; end
procedure chain(n, last); every 1 to n do last := pair(0, last); return last; end
procedure ring(x); r := pair(x); r.y := [r]; return r; end
procedure count(L); t := table(); every t[!L] := *t; return t; end
procedure twins(n); s := set(); every 1 to n do insert(s, node()); return s; end
procedure graph()
   a := node("a", set()); b := node("a", set([a])); insert(a.links, b)
   return set([a, b])
end
"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("records") / "records.icn"
    Path(path).write_text(SOURCE)
    return path


@pytest.fixture
def m(path):
    return conicon.load(path)


def test_records_compare_by_value(m, path):
    def point(*fields, module=m):
        return next(module.point(*fields))

    other = conicon.load(path)
    for fields in (1, 2), ("é", [1, {"k": {2}}]), (point(1, 2), None):
        assert point(*fields) == point(*fields)
        assert hash(point(*fields)) == hash(point(*fields))
    assert {point(1, "a")} == {point(1.0, "a", module=other)}
    assert point(1, 2) not in (point(2, 1), next(m.pair(1, 2)), (1, 2), None, point(1, [2]))
    assert point(1, [2]) != point(1, [2, 3])
    assert point(1, {1: 2}) != point(1, {1: 3})
    assert list(m.same(point(1, 2), point(1, 2))) == []


def test_deep_and_circular_records_compare(m):
    assert next(m.chain(5000, 1)) == next(m.chain(5000, 1)) != next(m.chain(5000, 2))
    assert next(m.ring(1)) == next(m.ring(1)) != next(m.ring(2))


def test_a_record_stays_in_a_dictionary_when_it_changes(m):
    point = next(m.point(1, 2))
    names = {point: "p"}
    list(m.shift(point))
    assert (point.x, names[point]) == (2, "p")
    with pytest.raises(AttributeError):
        point.x = 3


def test_equal_keys_stay_apart(m):
    points = [next(m.point(x, 0)) for x in (1, 1, 2)]
    table = next(m.count(points))
    assert len({table[point] for point in points}) == 3
    assert table[next(m.point(2, 0))] == table[points[2]]
    assert len(next(m.twins(3000))) == 3000
    assert [len(node.links) for node in next(m.graph())] == [1, 1]


def test_records_pickle_as_plain_data(m):
    record = next(m.pair("é", [next(m.point(1, 2.5))]))
    data = pickle.dumps(record)
    assert not any("conicon" in str(argument) for _, argument, _ in pickletools.genops(data))
    plain = pickle.loads(data)
    assert plain == SimpleNamespace(x="é", y=[SimpleNamespace(x=1, y=2.5)])
    assert plain == record == copy.deepcopy(record)
    ring = pickle.loads(pickle.dumps(next(m.ring(1))))
    assert ring.y[0] is ring
    assert [*pickle.loads(pickle.dumps(next(m.count([next(m.point(1, 2))]))))] == [(1, 2)]
    with pytest.raises(TypeError, match="cannot leave its module"):
        pickle.dumps(next(m.point(m.same, 1)))
