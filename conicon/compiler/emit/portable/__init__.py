"""The back end for any CPython: it builds a tree with `ast`, and lets Python compile that.

Python has no `goto`. `blocks` turns the steps into blocks of statements that end in jumps,
`nesting` removes the jumps that `if` and `else` can express, and `dispatch` makes loops for the
rest. `functions` puts these together. Nothing here uses `bytecode` or tests Python's version.
"""
