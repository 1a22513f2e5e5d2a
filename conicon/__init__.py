"""Conicon and Icon, compiled to CPython bytecode.

The `conicon` command is the public interface. Every module of this package is private.
"""

import os

__version__ = "0.1.0"

# In a checkout, runtime/ and stdlib/ lie beside this package instead of inside it.
if not os.path.isdir(os.path.join(__path__[0], "runtime")):
    __path__.append(os.path.dirname(__path__[0]))
