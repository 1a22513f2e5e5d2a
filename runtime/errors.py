"""Run-time errors, with Icon's numbers and texts."""

from __future__ import annotations

MESSAGES = {
    101: "integer expected or out of range",
    102: "numeric expected",
    103: "string expected",
    104: "cset expected",
    105: "file expected",
    106: "procedure or integer expected",
    107: "record expected",
    108: "list expected",
    109: "string or file expected",
    110: "string or list expected",
    111: "variable expected",
    112: "invalid type to size operation",
    113: "invalid type to random operation",
    114: "invalid type to subscript operation",
    115: "structure expected",
    116: "invalid type to element generator",
    117: "missing main procedure",
    118: "co-expression expected",
    119: "set expected",
    120: "two csets or two sets expected",
    121: "function not supported",
    122: "set or table expected",
    123: "invalid type",
    124: "table expected",
    125: "list, record, or set expected",
    126: "list or record expected",
    131: "external expected",
    132: "incorrect external type",
    133: "invalid external value",
    134: "malformed external value",
    140: "window expected",
    141: "program terminated by window manager",
    142: "attempt to read/write on closed window",
    143: "malformed event queue",
    144: "window system error",
    145: "bad window attribute",
    146: "incorrect number of arguments to drawing function",
    147: "window attribute cannot be read or written as requested",
    160: "bad file attribute",
    201: "division by zero",
    202: "remaindering by zero",
    203: "integer overflow",
    204: "real overflow, underflow, or division by zero",
    205: "invalid value",
    206: "negative first argument to real exponentiation",
    207: "invalid field name",
    208: "second and third arguments to map of unequal length",
    209: "invalid second argument to open",
    210: "non-ascending arguments to detab/entab",
    211: "by value equal to zero",
    212: "attempt to read file not open for reading",
    213: "attempt to write file not open for writing",
    214: "input/output error",
    215: "attempt to refresh &main",
    216: "external function not found",
    300: "interrupted",
    301: "evaluation stack overflow",
    302: "memory violation",
    303: "inadequate space for evaluation stack",
    304: "inadequate space in qualifier list",
    305: "inadequate space for static allocation",
    306: "inadequate space in string region",
    307: "inadequate space in block region",
    308: "system stack overflow in co-expression",
    402: "program not compiled with debugging option",
    500: "program malfunction",
    600: "vidget usage error",
    # Conicon's own
    701: "stream expected",
    702: "process expected",
    703: "guard expected",
    704: "condition expected",
    705: "stream of characters expected",
    711: "attempt to close a stream on which a writer waits",
    712: "attempt to exit a guard that was not entered",
    720: "deadlock",
    721: "too much input held on a stream",
    730: "invalid regular expression",
    735: "no such control character",
    736: "regular file expected",
    737: "the file is in UTF-16, which cannot be followed",
    741: "input from asyncio has not arrived",
    742: "bytes expected",
    750: "invalid format",
    751: "values do not fit the format",
}


class IconError(Exception):
    """An error in the user's program. `offending` holds the offending value, if there is one."""

    __slots__ = ("number", "offending", "detail")

    def __init__(self, number: int, *offending: object, detail: str = "") -> None:
        self.number = number
        self.offending = offending
        self.detail = detail

    @property
    def text(self) -> str:
        return MESSAGES.get(self.number, "")


class UndeclaredCall(IconError):
    """A call of a name that nothing declares. `hint` names it, and what may have been meant."""

    def __init__(self, hint: str) -> None:
        super().__init__(106, None)
        self.hint = hint


class CannotLoad(Exception):
    """The system refused a program's native code. The message says why."""


class ProgramExit(BaseException):
    """Ends the program, from whichever process raises it."""

    def __init__(self, status: int) -> None:
        self.status = status


class Stopped(ProgramExit):
    """`stop`, with what it said."""

    def __init__(self, text: str) -> None:
        super().__init__(1)
        self.text = text


class Killed(BaseException):
    """Unwinds the stack of a process that is already dead."""


class _ErrorState:
    """&error, and the last error that it turned into failure."""

    __slots__ = ("allowance", "last")

    def __init__(self) -> None:
        self.allowance = 0
        self.last: IconError | None = None


error_state = _ErrorState()


def converts_to_failure(error: BaseException) -> bool:
    """Whether &error lets the operation that raised `error` fail instead."""
    if not isinstance(error, IconError) or error_state.allowance == 0:
        return False
    error_state.allowance -= 1
    error.__cause__ = error.__context__ = None  # their tracebacks would keep frames alive too
    error_state.last = error.with_traceback(None)
    return True
