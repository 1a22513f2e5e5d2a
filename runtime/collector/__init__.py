"""The real-time collector: it reclaims the program's structures in steps of bounded length.

Young objects die by reference count, or in CPython's collection of a small nursery. Those that
survive are frozen out of CPython's collector, and the *nodes* among them, which are the values that
can hold other values, enter a *registry*. `cycles` finds the dead nodes, `disposal` takes them
apart, and `schedule` decides when each step runs. The work on each node is done in `loops`, or in
its optional twin in C.

Invariants:

- The registry holds one reference to each node in it. So dropping a large structure never frees it
  all at once, and a node dies only in a step of the collector.
- There is no list of roots. A node is live if its reference count shows a holder that is not a
  candidate for collection, or if a live node refers to it.
- Steps run only at preemption points and in idle time, and the program may run between any two.
- A missed reference can only keep garbage alive. It cannot free anything that is in use.

What this assumes about CPython is in `conicon.runtime.cpython`.
"""
