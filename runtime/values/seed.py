"""&random. It is apart from `?x` so that binding the C versions need not import that."""


class _Random:
    __slots__ = ("seed",)

    def __init__(self) -> None:
        self.seed = 0


random = _Random()
