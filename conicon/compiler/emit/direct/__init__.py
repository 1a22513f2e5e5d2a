"""The back end that writes bytecode itself, for the versions of CPython that it knows."""
