"""Programs as Python modules. `conicon` exports all of this that is public."""

from conicon.embedding.errors import Error
from conicon.embedding.importing import install_import_hook, remove_import_hook
from conicon.embedding.modules import load
from conicon.embedding.parser import Parser

__all__ = ["Error", "Parser", "install_import_hook", "load", "remove_import_hook"]
