"""The built-in values. Importing this package declares them all."""

from conicon.ez.builtins import debugging, devices, processes, strings, structures
from conicon.ez.builtins.declare import INITIAL

__all__ = ["INITIAL", "debugging", "devices", "processes", "strings", "structures"]
