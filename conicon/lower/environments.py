"""Where compiled code keeps &subject and &pos."""

from conicon.inline import primitives
from conicon.ir.graph import Constant, Function, Local, Operand
from conicon.lower.builder import Builder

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
    """That of a scan whose body calls nothing that scans: two temporaries."""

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
        self._outer = [builder.op(read) for read, _ in parts]

    def leave(self, builder: Builder) -> None:
        self._install(builder, self._outer)

    def pause(self, builder: Builder) -> list[Local]:
        inner = [builder.op(read) for read, _ in self._parts]
        self.leave(builder)
        return inner

    def resume(self, builder: Builder, inner: list[Local]) -> None:
        for (read, _), saved in zip(self._parts, self._outer, strict=True):
            builder.op(read, target=saved)
        self._install(builder, inner)

    def _install(self, builder: Builder, values: list[Local]) -> None:
        for (_, write), value in zip(self._parts, values, strict=True):
            builder.op(write, value)
