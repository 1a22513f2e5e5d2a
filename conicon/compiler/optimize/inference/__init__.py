"""Infers the types of every operand in the program, and drops the paths that cannot be taken.

    %0 = subscript(row, i)    =>    %0 = subscript(row: list, i: positive)

Types flow through calls, globals, fields and the elements of structures. A user's local has a
type at each point of its procedure. Everything else has one type for the whole run.
"""

from conicon.compiler.optimize.inference.analysis import infer_kinds

__all__ = ["infer_kinds"]
