"""The type of each flow-sensitive local at one point of a routine.

A state is cut into chunks. Neighbouring states share most of theirs, so a long routine with many
locals does not pay for every local at every point.
"""

from operator import or_

State = tuple[tuple[int, ...], ...]
Place = tuple[int, int]  # the index of a chunk, and an index in it

_CHUNK = 64


def place_of(index: int) -> Place:
    return divmod(index, _CHUNK)


def state_of(types: list[int]) -> State:
    return (*[(*types[start : start + _CHUNK],) for start in range(0, len(types), _CHUNK)],)


def updated(state: State, place: Place, type_: int) -> State:
    outer, inner = place
    if state[outer][inner] == type_:
        return state
    chunks, types = [*state], [*state[outer]]
    types[inner] = type_
    chunks[outer] = (*types,)
    return (*chunks,)


def merged(known: State, arriving: State) -> State:
    return (*map(_merged_chunk, known, arriving),)


def _merged_chunk(known: tuple[int, ...], arriving: tuple[int, ...]) -> tuple[int, ...]:
    if known is arriving:
        return known
    union = (*map(or_, known, arriving),)
    return arriving if union == arriving else union  # the same object, so that it stays shared
