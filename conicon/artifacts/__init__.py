"""Compiled programs on disk: the cache and .pyc files, and telling when they are stale."""
