"""Where compiled code keeps &subject and &pos."""

from conicon.compiler.fastpaths import primitives
from conicon.compiler.ir.graph import Constant, Function, Local, Operand
from conicon.compiler.lower.builder import Builder

_FIRST = Constant(1)

# How to read and to write each part of the runtime's scanning environment.
Parts = tuple[tuple[Function, Function], ...]
STRING_PARTS = (
    (primitives.scanned_string, primitives.set_scanned_string),
    (primitives.scan_position, primitives.set_scan_position),
)
STREAM_PARTS = ((primitives.scanned_stream, primitives.set_scanned_stream),)


class Environment:
    """Icon's scanning environment, in the runtime, where every procedure can see it."""

    def subject(self, builder: Builder) -> Operand:
        return builder.op(primitives.scanned_string)

    def position(self, builder: Builder) -> Operand:
        return builder.op(primitives.scan_position)

    def set_subject(self, builder: Builder, subject: Operand) -> None:
        builder.op(primitives.set_scanned_string, subject)
        self.set_position(builder, _FIRST)

    def set_position(self, builder: Builder, position: Operand) -> None:
        builder.op(primitives.set_scan_position, position)


SHARED_STRING = Environment()


class PrivateEnvironment(Environment):
    """&subject and &pos in two temporaries, for a scan whose body calls nothing that scans."""

    def __init__(self) -> None:
        self._subject = Local()
        self._position = Local()

    def subject(self, builder: Builder) -> Operand:
        return builder.copy(self._subject)

    def position(self, builder: Builder) -> Operand:
        return builder.copy(self._position)

    def set_subject(self, builder: Builder, subject: Operand) -> None:
        builder.move(self._subject, subject)
        self.set_position(builder, _FIRST)

    def set_position(self, builder: Builder, position: Operand) -> None:
        builder.move(self._position, position)


class OpenScan:
    """A scan that has replaced the runtime's environment, and saved the one outside it."""

    def __init__(self, builder: Builder, parts: Parts) -> None:
        self._parts = parts
        self._outer = [Local() for _ in parts]
        self._inner: list[Local] = []
        self._save(builder, self._outer)

    def leave(self, builder: Builder) -> None:
        self._install(builder, self._outer)

    def pause(self, builder: Builder) -> None:
        self._inner = [Local() for _ in self._parts]
        self._save(builder, self._inner)
        self.leave(builder)

    def resume(self, builder: Builder) -> None:
        """Undoes the latest `pause`."""
        self._save(builder, self._outer)
        self._install(builder, self._inner)

    def _save(self, builder: Builder, temporaries: list[Local]) -> None:
        for (read, _), temporary in zip(self._parts, temporaries, strict=True):
            builder.op(read, target=temporary)

    def _install(self, builder: Builder, values: list[Local]) -> None:
        for (_, write), value in zip(self._parts, values, strict=True):
            builder.op(write, value)
