"""What was most likely meant by a name that nothing declares."""

from collections.abc import Iterable
from functools import lru_cache

from conicon.compiler.link.dialects import CONICON_WAYS
from conicon.compiler.link.scopes import Globals
from conicon.compiler.link.structure import assigned_names
from conicon.compiler.link.symbols import GlobalName, Procedure
from conicon.compiler.syntax import tree
from conicon.runtime.declare import CONICON
from conicon.stdlib import catalogue

# Functions and words of Python and C, with the way to say each here.
_FOREIGN_CALLS = {
    "print println puts echo": "did you mean write?",
    "printf sprintf fprintf": "`link printf` declares it",
    "len strlen length size": "*x is the size of x",
    "range xrange": "`i to j` generates the integers from i to j",
    "int atoi": "did you mean integer?",
    "float atof": "did you mean real?",
    "str": "did you mean string?",
    "repr": "did you mean image?",
    "chr": "did you mean char?",
    "dict": "did you mean table?",
    "append": "did you mean put?",
    "input readline gets": "did you mean read?",
    "sorted": "did you mean sort?",
    "quit": "did you mean exit?",
}
_LIBRARY_CALLS = {
    "sendline sendcontrol sendintr sendeof sendpassword": "`link commands` declares it",
    "terminate waitnoecho interact": "`link commands` declares it",
    "stripansi follow": "`link filters` declares it",
}
_FOREIGN_WORDS = {
    "None null NULL nil": "did you mean &null?",
    "True true False false": "tests succeed or fail; for a flag, use 1 and &null, and test \\flag",
    "continue": "did you mean next?",
    "pass": "an empty block is {}",
}


def suggestion(name: str, known: Iterable[str]) -> str:
    from difflib import get_close_matches  # a correct program needs none

    by_letters = {each.lower(): each for each in sorted(known) if each != name}
    close = get_close_matches(name.lower(), by_letters, 1, cutoff=0.65)
    return f"did you mean {by_letters[close[0]]}?" if close else ""


def for_variable(name: str, known: Iterable[str]) -> str:
    return _look_up(name, _FOREIGN_WORDS) or suggestion(name, known)


def for_call(name: str, dialect: str, known: Iterable[str]) -> str:
    if dialect == CONICON and name in CONICON_WAYS:
        return f"only Icon has it; in Conicon, {CONICON_WAYS[name]}"
    if dialect != CONICON and (name, CONICON) in catalogue():
        return "only Conicon has it, and this file is Icon"
    ways = _FOREIGN_CALLS | _LIBRARY_CALLS if dialect == CONICON else _FOREIGN_CALLS
    return _look_up(name, ways) or suggestion(name, known)


def _look_up(name: str, ways: dict[str, str]) -> str:
    return next((way for names, way in ways.items() if name in names.split()), "")


def for_null_callee(callee: tree.Node, procedure: Procedure, scope: Globals, is_piece: bool) -> str:
    """What to tell the user if a call finds &null, when that is for want of a declaration."""
    if not isinstance(callee, tree.Name):
        return ""
    binding = procedure.bindings[callee]
    if isinstance(binding, GlobalName):
        # At the prompt, every name that a procedure only reads is global.
        if not is_piece or binding.initial is not None:
            return ""
    elif callee.name in _names_with_values(procedure):
        return ""
    known = {
        name for name, dialect in (*scope.declared, *catalogue()) if dialect == procedure.dialect
    }
    advice = for_call(callee.name, procedure.dialect, known)
    return f"no procedure is named {callee.name}" + (f"; {advice}" if advice else "")


@lru_cache(maxsize=1)
def _names_with_values(procedure: Procedure) -> set[str]:
    targets = [each for node in procedure.nodes for each in assigned_names(node, procedure.exits)]
    names = [*targets, *procedure.syntax.parameters, *procedure.syntax.locals]
    return {each.name for each in names if isinstance(each, tree.Name)}
