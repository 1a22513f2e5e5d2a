"""The real-time collector: it reclaims the program's structures in steps of bounded length.

Young objects die by reference count, or in CPython's collection of a small nursery. Those that
survive are frozen out of CPython's collector, and the *nodes* among them, which are the values
that can hold other values, enter a registry. Its reference stops a dead structure from being
freed all at once. `cycles` finds the dead nodes, and `disposal` takes them apart.
"""
