"""EZ: a language that is its own operating system, with every value and process kept on disk.

syntax/    text -> tree, and a procedure's outline: its names and resumption points
values/    tables, procedures, conversions and operators
compiler/  tree -> the shared IR -> functions whose frames can be saved as data
kernel/    calls, processes and the scheduler
builtins/  the built-in values, by family
storage/   the workspace file
session/   terminals, the prompt, the server and its client
editor.ez  the editor and debugger
"""
