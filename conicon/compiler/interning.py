"""Small values that are hashed so often that identity has to serve for equality."""

from typing import Any, ClassVar, Self


class Interned:
    """A subclass has one slot, and one instance for each value of it."""

    __slots__: ClassVar[tuple[str, ...]] = ()

    _instances: ClassVar[dict[object, Any]]

    def __init_subclass__(cls) -> None:
        cls._instances = {}

    def __new__(cls, value: object) -> Self:
        if value not in cls._instances:
            made = super().__new__(cls)
            setattr(made, cls.__slots__[0], value)
            cls._instances.setdefault(value, made)  # another thread may have been first
        instance: Self = cls._instances[value]
        return instance

    def __repr__(self) -> str:
        return f"{type(self).__name__}({getattr(self, self.__slots__[0])!r})"
