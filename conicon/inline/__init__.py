"""Fast paths, written as small Python functions and expanded into the user's code.

See `forms` for what such a function may contain. Importing this package registers them all.
"""

from conicon.inline import numbers, primitives, scanning, streams, strings, structures

__all__ = ["numbers", "primitives", "scanning", "streams", "strings", "structures"]
