"""The off-line collector. It works on the rows, runs no code, and checks every checksum."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from conicon.ez.storage.file import NotSaved, WorkspaceFile
from conicon.ez.storage.heap import REFERENCES

_TOP = 1


class Summary(NamedTuple):
    kept: int
    freed: int
    size_before: int
    size_after: int


def collect(path: str) -> Summary:
    with closing(WorkspaceFile(path, may_create=False)) as file:
        before = file.size()
        if file.is_new:
            return Summary(0, 0, before, before)
        file.check_pages()
        links = _links(file)
        reached, waiting = set(), [_TOP, *_held_by_processes(file)]
        while waiting:
            if (number := waiting.pop()) not in reached:
                if number not in links:
                    raise file.damaged(f"object {number} is missing")
                reached.add(number)
                waiting += links[number]
        garbage = [(number,) for number in links if number not in reached]
        deletions = "DELETE FROM objects WHERE id = ?", "DELETE FROM entries WHERE owner = ?"
        file.commit((statement, garbage) for statement in deletions)
        try:
            file.compact()
        except NotSaved:
            pass  # it needs room for a copy; without that, the free pages are still reused
        return Summary(len(reached), len(garbage), before, file.size())


def _referred(values: Iterable[str]) -> Iterator[int]:
    return (int(value[1:]) for value in values if value[:1] in REFERENCES)


def _links(file: WorkspaceFile) -> dict[int, list[int]]:
    contents: dict[int, list[int]] = defaultdict(list)
    for owner, key, value in file.rows("entries"):
        if key[:1] in REFERENCES or value[:1] in REFERENCES:
            contents[owner].extend(_referred((key, value)))
    links = {}
    for number, text in file.rows("objects"):
        match json.loads(text):
            case ["table", *_]:
                links[number] = contents[number]
            case ["procedure", definition]:
                links[number] = [*_referred([definition])]
            case [*_, homes, nested]:
                links[number] = [*_referred([*homes.values(), *nested])]
    return links


def _held_by_processes(file: WorkspaceFile) -> Iterator[int]:
    for _, text in file.rows("processes"):
        yield from _referred(json.loads(text)[0])
    for _, _, text in file.rows("frames"):
        for group in json.loads(text)[:3]:
            yield from _referred(group)
