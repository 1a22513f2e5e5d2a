"""What every .pyc file imports. This module's name and `start` can therefore never change."""

from conicon.artifacts.pyc import start

__all__ = ["start"]
