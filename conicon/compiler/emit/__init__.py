"""From the flow graph to code objects, and to the image of a whole program.

`routines` turns a graph into steps. Each back end takes those steps and a `Namespace`, and knows
nothing of the others. `backends` chooses one.
"""
