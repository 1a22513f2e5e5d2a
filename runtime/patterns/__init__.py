"""Regular expressions. Only a program that calls `regex` imports these modules.

`syntax` parses a pattern into a `tree`. From the tree, `engine` makes what the `regex` package
runs, and that gives every answer. `measures` and `automaton` only say when it need not be asked.
`compiled` holds them together, and `streams.matching` and `streams.seekers` apply them to input
that is still arriving.
"""
