"""The findings that are not errors."""

from conicon.compiler.diagnostics import CompileError


class Doubt(CompileError):
    """Most likely a mistake, though a program may mean it."""


class Trap(Doubt):
    """Legal code that seldom does what it seems to. It does not change the exit status."""
