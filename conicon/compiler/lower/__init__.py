"""Lowering: from the syntax tree to the flow graph, with one function for each construct.

Lowering an expression leaves the builder at the point where the expression has succeeded, with
`fail` set to the block that resumes it. So the next expression backtracks into it simply by
failing. Resume code is always built; where nothing can reach it, it is dropped with the other dead
blocks.

Imports go one way. Each of these may use only those before it: `builder` and `module_builder`,
`routine_builder`, `places`, `context`, the constructs, `routines`, `program`.
"""
