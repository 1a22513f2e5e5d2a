"""From the tree to the flow graph: one function for each construct.

Lowering an expression leaves the builder at the point where the expression has succeeded, with
`fail` at the block that resumes it. So "and then, backtracking into that" needs no wiring at all.
Resume code is always built. Where nothing can reach it, it is dropped with the other dead blocks.
"""
