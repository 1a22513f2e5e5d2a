"""Whole-program type inference, by abstract interpretation. It also drops impossible paths.

    %0 = subscript(row, i)    =>    %0 = subscript(row: list, i: positive)

Types flow through calls, globals, fields and the elements of structures, which are told apart by
allocation site. A user's local, or a temporary that is updated from itself, has a type at each
point of its routine. Everything else has one type for the whole run.

Invariants:

- A type includes every value that can occur. Fast paths omit checks on the strength of it, so a
  type that is too small is a wrong result. The type 0 means that no value gets there.
- Types only grow and the sites are finite, so the analysis reaches a fixed point.
- A rule reads shared state only through `Facts`, which queues the code that read it again if
  that state grows.
- The graph is changed only after the fixed point has been reached.
"""

from conicon.compiler.optimize.inference.analysis import infer_kinds

__all__ = ["infer_kinds"]
